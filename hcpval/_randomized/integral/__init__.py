"""The integral of density · w along a path, in float64."""
