"""Checking TIFF's LZW streams. imagecodecs crashes the process on a code that its table does not yet hold."""

from __future__ import annotations

import numpy as np

_CLEAR, _END = 256, 257
#: The bits of each code that follows a `_CLEAR`, until well after the table is full, and where each begins.
_WIDTHS = np.repeat([9, 10, 11, 12], [254, 512, 1024, 3400])
_STARTS = np.cumsum(_WIDTHS) - _WIDTHS


def check_lzw(stream: bytes) -> None:
    """Raises `ValueError`."""
    data, size = np.frombuffer(stream + bytes(2), dtype=np.uint8), 8 * len(stream)
    if _codes(data, 0, size)[:1].tolist() != [_CLEAR]:
        raise ValueError("its compressed pixels are damaged, or in the LZW of before TIFF 6")
    position = int(_WIDTHS[0])
    while True:
        codes = _codes(data, position, size)
        marks = np.flatnonzero((codes == _CLEAR) | (codes == _END))
        count = marks[0] if marks.size else len(codes)
        if np.any(codes[:count] > _END + np.arange(count)):  # each code adds one entry to the table
            raise ValueError("its compressed pixels are damaged")
        if not marks.size or codes[count] == _END:
            return
        position += int(_STARTS[count] + _WIDTHS[count])


def _codes(data: np.ndarray, position: int, size: int) -> np.ndarray:
    """The codes from the bit `position` on, if no `_CLEAR` came between."""
    count = np.searchsorted(_STARTS + _WIDTHS, size - position, side="right")
    byte, bit = np.divmod(position + _STARTS[:count], 8)
    window = data[byte].astype(int) << 16 | data[byte + 1].astype(int) << 8 | data[byte + 2]
    return np.asarray(window >> (24 - bit - _WIDTHS[:count]) & (1 << _WIDTHS[:count]) - 1)
