"""Whether anyone is there to read a progress bar or a notice."""

import sys


def is_watched() -> bool:
    """Tell whether a person is likely to see what is written to standard error."""
    try:
        return "ipykernel" in sys.modules or bool(sys.stderr.isatty())
    except (AttributeError, ValueError, OSError):  # a stand-in for a stream, or a closed one
        return False
