"""Numba code for the edge partition models. Nothing here needs PyMC."""
