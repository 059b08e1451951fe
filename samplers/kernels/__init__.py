"""Numba code for the step methods. Nothing here needs PyMC."""
