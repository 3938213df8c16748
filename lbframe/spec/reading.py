"""From a file as someone typed it to a plain dictionary."""

from __future__ import annotations

import codecs
import json
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

import rapidjson

from lbframe.errors import SpecError

MOST_BYTES = 1 << 20
MOST_NESTING = 32

DECIMAL_COMMA = "if that is a decimal comma, write a point (0.8), and write thousands without separators (1e6)"
_TOO_DEEP = f"the spec is nested more than {MOST_NESTING} levels deep; a real one needs about 6"
_LONG_DOTTED_KEY = rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MOST_NESTING}}}"""


class _Pairs(list[tuple[str, Any]]):
    """An object as it was written, with any key that it has twice."""


class _Decoder(rapidjson.Decoder):
    def start_object(self) -> Any:
        return _Pairs()


def read_spec(path: Path) -> dict[str, Any]:
    """The spec in a JSON or TOML file, or on standard input if `path` is `-`."""
    name = "standard input" if str(path) == "-" else str(path)
    try:
        return parse_spec(_read_bytes(path), path.suffix.lower())
    except SpecError as error:
        raise SpecError(*(f"{name}: {problem}" for problem in error.problems)) from None


def _read_bytes(path: Path) -> bytes:
    try:
        if str(path) == "-":
            return sys.stdin.buffer.read(MOST_BYTES + 1) if sys.stdin else b""
        if path.is_dir():
            raise SpecError("this is a folder; give a spec file, such as `lbframe init` prints")
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise SpecError("no such file; `lbframe init > spec.json` writes a spec to start from") from None
    except (OSError, ValueError) as error:
        raise SpecError(*getattr(error, "problems", [f"cannot be read: {getattr(error, 'strerror', error)}"])) from None


def parse_spec(data: bytes, suffix: str = "") -> dict[str, Any]:
    if len(data) > MOST_BYTES:
        raise SpecError(f"a spec may be at most {MOST_BYTES // 1024} kB; keep fields in files of their own")
    text = re.sub(r"\r\n?", "\n", _decode(data))
    if not text.strip():
        raise SpecError("it is empty; `lbframe init` prints a spec to start from")
    looks_like_toml = re.match(r"\s*(#|\[+[A-Za-z]|[\w\"$-]+\s*=)", text)
    try:
        document = _toml(text) if suffix == ".toml" or (suffix != ".json" and looks_like_toml) else _json(text)
    except RecursionError:
        raise SpecError(_TOO_DEEP) from None
    if not isinstance(document, _Pairs | dict):
        raise SpecError('a spec must be one object, as in {"lattice": ..., "shape": ...}')
    return dict(plain(document))


def _decode(data: bytes) -> str:
    encoding = json.detect_encoding(data)  # by the byte-order mark or the place of the zero bytes
    try:
        return codecs.decode(data, encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise SpecError(f"line {line}: not {encoding.upper()} text; save the file as UTF-8") from None


def _toml(text: str) -> Any:
    if re.search(_LONG_DOTTED_KEY, text):  # tomllib needs time and memory as the square of a key's parts
        raise SpecError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
        reason = str(error).split(" (at ")[0].replace("Cannot overwrite a value", "a key is given twice")
        line, column = map(int, place.groups()) if place else (text.count("\n") + 1, len(text.rpartition("\n")[2]) + 1)
        raise _syntax_error(text, line, column, reason) from None


def _json(text: str) -> Any:
    decoder = _Decoder(parse_mode=rapidjson.PM_COMMENTS | rapidjson.PM_TRAILING_COMMAS)
    try:
        if "\0" in text:  # the parser would take it for the end
            raise ValueError(f"offset {text.encode().index(0)}: a zero byte, so this is not a text file")
        return decoder(text)
    except ValueError as error:
        place = re.search(r"offset (\d+): (.*)", str(error))
        if not place:
            raise SpecError(f"not valid JSON: {error}") from None
        before = text.encode()[: int(place[1])].decode(errors="ignore")
        raise _syntax_error(text, before.count("\n") + 1, len(before.rpartition("\n")[2]) + 1, place[2]) from None


def _syntax_error(text: str, line: int, column: int, reason: str) -> SpecError:
    source = [*text.split("\n"), ""][line - 1]
    near = source[max(column - 4, 0) : column + 1]
    reason = reason[0].lower() + reason[1:].rstrip(".")
    if re.search(r"\d,\d", near):
        reason += f"; {DECIMAL_COMMA}"
    elif re.search("['‘’“”„]", near):
        reason += '; write text in straight double quotes (")'
    excerpt = source[max(column - 40, 0) : column + 40].strip().replace("\t", " ")
    return SpecError(f"line {line}, column {column}: {reason}" + (f"\n    {excerpt}" if excerpt else ""))


def plain(value: Any, path: tuple[str, ...] = ()) -> Any:
    """A copy made of dictionaries and lists, with the nesting limited and no key given twice."""
    if len(path) > MOST_NESTING:
        raise SpecError(_TOO_DEEP)
    if isinstance(value, _Pairs | dict):
        copied: dict[Any, Any] = {}
        for key, entry in value.items() if isinstance(value, dict) else value:
            if key in copied:
                raise SpecError(f"{'.'.join((*path, key))}: this key is given twice; keep one")
            copied[key] = plain(entry, (*path, str(key)))
        return copied
    if isinstance(value, list | tuple):
        return [plain(entry, (*path, str(n))) for n, entry in enumerate(value)]
    return value.__array__().tolist() if hasattr(type(value), "__array__") else value
