"""Handing freed memory back to the system."""

import ctypes
import sys

import pyarrow as pa

WORTH_BYTES = 2 * 10**8  # in Arrow's tables; below it a run is small, and getting the memory again only costs time


def release_memory() -> None:
    """Arrow and the C library each keep what was freed for their own next use: gigabytes, in a large run."""
    if pa.total_allocated_bytes() > WORTH_BYTES:
        pa.default_memory_pool().release_unused()
        if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
            trim(0)
