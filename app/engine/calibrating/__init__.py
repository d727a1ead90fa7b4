"""Guided calibrations. They open readers only, and never switch an output on."""
