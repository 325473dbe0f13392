"""The route that every selective test takes, from a question about two clusters to its answer."""
