"""Numba code that all families share. Nothing here needs PyMC."""
