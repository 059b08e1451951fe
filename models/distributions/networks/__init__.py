"""Networks, given the communities."""
