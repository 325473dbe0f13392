"""From a question about two clusters to its answer: what every selective test goes through."""
