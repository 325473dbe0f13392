"""Numerical helpers that know nothing of tests: distances, components and rounding."""
