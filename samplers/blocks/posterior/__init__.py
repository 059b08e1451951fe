"""The posterior of the labels, read from a graph, and the counts that a chain keeps for it."""
