"""A tree's shape, and how one is drawn and replayed."""
