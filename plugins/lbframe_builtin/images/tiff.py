"""TIFF: one picture, or a stack whose pages are the layers along z."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lbframe_builtin.array_files import check_shape
from lbframe_builtin.images.image import Image, as_seen, decoding, from_pixels, size_as_seen
from lbframe_builtin.images.lzw import check_lzw

# The format's codes: for the meaning of a pixel's samples, for its extra samples, and for compression.
_ZERO_IS_WHITE, _ZERO_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_PREMULTIPLIED_ALPHA, _ALPHA = 1, 2
_LZW, _JPEG = 5, (6, 7)
_LOW_BIT_FIRST = 2
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_CHANNELS = {_ZERO_IS_WHITE: 1, _ZERO_IS_BLACK: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4}


@dataclass(frozen=True)
class _Header:
    """How a page's numbers are to be read."""

    size: tuple[int, int]
    orientation: int
    model: int
    samples: int
    bits: int
    #: The kind of the sample that follows the colour's, if there is one.
    extra: int | None
    palette: np.ndarray | None
    is_lossy: bool


def read_tiff(path: Path, shape: tuple[int, ...]) -> Image:
    import tifffile

    if len(shape) not in (2, 3):
        raise ValueError("a TIFF can describe only a lattice of two or three dimensions; use a .npy file")
    with path.open("rb") as file:
        with decoding("TIFF"):
            tiff = tifffile.TiffFile(file, is_ome=False)  # OME's metadata may lead to other files
            every_page: list[Any] = list(tiff.pages)
            pages = [page for page in every_page if not page.is_reduced]  # without thumbnails
            if not pages:
                raise ValueError("it has no page")
            headers = [_header(page) for page in pages]
            # One page may stand for many layers: a volume does, and ImageJ describes only the first of a large stack.
            parts = [tiff.series[0]] if len(every_page) == 1 else pages
            depth = sum(part.size // page.size * page.imagedepth for part, page in zip(parts, pages, strict=True))
        _check(headers, depth, shape)
        with decoding("TIFF"):
            for page in pages:
                _check_compression(page)
            layers = [
                _picture(header, samples)
                for header, page, part in zip(headers, pages, parts, strict=True)
                for samples in _layers(page, part.asarray())
            ]
            if len(layers) != depth:
                raise ValueError(f"only {len(layers)} of its {depth} pages hold pixels")
    return layers[0] if len(shape) == 2 else _stacked(layers)


def _header(page: Any) -> _Header:
    orientation, is_lossy = int(page.tags.valueof("Orientation", 1)), page.compression in _JPEG
    return _Header(
        size=size_as_seen(int(page.imagewidth), int(page.imagelength), orientation),
        orientation=orientation,
        model=_RGB if is_lossy and page.photometric == _YCBCR else int(page.photometric),  # as the decoder gives it
        samples=int(page.samplesperpixel),
        bits=int(page.bitspersample),
        extra=next(iter(page.extrasamples), None),
        palette=page.colormap,
        is_lossy=is_lossy,
    )


def _check(headers: list[_Header], depth: int, shape: tuple[int, ...]) -> None:
    """Before any pixel is read, so that a wrong file costs no memory."""
    if len({header.size for header in headers}) > 1:
        raise ValueError("its pages differ in size; each must be one layer along z")
    if len(shape) == 2 and depth > 1:
        raise ValueError(f"it has {depth} pages, but a lattice of two dimensions takes one; save that alone")
    if len(shape) == 3 and depth != shape[2] and headers[0].samples == shape[2] > 1:
        raise ValueError(
            f"it has {depth} of {shape[2]} pages, with {shape[2]} channels; if those are the layers, "
            'save it as grey: tifffile.imwrite(..., photometric="minisblack")'
        )
    found = (*headers[0].size, depth)[: len(shape)]
    check_shape(found, shape, "it (width, height)" if len(shape) == 2 else "it (width, height, pages)")
    for header in headers:
        if header.model not in _CHANNELS:
            raise ValueError("its colours are not grey, RGB, CMYK or from a palette; save it in grey")
        if _CHANNELS[header.model] == 1 and header.samples > 1 + (header.extra in (_PREMULTIPLIED_ALPHA, _ALPHA)):
            raise ValueError(f"it has {header.samples} channels that are not a colour; save the one that is the mask")


def _check_compression(page: Any) -> None:
    if page.compression != _LZW:
        return
    for stream, _ in page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts):
        if stream:
            check_lzw(stream.translate(_BITS_REVERSED) if page.fillorder == _LOW_BIT_FIRST else stream)


def _layers(page: Any, stored: np.ndarray) -> Iterator[np.ndarray]:
    """Each layer as `[row, column, sample]`, be the samples in separate planes or side by side."""
    planes, depth, rows, columns, together = page.shaped
    for volume in stored.reshape(-1, planes, depth, rows, columns, together):
        yield from np.moveaxis(volume, 0, -1).reshape(depth, rows, columns, planes * together)


def _picture(header: _Header, stored: np.ndarray) -> Image:
    samples, channels = as_seen(stored, header.orientation), _CHANNELS[header.model]
    if samples.dtype.kind not in "biuf":
        raise ValueError(f"it holds {samples.dtype} values")
    colours, white = samples[..., :channels], _white(samples, header.bits)
    opacity, indices = None, None
    if header.extra in (_PREMULTIPLIED_ALPHA, _ALPHA):
        opacity = samples[..., channels] / (white or samples[..., channels].max())
        if header.extra == _PREMULTIPLIED_ALPHA:
            colours = colours / np.where(opacity > 0, opacity, 1)[..., np.newaxis]
    if header.model == _PALETTE:
        palette, indices = np.asarray(header.palette), samples[..., 0].astype(np.uint16)
        colours, white = palette.T[indices], 65535 if palette.max() > 255 else 255  # some programs store 8 bits
    elif header.model == _CMYK and white:
        colours = (white - colours[..., :3]) * (white - colours[..., 3:]) / white
    zero_is_white = header.model == _ZERO_IS_WHITE
    return from_pixels(colours, white, opacity, indices=indices, zero_is_white=zero_is_white, is_lossy=header.is_lossy)


def _white(samples: np.ndarray, bits: int) -> float | None:
    """The top of the scale. Signed integers have none, nor have floats beyond 0 to 1."""
    if samples.dtype.kind in "bu":
        return float(2**bits - 1)
    return 1.0 if samples.dtype.kind == "f" and samples.min() >= 0 and samples.max() <= 1 else None


def _stacked(layers: list[Image]) -> Image:
    def stack(arrays: list[Any]) -> Any:
        return None if any(array is None for array in arrays) else np.stack(arrays, axis=-1)

    colours = None
    if any(layer.colours is not None for layer in layers):
        colours = stack([np.dstack([layer.values] * 3) if layer.colours is None else layer.colours for layer in layers])
    return Image(
        stack([layer.values for layer in layers]),
        stack([layer.labels for layer in layers]),
        stack([layer.looks for layer in layers]),
        any(layer.is_lossy for layer in layers),
        colours,
    )
