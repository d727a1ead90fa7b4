"""Instruments that speak SCPI, through PyVISA."""
