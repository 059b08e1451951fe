"""Files in, networks out. `reading` picks the format."""
