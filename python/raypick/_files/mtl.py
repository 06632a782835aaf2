"""The material libraries of an OBJ file: each material's diffuse colour, opacity and diffuse texture."""

from __future__ import annotations

import posixpath
import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from raypick._files import text
from raypick._files.source import ModelFile
from raypick._materials import Material, Texture

UNREAD = ""  # the name of the entry that stands for the materials of a library that could not be read

_NUMBER = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
_OPTION = re.compile(
    rf"-([ost]|mm|bm|boost|texres)((?:\s+{_NUMBER}(?=\s)){{1,3}})\s+|-(blend[uv]|cc|clamp|imfchan|type|colorspace)\s+(\S+)\s+",
    re.IGNORECASE,
)


@dataclass(eq=False)
class Entry:
    """The texture is sampled at scale x (u, v) + offset."""

    material: Material = field(default_factory=Material)
    scale: tuple[float, ...] = (1.0, 1.0)
    offset: tuple[float, ...] = (0.0, 0.0)

    @property
    def moves_uv(self) -> bool:
        return self.scale != (1, 1) or self.offset != (0, 0)


def read(file: ModelFile, statements: list[str]) -> dict[str, Entry]:
    """A `mtllib` statement is one name, which may have spaces in it, or else several."""
    entries: dict[str, Entry] = {}
    for statement in dict.fromkeys(statements):
        try:
            libraries = [(statement, file.beside(statement))]
        except (ValueError, OSError):
            libraries = []
            for name in re.split(r"(?<=\.mtl)\s+", statement, flags=re.IGNORECASE):
                try:
                    libraries.append((name, file.beside(name)))
                except (ValueError, OSError):
                    # Its warning waits until a colour is asked for, as a texture's does.
                    unread = Texture(f"the materials of {file.path}", partial(file.beside, name))
                    entries[UNREAD] = Entry(Material(texture=unread))
        for name, data in libraries:
            with file.optional(f"the material library {name!r}"):
                _parse(text.clean(data), file, posixpath.dirname(name.replace("\\", "/")), entries)
    return entries


def _parse(source: bytes, file: ModelFile, folder: str, entries: dict[str, Entry]) -> None:
    entry, has_opacity = Entry(), False
    textures: dict[str, Texture] = {}
    for line in source.split(b"\n"):
        keyword, *rest = line.split(None, 1) or [b""]
        keyword, argument = keyword.lower(), b"".join(rest)
        material = entry.material
        if keyword == b"newmtl":
            entry, has_opacity = Entry(), False
            entries.setdefault(text.decode(argument) or " ", entry)
        elif keyword == b"kd" and not argument[:1].isalpha():  # not "spectral" or "xyz"
            rgb = np.resize(text.numbers(text.without_comments(argument))[:3], 3).clip(0, 1)
            material.color = (*rgb.tolist(), material.color[3])
        elif keyword == b"d" or (keyword == b"tr" and not has_opacity):
            value = float(text.numbers(text.without_comments(argument).replace(b"-halo", b""))[0].clip(0, 1))
            material.color = (*material.color[:3], value if keyword == b"d" else 1 - value)
            has_opacity = keyword == b"d"
        elif keyword == b"map_kd" and argument.strip():
            name = _read_options(text.decode(argument), entry).strip('"')
            material.texture = textures.setdefault(name, file.texture(name, folder))


def _read_options(argument: str, entry: Entry) -> str:
    """Returns the file's name, which is all that follows the options."""
    while option := _OPTION.match(argument):
        argument, numbers = argument[option.end() :], tuple(map(float, (option[2] or "").split()))
        if option[1] == "s":
            entry.scale = (*numbers, 1.0)[:2]
        elif option[1] == "o":
            entry.offset = (*numbers, 0.0)[:2]
        elif option[3] == "clamp" and option[4].lower() == "on":
            entry.material.wraps = ("clamp", "clamp")
    return argument
