"""Drawing a randomized tree, and finding how probable a given one is."""
