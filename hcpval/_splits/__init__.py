"""The search for significant splits in an ordinary tree."""
