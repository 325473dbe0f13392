"""The test for a valley between two sets of rows."""
