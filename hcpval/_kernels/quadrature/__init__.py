"""Integrate density · w from a few values of log w, and choose the next ones."""
