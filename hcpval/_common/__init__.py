"""What both methods use: reading input, reporting, running, and the shape of a tree."""
