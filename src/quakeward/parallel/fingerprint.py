"""Digests of what results depend on, the same in every process, by which a changed input or program is noticed."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path, PurePath

import numpy as np
from pydantic import BaseModel


def _pieces(value: object) -> Iterator[bytes]:
    """Each piece says where it ends, so that no two values give the same bytes."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif value is None or isinstance(value, str | bytes | int | float | np.generic | PurePath | range):
        yield f"{value!a};".encode()
    elif isinstance(value, Mapping):
        yield from _pieces(list(value.items()))
    elif isinstance(value, set | frozenset):
        yield from _pieces(sorted(map(fingerprint, value)))
    elif isinstance(value, list | tuple | np.ndarray):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, BaseModel):
        yield from _pieces(dict(value))
    elif is_dataclass(value):  # its fields alone, not what it has cached
        yield from _pieces([getattr(value, field.name) for field in fields(value)])
    elif callable(value):
        raise TypeError(f"A function has no fingerprint: {value!r}")
    else:
        yield from _pieces(vars(value))


def fingerprint(*values: object) -> str:
    """Of arrays, plain values, and the containers and objects that hold them."""
    digest = hashlib.sha256()
    for piece in _pieces(values):
        digest.update(piece)
    return digest.hexdigest()[:24]


@cache
def program_fingerprint() -> str:
    """Of Quakeward's source and tables, whatever their line endings. A version would miss a checkout's changes."""
    digest = hashlib.sha256()
    for folder, inner, names in os.walk(Path(__file__).parents[1]):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(names):
            if name.endswith((".py", ".txt", ".csv", ".toml")) and (path := Path(folder, name)).is_file():
                digest.update(path.read_bytes().replace(b"\r", b""))
    return digest.hexdigest()[:24]
