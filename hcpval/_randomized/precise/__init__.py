"""The selection weight and the integral of a p-value, computed in mpmath for more digits."""
