"""PNG, JPEG and BMP."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lbframe_builtin.array_files import check_shape
from lbframe_builtin.images.image import Image, as_seen, decoding, from_pixels, size_as_seen

if TYPE_CHECKING:
    import PIL.Image

_EXIF_ORIENTATION = 0x0112
#: Where a PNG's header gives the bits of a channel.
_PNG_DEPTH_AT = 24


def read_picture(path: Path, shape: tuple[int, ...], kind: str) -> Image:
    """`kind` is the format's name."""
    import PIL.Image

    if len(shape) != 2:
        others = "a .npy file, a TIFF stack or raw voxels" if len(shape) == 3 else "a .npy file"
        raise ValueError(f"a {kind} can describe only a lattice of two dimensions; use {others}")
    with path.open("rb") as file:
        with decoding(kind):
            try:
                picture = PIL.Image.open(file, formats=[kind])
            except PIL.Image.DecompressionBombError:
                picture = None
            except PIL.UnidentifiedImageError:
                raise ValueError("its header is damaged") from None
            orientation = picture.getexif().get(_EXIF_ORIENTATION, 1) if picture and kind == "JPEG" else 1
        if picture is None:
            raise ValueError("too large for a picture; use a .npy file")
        check_shape(size_as_seen(*picture.size, orientation), shape, "it (width, height)")
        with decoding(kind):
            if kind == "PNG" and picture.mode != "P":
                return _png_without_palette(path.read_bytes())
            return _eight_bit(picture, orientation, is_lossy=kind == "JPEG")


def _eight_bit(picture: PIL.Image.Image, orientation: int, is_lossy: bool) -> Image:
    channels = as_seen(np.asarray(picture.convert("RGBA")), orientation)
    indices = as_seen(np.asarray(picture).astype(np.uint8), orientation) if picture.mode in ("P", "1") else None
    return from_pixels(channels[..., :3], 255, channels[..., 3] / 255, indices=indices, is_lossy=is_lossy)


def _png_without_palette(content: bytes) -> Image:
    """By libpng, since Pillow cuts 16-bit colour to 8 bits, and misses a transparent grey at most depths."""
    from imagecodecs import png_decode

    channels = as_seen(np.atleast_3d(png_decode(content)))
    full, white = np.iinfo(channels.dtype).max, 2 ** content[_PNG_DEPTH_AT] - 1
    has_alpha = channels.shape[-1] in (2, 4)
    colours = channels[..., :-1] if has_alpha else channels
    # libpng stretches greys of fewer than 8 bits, but labels are the numbers as stored.
    return from_pixels(colours // (full // white), white, channels[..., -1] / full if has_alpha else None)
