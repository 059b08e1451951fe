"""The sampler of the block models."""
