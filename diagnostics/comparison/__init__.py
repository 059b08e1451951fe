"""Which model, or which grouping, explains the network better."""
