"""Run Sphinx, and fail if anything tries to use the network.

Usage: python docs/_tools/build_offline.py [the arguments of sphinx-build]
"""

import sys

from sphinx.cmd.build import main

NETWORK_EVENTS = ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname")


def refuse_network(event: str, arguments: tuple[object, ...]) -> None:
    if event in NETWORK_EVENTS:
        raise RuntimeError(f"The site must build with no network, but it tried {event}{arguments}.")


if __name__ == "__main__":
    sys.addaudithook(refuse_network)
    sys.exit(main(sys.argv[1:]))
