"""Steps for the block models' other variables. Each must leave the posterior exactly as it is."""
