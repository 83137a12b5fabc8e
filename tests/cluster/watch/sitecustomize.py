"""Every Python process of the cluster's tests notes, and refuses, any address but loopback."""

import os
import sys
from pathlib import Path


def watch(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        address = arguments[1]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        address = arguments
    else:
        return
    if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1", "localhost"):
        with Path(os.environ["STRAY_ADDRESSES"]).open("a") as notes:
            notes.write(f"{event} {address}\n")
        raise OSError(f"{address} is not loopback")


sys.addaudithook(watch)
