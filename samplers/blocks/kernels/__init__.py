"""Numba code for the block models. Nothing here needs PyMC."""
