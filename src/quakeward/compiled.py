"""Numba's decorators with the project's settings, typed so that callers stay checked."""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


class _CheckedEntry(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code under a checksum. Spoilt, it could crash the process or give wrong numbers."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, entry: tuple[int, bytes]) -> Any:
        checksum, content = entry
        if zlib.crc32(content) != checksum:
            raise ValueError("spoilt cache entry")
        return super().rebuild(context, pickle.loads(content))


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that is spoilt, or on a full disk, costs only the time to compile again."""

    _impl_class = _CheckedEntry

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, and scipy with it. Stored code needs only its allocator.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # a spoilt pickle fails in a dozen ways
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            self._forget()  # numba writes the index first, which would now point at an older kernel's code

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def kernel(function: Function) -> Function:
    """Compile on first call, keep the result on disk, and release the GIL so that threads run it at once.

    Numba renews its cache when the kernel's own file changes. A kernel that calls code in another
    file must therefore close over a digest of that file, such as `response.blocks.rules_digest`.
    """
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    with contextlib.suppress(RuntimeError):  # no writable folder: compile anew in each process
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into each kernel that calls it."""
    return cast(Function, numba.njit(function, error_model="numpy", forceinline=True))


def routine(function: Function) -> Function:
    """Compile a helper that kernels call and that makes no array. It counts no references, which is faster."""
    return cast(Function, numba.njit(function, error_model="numpy", _nrt=False))


def summing_routine(function: Function) -> Function:
    """As `routine`, but sums may be taken in any order, and so in vector registers."""
    options = {"error_model": "numpy", "_nrt": False, "fastmath": {"reassoc", "contract", "nsz"}}
    return cast(Function, numba.njit(function, **options))


def thread_count() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS where that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)
