"""What a fit says of links, nodes and networks that it has not seen."""
