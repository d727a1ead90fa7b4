"""The tables of a rig file: their keys, and what each means. None of them knows the whole rig."""
