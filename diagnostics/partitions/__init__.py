"""From draws of the labels to communities."""
