"""Measure how well observations separate into groups, by their scatter or by a density valley."""
