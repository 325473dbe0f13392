"""The Prepare stage, which turns a `Dataset` into the points that are clustered."""
