"""Choosing the number of clusters from the tests of merges."""
