"""How a call runs: its workers, its progress and its memory."""
