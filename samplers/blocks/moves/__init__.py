"""Moves of the labels. Each must leave the posterior exactly as it is."""
