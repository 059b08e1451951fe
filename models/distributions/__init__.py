"""PyMC distributions, each with its normalised logp."""
