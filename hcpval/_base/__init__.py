"""What every layer may use: type aliases, scalars, and whether anyone is watching."""
