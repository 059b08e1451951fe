"""A fit as text, a page or a file."""
