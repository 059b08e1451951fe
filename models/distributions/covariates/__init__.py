"""Node attributes, given the communities."""
