"""Names that a spec gives, and that files must be able to hold."""

from __future__ import annotations

import re


def check_name(name: str, role: str) -> str:
    """`name`, if it can name a NetCDF group or dimension, and a file, on any system."""
    if not re.fullmatch(r"\w[^\x00-\x1f\x7f-\x9f/\\\ud800-\udfff]*", name) or name != name.strip():
        raise ValueError(
            f"{role} must start with a letter or digit, not end in a space, "
            "and hold no slash, backslash or control character"
        )
    if len(name.encode()) > 120:
        raise ValueError(f"{role} must be at most 120 bytes long")
    return name
