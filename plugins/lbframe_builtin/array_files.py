"""Reading fields from users' files. Nothing is ever unpickled. Each function raises `ValueError`."""

from __future__ import annotations

import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"


def _starts_with(path: Path, signature: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(signature)) == signature


def is_npy(path: Path) -> bool:
    return _starts_with(path, _NPY)


def is_npz(path: Path) -> bool:
    return _starts_with(path, _ZIP)


def check_shape(found: tuple[int, ...], expected: tuple[int, ...], what: str = "it") -> None:
    if found == expected:
        return
    hint = ""
    if found == (*expected[1:], expected[0]) and len(found) > 2:
        hint = "; it looks transposed: if its last axis is the components, save np.moveaxis(array, -1, 0)"
    elif sorted(found) == sorted(expected):
        hint = "; it looks transposed: the axes must be in the order x, y, z, after the components if any"
    raise ValueError(f"{what} has the shape {found}, but {expected} is needed{hint}")


def check_finite(array: np.ndarray, what: str = "it") -> None:
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{what} has the non-finite value {array[index]} at the index {index}")


@contextmanager
def _decoding(kind: str) -> Iterator[None]:
    try:
        yield
    except (
        EOFError,
        SyntaxError,
        TypeError,
        RuntimeError,
        tokenize.TokenError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise ValueError(f"not a sound {kind} file ({error})") from error


def _read_array(file: IO[bytes], shape: tuple[int, ...], what: str) -> np.ndarray:
    """The header is checked first, so that a wrong file costs no memory."""
    version = np.lib.format.read_magic(file)
    header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    found, _, dtype = header(file)
    if dtype.kind not in "biuf":
        kind = "pickled Python objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise ValueError(f"{what} holds {kind}; save an array of real numbers")
    check_shape(found, shape, what)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npy(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    if not is_npy(path):
        raise ValueError("not a .npy file; write it with numpy.save")
    with _decoding(".npy"), path.open("rb") as file:
        return _read_array(file, shape, "it")


def read_npz(path: Path, name: str, shape: tuple[int, ...]) -> np.ndarray:
    with _decoding(".npz"), zipfile.ZipFile(path) as archive:
        if f"{name}.npy" not in archive.namelist():
            raise ValueError(f"it has no array `{name}`; write it with numpy.savez(file, density=..., velocity=...)")
        with archive.open(f"{name}.npy") as file:
            return _read_array(file, shape, f"`{name}`")
