"""A model file while it is read: its bytes, the files that it names, its limit and its flaws."""

from __future__ import annotations

import contextlib
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from raypick._files.model import Wanted
from raypick._materials import Texture
from raypick._warning import counted, warn

# A file may expand to this many bytes, and so many more for each byte of it and its buffers.
FREE_BYTES, BYTES_PER_BYTE = 1 << 30, 100
# What an object takes in the core and in Python, and what parsing takes for each decompressed byte and line.
OBJECT_BYTES, PARSING_BYTES, LINE_BYTES = 512, 4, 32

# A scheme, a drive or a leading slash. Two slashes of either kind name a network share on Windows.
_NOT_RELATIVE = re.compile(r"[a-z][a-z0-9+.-]*:|/", re.IGNORECASE)
_PIECE = 1 << 20
_KEPT_PIECES = 64  # more than this are counted to their end before any is kept


def short_faces(count: int) -> str:
    return f"{counted(count, 'face')} of under three corners, left out"


class ModelFile:
    def __init__(self, path: Path, holes: bool = True, wanted: Wanted | None = None) -> None:
        self.path, self.holes, self.wanted = path, holes, wanted or Wanted()
        self.is_compressed = path.suffix.lower() == ".gz"
        inner = path.with_suffix("") if self.is_compressed else path
        self.stem, self.suffix = inner.stem, inner.suffix.lower()
        self.flaws: list[str] = []  # each completes "The file has ..."
        self._folder = path.absolute().parent  # textures are opened later, perhaps from another directory
        self._limit, self._spent = FREE_BYTES, 0
        self._counted: set[Path] = set()  # the other files that have raised the limit

    def allow_for(self, stored_bytes: int) -> None:
        self._limit += BYTES_PER_BYTE * stored_bytes

    @property
    def room(self) -> int:
        """The bytes that can still be spent."""
        return self._limit - self._spent

    def spend(self, size: float, what: str) -> None:
        """Call this before allocating for anything that the file only declares or repeats."""
        self._spent += max(int(size), 0)
        if self._spent > self._limit:
            raise self.past_limit(what)

    def past_limit(self, what: str) -> ValueError:
        return ValueError(
            f"with {what} it would expand past the limit of {self._limit / 2**30:.1f} GiB for a file of its "
            "size; if it is genuine, store it uncompressed, or split it"
        )

    def note_short_faces(self, count: int) -> None:
        """With another flaw too, it is more likely that the counts are wrong, and vertices were read as
        faces."""
        if count and self.flaws:
            raise ValueError(
                "the counts are wrong, or the file is damaged: it has faces of under three corners, and "
                f"{self.flaws[0]}"
            )
        if count:
            self.flaws.append(short_faces(count))

    def decompressed(self, data: bytes) -> bytes:
        try:
            pieces: list[bytes] = []
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                while piece := stream.read(_PIECE):
                    self.spend(
                        PARSING_BYTES * len(piece) + LINE_BYTES * piece.count(b"\n"), "its decompressed data"
                    )
                    pieces.append(piece if len(pieces) < _KEPT_PIECES else b"")
            return b"".join(pieces) if len(pieces) <= _KEPT_PIECES else gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the file is truncated, damaged or not gzip ({error})") from None

    def locate(self, reference: str, folder: str = "") -> Path:
        """The only place where a model names another file to read. `folder` is itself relative to the
        model."""
        name = unquote(reference).replace("\\", "/")
        if _NOT_RELATIVE.match(name):
            raise ValueError(
                f"it refers to {reference!r}, and only relative paths are followed, never the network; "
                "put that file beside the model and refer to it by name"
            )
        # Some exporters leave a literal % unescaped.
        for spelling in (name, reference.replace("\\", "/")):
            if (path := self._folder / folder / spelling).is_file():
                return path
        raise ValueError(f"it needs the file {name!r}, which is missing")

    def beside(self, reference: str, folder: str = "") -> bytes:
        path = self.locate(reference, folder).resolve()
        data = path.read_bytes()
        if path not in self._counted:
            self._counted.add(path)
            self.allow_for(len(data))
        return data

    def texture(self, reference: str, folder: str = "") -> Texture:
        return Texture(
            f"a texture of {self.path}",
            lambda: self.beside(reference, folder),
            lambda: self.locate(reference, folder),
            limit=self,
        )

    @contextlib.contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """Around the reading of data that the geometry does not need, so that a fault in it is a warning."""
        try:
            yield
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, OSError) as error:
            warn(f"cannot read {what} of {self.path}: {error}")
