"""Read a `pm.Model` once. `reading.describe` is the way in, and the other files are its parts."""
