"""Choose a model for the user: its kind by short trials, or its k by WAIC."""
