"""The machinery of choosing clusters."""
