"""Ordinary trees: building one, and checking one that the user brings."""
