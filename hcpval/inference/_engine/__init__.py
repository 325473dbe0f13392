"""From pairs of clusters to p-values: the one route that every selective test takes."""
