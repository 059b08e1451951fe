"""The law of each pair in each draw. Prediction, WAIC and simulation need nothing else."""
