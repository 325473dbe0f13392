"""The same weight and integral, in mpmath."""
