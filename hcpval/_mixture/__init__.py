"""A Gaussian mixture over given clusters, which labels new rows and tests markers."""
