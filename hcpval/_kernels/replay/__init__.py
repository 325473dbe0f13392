"""Replay known merges on new distances, to find how probable they are."""
