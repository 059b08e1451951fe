"""Differences between versions of our libraries, and our uses of their private names."""
