"""The parts from which the block models' builders put a graph together."""
