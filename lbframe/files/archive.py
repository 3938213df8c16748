"""The container of a checkpoint: a ZIP file of one JSON manifest and `.npy` arrays, each with its CRC-32."""

from __future__ import annotations

import contextlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from lbframe.errors import SpecError

#: In version 1, compiled observables too kept whole copies of their pending samples.
FORMAT_VERSION = 2
_MANIFEST = "manifest.json"


def write_archive(file: BinaryIO, manifest: dict[str, Any], arrays: Iterable[tuple[str, np.ndarray]]) -> None:
    """Members are numbered and the manifest names them, so that no user's text becomes a path."""
    names: list[str] = []
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays:
            with archive.open(f"{len(names)}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
            names.append(name)
        archive.writestr(_MANIFEST, json.dumps({"format_version": FORMAT_VERSION, **manifest, "arrays": names}))


class Archive:
    def __init__(self, source: Path | bytes) -> None:
        self.path = path = source if isinstance(source, Path) else "in this pickle"
        with self.reading():
            self._zip = zipfile.ZipFile(source if isinstance(source, Path) else io.BytesIO(source))
            self.manifest = json.loads(self._zip.read(_MANIFEST))
            if (version := self.manifest["format_version"]) > FORMAT_VERSION:
                raise SpecError(
                    f"the checkpoint {path} has format version {version}, which is newer than this lbframe reads "
                    f"({FORMAT_VERSION}); upgrade lbframe"
                )
            self.members = {name: f"{number}.npy" for number, name in enumerate(self.manifest["arrays"])}

    def __enter__(self) -> Archive:
        return self

    def __exit__(self, *_: object) -> None:
        self._zip.close()

    def __getitem__(self, name: str) -> np.ndarray:
        with self.reading():  # read whole, so that the checksum is verified before any byte is believed
            return np.load(io.BytesIO(self._zip.read(self.members[name])), allow_pickle=False)

    def under(self, prefix: str) -> list[str]:
        """The rest of each name that starts with `prefix`."""
        return [name.removeprefix(prefix) for name in self.members if name.startswith(prefix)]

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except SpecError:
            raise
        except PermissionError:
            raise SpecError(f"{self.path} cannot be read: permission denied") from None
        except (
            OSError,
            EOFError,
            ValueError,
            LookupError,
            TypeError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise SpecError(
                f"the checkpoint {self.path} is damaged ({error}); restore it from a copy, or run the spec afresh"
            ) from None
