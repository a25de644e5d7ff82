"""Giving freed memory back to the system between the stages of a large run."""

import contextlib
import ctypes
import gc
import sys

import pyarrow


def release_memory() -> None:
    """Each thread's allocator keeps what that thread freed, so the stages' peaks would otherwise add up."""
    gc.collect()
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)
