"""Learn which pairs are linked, from posterior draws, the network's shape and node data."""
