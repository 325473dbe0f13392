"""What users pass in: observations, distances and arguments, read and checked once."""
