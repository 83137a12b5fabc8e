"""Runs a command in a new network namespace, which has loopback and nothing else. Linux only.

The tests and the benchmark run Dask this way, so that no default of its own can reach another host.
"""

import fcntl
import os
import socket
import struct
import sys

INSIDE = "--inside"
SIOCSIFFLAGS, IFF_UP = 0x8914, 1

if __name__ == "__main__":
    if sys.argv[1] != INSIDE:
        unshare = ["unshare", "--map-root-user", "--net"]
        os.execvp("unshare", [*unshare, sys.executable, __file__, INSIDE, *sys.argv[1:]])
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    os.execvp(sys.argv[2], sys.argv[2:])
