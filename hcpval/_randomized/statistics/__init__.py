"""One object per test, and the noise model that chooses among them."""
