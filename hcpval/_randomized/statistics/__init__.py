"""One class for each test, and the noise model that chooses among them."""
