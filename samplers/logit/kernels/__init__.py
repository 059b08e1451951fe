"""Numba code for CALF-SBM. Nothing here needs PyMC."""
