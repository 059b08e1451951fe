"""The sampler of the edge partition models."""
