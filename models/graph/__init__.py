"""What depends on what in a model, and how the model was made."""
