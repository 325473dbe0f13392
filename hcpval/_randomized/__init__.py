"""The randomized tree, and the exact tests of its merges."""
