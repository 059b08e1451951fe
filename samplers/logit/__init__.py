"""The sampler of CALF-SBM."""
