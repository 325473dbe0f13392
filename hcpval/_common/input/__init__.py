"""What users pass in: observations, distances and arguments, checked once."""
