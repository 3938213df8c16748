"""A file that a spec names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationInfo
from pydantic_core import core_schema


@dataclass
class InputFiles:
    """Where a spec's files are, and the arrays that have been read from them. Checkpoints keep the arrays."""

    folder: Path = field(default_factory=Path.cwd)
    #: By the file's name in the spec and the part of it that was read.
    arrays: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class InputFile:
    """The type of an option that names a file, relative to the spec."""

    name: str
    source: InputFiles = field(default_factory=InputFiles, compare=False, repr=False)

    def array(self, read: Callable[[Path], np.ndarray], part: str = "") -> np.ndarray:
        """What `read` finds in the file, read once. `part` tells several arrays of one file apart.

        A file that cannot be read raises `ValueError`, which names it.
        """
        if (self.name, part) not in self.source.arrays:
            path = self.source.folder / self.name
            if not path.is_file():
                raise ValueError(f"{self.name}: {'not a file' if path.exists() else 'no such file'} at {path}")
            try:
                self.source.arrays[self.name, part] = read(path)
            except OSError as error:
                raise ValueError(f"{self.name}: cannot be read: {error.strerror or error}") from error
            except ValueError as error:
                raise ValueError(f"{self.name}: {error}") from error
        return self.source.arrays[self.name, part]

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        def validate(given: Any, info: ValidationInfo) -> InputFile:
            if isinstance(given, InputFile):
                return given
            if not isinstance(given, str | Path) or not str(given) or "\0" in str(given):
                raise ValueError("expected a file's name")
            return cls(str(given), (info.context or {}).get("files") or InputFiles())

        return core_schema.with_info_plain_validator_function(
            validate,
            serialization=core_schema.plain_serializer_function_ser_schema(lambda file: file.name),
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, core: core_schema.CoreSchema, handler: Any) -> dict[str, Any]:
        return handler(core_schema.str_schema())
