"""Telling a file's format from its first bytes."""

from __future__ import annotations

from pathlib import Path

from lbframe_builtin.array_files import check_finite, is_npy, read_npy
from lbframe_builtin.images.image import Image
from lbframe_builtin.images.pictures import read_picture
from lbframe_builtin.images.raw import read_raw
from lbframe_builtin.images.tiff import read_tiff

_PICTURES = {b"\x89PNG": "PNG", b"\xff\xd8\xff": "JPEG", b"BM": "BMP"}
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
#: A file with such a name has a header, or is damaged.
_NEVER_RAW = {".npy", ".npz", ".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".gif", ".webp", ".gz", ".zip"}
_UNKNOWN = "neither a .npy file nor a PNG, JPEG, BMP or TIFF"


def read_image(path: Path, shape: tuple[int, ...], dtype: str | None = None) -> Image:
    """`dtype` says that the file holds raw voxels, and of which type."""
    image = read_raw(path, shape, dtype) if dtype else _read_by_signature(path, shape)
    check_finite(image.values)
    return image


def _read_by_signature(path: Path, shape: tuple[int, ...]) -> Image:
    if is_npy(path):
        values = read_npy(path, shape)
        return Image(values, values)
    with path.open("rb") as file:
        start = file.read(4)
    if start in _TIFF:
        return read_tiff(path, shape)
    for signature, kind in _PICTURES.items():
        if start.startswith(signature):
            return read_picture(path, shape, kind)
    if len(shape) != 3 or path.suffix.lower() in _NEVER_RAW:
        raise ValueError(f"{_UNKNOWN}; save it as one of these")
    try:
        return read_raw(path, shape, None)
    except ValueError as error:
        raise ValueError(f"{_UNKNOWN}, and {error}") from error
