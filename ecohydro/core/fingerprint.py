"""Checksums of content: of values, of files, and of the code that a stage runs."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from pydantic import BaseModel


def fingerprint(*values: object) -> str:
    """A checksum that is equal for equal content, in any process. Arrays and frozen objects may nest."""
    digest = hashlib.sha256()
    for piece in _pieces(values):
        digest.update(len(piece).to_bytes(8, "little"))
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float | date | Path):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, Mapping):
        yield from _pieces(list(value.items()))
    elif isinstance(value, BaseModel):
        yield from _pieces((type(value).__name__, dict(value)))
    elif dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        yield from _pieces((type(value).__name__, fields))
    else:
        raise TypeError(f"{type(value).__name__} has no fingerprint")


def file_checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_fingerprint(*modules: str) -> str:
    """A checksum of these modules' sources, without running them. A package counts without its subfolders."""
    checksums = []
    for module in modules:
        spec = find_spec(module)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(module)
        origin = Path(spec.origin)
        sources = sorted(origin.parent.glob("*.py")) if spec.submodule_search_locations else [origin]
        checksums += [file_checksum(source) for source in sources]
    return fingerprint(checksums)
