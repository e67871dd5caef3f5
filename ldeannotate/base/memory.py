"""Giving freed memory back to the system between the steps of a large run."""

import sys


def release_freed_memory() -> None:
    """Return the gaps in the C heap to the system, where the C library is GNU's.

    A step leaves gaps that the next one's arrays do not fit, so they would add to its peak.
    """
    if sys.platform == "linux":
        import ctypes

        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)
