"""Checks of whether the data meet the assumptions of the tests."""
