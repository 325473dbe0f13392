"""Deciding which merges of a tree to split."""
