"""The selection weight w: the probability of the observed merges at a point of a path."""
