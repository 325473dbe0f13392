"""From a table or from distances to the points in which splits are tested."""
