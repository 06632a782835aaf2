"""The ZIP archive that holds the parts of a 3MF file."""

from __future__ import annotations

import contextlib
import io
import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from urllib.parse import unquote

from raypick._extras import require
from raypick._files import text
from raypick._files.source import PARSING_BYTES, ModelFile

_RELATIONSHIPS = "_rels/.rels"
_MODEL_RELATIONSHIP = "http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"
_USUAL_ROOT = "3d/3dmodel.model"
_PIECE = 1 << 16
_MAX_DEPTH = 256  # the parser keeps memory for each open element, and 3MF itself nests six deep

Attributes = dict[str, str]
# Is called as each element starts, with its tag, its attributes and the namespace prefixes that it declares.
# A tree of the elements would take many times the memory of their text.
Listener = Callable[[str, Attributes, dict[str, str]], None]


def part_name(reference: str) -> str:
    """The one spelling of a part's name. Case, escapes and the leading slash make no difference."""
    path = unquote(reference.strip()).replace("\\", "/")
    return posixpath.normpath("/" + path).lstrip("/").lower()


class Package:
    def __init__(self, data: bytes, file: ModelFile) -> None:
        self._file = file
        self._etree = require("lxml.etree", "files")
        with self._naming_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._entries = {part_name(entry.filename): entry for entry in self._archive.infolist()}

    def has(self, name: str) -> bool:
        return name in self._entries

    def root_name(self) -> str:
        """The name of the part that holds the build."""
        targets: list[str] = []

        def listen(tag: str, attributes: Attributes, prefixes: dict[str, str]) -> None:
            if attributes.get("Type") == _MODEL_RELATIONSHIP and not targets:
                targets.append(part_name(attributes.get("Target", "")))

        if self.has(_RELATIONSHIPS):
            self.parse(_RELATIONSHIPS, listen)
        return targets[0] if targets else _USUAL_ROOT

    def parse(self, name: str, listener: Listener) -> None:
        if not self.has(name):
            raise ValueError(f"the file is damaged or not 3MF: it has no part {name!r}")
        entry = self._entries[name]
        # 3MF allows no other methods, and zipfile does not hold the others to their declared size.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"the part {name!r} is not compressed with Deflate; zip the file again")
        self._file.spend(PARSING_BYTES * entry.file_size, "its decompressed data")
        with self._naming_damage():
            with self._archive.open(entry) as stream:
                source = text.plain_xml(stream.read(entry.file_size))
            parser = self._etree.XMLParser(target=_Target(listener))
            for start in range(0, len(source), _PIECE):
                parser.feed(source[start : start + _PIECE])
            parser.close()

    @contextlib.contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, self._etree.LxmlError) as error:
            raise ValueError(f"the file is truncated, damaged or not 3MF ({error})") from None


class _Target:
    """What lxml's parser calls in place of building a tree."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._depth = 0

    def start(self, tag: str, attributes: Attributes, prefixes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise ValueError(f"the file is damaged: its elements nest over {_MAX_DEPTH} deep")
        self._listener(tag, attributes, prefixes)

    def end(self, tag: str) -> None:
        self._depth -= 1

    def close(self) -> None:
        pass
