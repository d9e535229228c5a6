"""The driver node, whose Python can be frozen with SIGUSR1 while its other threads go on."""

import ctypes
import signal
import sys

from caac_ros.nodes.libfranka_driver import main

if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, lambda *_: ctypes.PyDLL(None).sleep(3))  # It holds the GIL.
    sys.exit(main())
