"""How well some rows fall into groups: by their scatter, or by a valley."""
