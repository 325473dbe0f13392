"""Build a tree: a randomized one, or Ward's."""
