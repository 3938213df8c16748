"""Reading particles' positions from `.npy`, CSV or text files. A fault raises `ValueError`."""

from __future__ import annotations

import csv
import json
import re
import tokenize
from pathlib import Path

import numpy as np

from lbframe.basis.moments import AXES
from lbframe.messages.wording import quoted

_FORM = "a row for each particle and a column for each axis"
#: The headings of a column that only numbers the rows. Those that pandas and R write have none.
_INDEX = {"", "id", "index", "n", "particle"}
#: It begins as a comment does, but stands for a number that is missing.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])\s*([,;\t]|$)")


def read_positions(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        is_npy = file.read(6) == b"\x93NUMPY"
    try:
        positions = _read_npy(path) if is_npy else _read_text(path)
    except csv.Error as error:
        raise ValueError(f"not a table of numbers ({error}); write {_FORM}") from error
    if positions.ndim != 2 or not positions.size:
        raise ValueError(f"it has the shape {positions.shape}, but needs {_FORM}")
    if not np.isfinite(positions).all():
        row = np.flatnonzero(~np.isfinite(positions).all(axis=1))[0]
        raise ValueError(f"the position of particle {row} is not finite; mend or remove its row")
    return positions


def _read_npy(path: Path) -> np.ndarray:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)  # mapped, so that a false header costs no memory
    except (ValueError, EOFError, SyntaxError, TypeError, OverflowError, tokenize.TokenError) as error:
        raise ValueError(f"not a sound .npy file of numbers ({error}); write it with numpy.save") from error
    if array.dtype.kind not in "iuf":
        raise ValueError(f"it holds {array.dtype} values; save an array of real numbers")
    return np.array(array, dtype=float, order="C")


def _read_text(path: Path) -> np.ndarray:
    lines, comment = _lines(path)
    if not lines:
        raise ValueError(f"it holds no positions; write {_FORM}")
    separator = _separator(next(reversed(lines.values())))
    rows = {number: _cells(line, separator) for number, line in lines.items()}
    heading = _take_heading(rows)
    width = len(next(iter(rows.values())))
    if not heading and len(words := re.split(r"[,;\s]+", comment.strip())) == width and AXES[0] in map(_axis_of, words):
        heading = words  # as numpy.savetxt writes one
    columns, positions = _columns(heading, width), []
    for number, cells in rows.items():
        if len(cells) != width:
            raise ValueError(f"line {number} has {len(cells)} columns, where the first row has {width}; write {_FORM}")
        positions.append([_number(cells[column]) for column in columns])
        if None in positions[-1]:
            text = quoted(cells[columns[positions[-1].index(None)]])
            raise ValueError(f"line {number}: {text} is not a number; write {_FORM}, and begin any comment with #")
    return np.array(positions, dtype=float)


def _lines(path: Path) -> tuple[dict[int, str], str]:
    """By their numbers, without comments and without those that hold nothing; and the comment just before them."""
    data = path.read_bytes()
    text = data.decode(json.detect_encoding(data), errors="replace")  # only a heading could be in a legacy encoding
    if "\0" in text:
        raise ValueError("neither a .npy file nor text; save it with numpy.save, or as CSV")
    lines, comment = {}, ""
    for number, whole in enumerate(text.splitlines(), 1):
        line, _, remark = (whole, "", "") if _SPREADSHEET_ERROR.search(whole) else whole.partition("#")
        if line.strip(",; \t") and not line.startswith("sep="):
            lines[number] = line
        elif remark and not lines:
            comment = remark
    return lines, comment


def _separator(line: str) -> str | None:
    """None stands for any white space. Where commas do not separate the numbers, they are decimal."""
    if ";" in line:
        return ";"
    has_decimal_commas = len(line.split()) > 1 and re.fullmatch(r"\s*([^\s,.]+(,\d[^\s,.]*)?(\s+|$))+", line)
    return "," if "," in line and not has_decimal_commas else None


def _cells(line: str, separator: str | None) -> list[str]:
    line = line.strip().rstrip(",;").strip("[]() ")
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) if separator else line.split()
    return [cell.strip("\"' \t") for cell in cells]


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("−", "-").lower().replace("d", "e"))  # Fortran's exponent
    except ValueError:
        return None


def _take_heading(rows: dict[int, list[str]]) -> list[str]:
    """Remove the rows before the numbers, and give the one that names the columns. Others hold a title or units."""
    if 1 in rows and len(rows) > 1 and _numbers_the_columns(*rows.values()):
        return rows.pop(1)
    heading: list[str] = []
    for number in list(rows)[:-1]:
        if any(_number(cell) is not None or _SPREADSHEET_ERROR.search(cell) for cell in rows[number]):
            break
        words = rows.pop(number)
        heading = heading if AXES[0] in map(_axis_of, heading) and len(heading) >= len(words) else words
    return heading


def _numbers_the_columns(first: list[str], *others: list[str]) -> bool:
    """pandas does so where they have no names, and never writes a float as a whole number."""
    named = [cell for cell in first if cell]
    if named != list(map(str, range(len(named)))):
        return False
    return len(named) < len(others[0]) or not any(cell.lstrip("-").isdigit() for row in others for cell in row)


def _columns(heading: list[str], width: int) -> list[int]:
    """Those headed x, y and z; or else all but an index. R leaves the index's heading out."""
    names = [""] * (width - len(heading)) + [name.lower() for name in heading] if heading else []
    if len(names) != width:
        return list(range(width))
    axes = [*map(_axis_of, names)]
    if AXES[0] in axes:
        return [names.index(axis) if axis in names else axes.index(axis) for axis in AXES if axis in axes]
    return list(range(names[0] in _INDEX, width))


def _axis_of(heading: str) -> str | None:
    """That of a heading such as `x`, `X (px)` or `pos_x`."""
    return next((word for word in re.split(r"[^a-z]+", heading.lower()) if word in tuple(AXES)), None)
