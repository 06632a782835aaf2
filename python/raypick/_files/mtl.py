"""The material libraries of an OBJ file: each material's diffuse colour, its opacity, and their maps."""

from __future__ import annotations

import contextlib
import posixpath
import re
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from raypick._files import text
from raypick._files.source import ModelFile
from raypick._materials import Material, Texture
from raypick._ranges import Array
from raypick._warning import counted, warn

_NUMBER = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
_OPTION = re.compile(
    rf"-([ost]|mm|bm|boost|texres)((?:\s+{_NUMBER}(?=\s)){{1,3}})\s+|-(blend[uv]|cc|clamp|imfchan|type|colorspace)\s+(\S+)\s+",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"(?:^|\s)#(?!\d)")  # 3ds Max writes names such as "Material #25"
_MAX_HASHES = 8  # in the name of a file
_MESHLAB = b"Converted by Meshlab Group"
_GLASS_MODELS = (b"4", b"6", b"7", b"9")  # the values of `illum` that are for glass


@dataclass
class Map:
    """A map statement. Its image is sampled at scale x (u, v) + offset, and gives base + gain x texel."""

    name: str = ""
    folder: str = ""  # that of its library, relative to the model
    scale: tuple[float, ...] = (1.0, 1.0)
    offset: tuple[float, ...] = (0.0, 0.0)
    is_clamped: bool = False
    channel: str | None = None  # the letter after -imfchan
    base: float = 0.0
    gain: float = 1.0

    @property
    def moves_uv(self) -> bool:
        return self.scale != (1, 1) or self.offset != (0, 0)


@dataclass(eq=False)
class Entry:
    """A map with no name is one that the material does not have."""

    material: Material = field(default_factory=Material)
    diffuse_map: Map = field(default_factory=Map)
    opacity_map: Map = field(default_factory=Map)


@dataclass
class _Statements:
    """What one `newmtl` says, before any exporter's habits are allowed for."""

    kd: tuple[float, ...] = (1.0, 1.0, 1.0)
    d: float | None = None
    tr: float = 0.0
    is_glass: bool = False
    map_kd: Map = field(default_factory=Map)
    map_d: Map = field(default_factory=Map)


class Library:
    """The materials of all a file's `mtllib` statements. They are read when they are first needed."""

    def __init__(self, file: ModelFile, statements: list[str]) -> None:
        self._file, self._statements = file, statements
        self._textures: dict[tuple[str, str], Texture] = {}

    @cached_property
    def _sources(self) -> dict[str, bytes | None]:
        """By the library's name; None for one that cannot be read."""
        sources: dict[str, bytes | None] = {}
        for statement in dict.fromkeys(self._statements):
            for name in _library_names(self._file, statement):
                try:
                    sources[name] = self._file.beside(name)
                except (ValueError, OSError):
                    sources[name] = None
        return sources

    @cached_property
    def entries(self) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for library, data in self._sources.items():
            if data is None:
                continue
            with self._file.optional(f"the material library {library!r}"):
                source = text.clean(data)
                is_meshlab = _MESHLAB in source
                for name, statements in _parse(source, self._file, library).items():
                    entries.setdefault(name, self._entry(statements, is_meshlab))
        return entries

    @cached_property
    def _by_plain_name(self) -> dict[str, Entry]:
        entries = {_without_comment(name): entry for name, entry in reversed(self.entries.items())}
        return entries | self.entries

    @cached_property
    def unread(self) -> Entry | None:
        """It stands for the materials of a library that could not be read. Its warning waits until a colour
        is asked for, as a texture's does."""
        for name, data in self._sources.items():
            if data is None:
                texture = Texture(f"the materials of {self._file.path}", partial(self._file.beside, name))
                return Entry(Material(texture=texture))
        return None

    def find(self, name: str) -> Entry | None:
        """The material of a `usemtl` statement. A comment may follow the name there, or after `newmtl`."""
        if not name:
            return None
        return self.entries.get(name) or self._by_plain_name.get(_without_comment(name))

    def may_have_holes(self) -> bool:
        """A quick look, which spares most files the parsing of their materials while they load."""
        for data in filter(None, self._sources.values()):
            with contextlib.suppress(ValueError):  # `entries` warns of that
                if b"map_d" in text.narrow(data).lower():
                    return True
        return False

    def _entry(self, statements: _Statements, is_meshlab: bool) -> Entry:
        diffuse_map, opacity_map = statements.map_kd, statements.map_d
        material = Material((*_diffuse(statements), _opacity(statements, is_meshlab)))
        if diffuse_map.name:
            key = diffuse_map.name, diffuse_map.folder
            material.texture = self._textures.setdefault(key, self._file.texture(*key))
        if diffuse_map.is_clamped:
            material.wraps = ("clamp", "clamp")
        # Blender names the colour's image again to mean its alpha. Its dark colours are not holes.
        if opacity_map.name == diffuse_map.name and opacity_map.channel is None:
            opacity_map.channel = "m"
        return Entry(material, diffuse_map, opacity_map)


def _diffuse(statements: _Statements) -> tuple[float, ...]:
    """Maya writes `Kd 0 0 0` when a texture gives the colour. The product would be black all over."""
    if statements.map_kd.name and not any(statements.kd):
        return (1.0, 1.0, 1.0)
    return statements.kd


def _opacity(statements: _Statements, is_meshlab: bool) -> float:
    """MeshLab and some photogrammetry programs write `Tr 1` for opaque. A texture, or MeshLab's own heading,
    tells that from a material that is meant to be invisible."""
    if statements.d is not None:
        return statements.d
    is_textured = bool(statements.map_kd.name) and not statements.is_glass
    if statements.tr == 1 and (is_textured or is_meshlab):
        return 1.0
    return 1 - statements.tr


def _parse(source: bytes, file: ModelFile, library: str) -> dict[str, _Statements]:
    """A bad statement costs only itself."""
    folder = posixpath.dirname(library.replace("\\", "/"))
    materials: dict[str, _Statements] = {}
    current = _Statements()
    faults = []
    for line in source.split(b"\n"):
        keyword, *rest = line.split(None, 1) or [b""]
        keyword, argument = keyword.lower(), b"".join(rest)
        try:
            if keyword == b"newmtl":
                current = _Statements()
                materials.setdefault(text.decode(argument), current)
            elif keyword == b"kd" and not argument.lower().startswith((b"spectral", b"xyz")):
                current.kd = tuple(np.resize(_fractions(argument, (1, 3, 4))[:3], 3).tolist())
            elif keyword == b"d":
                current.d = float(_fractions(argument.replace(b"-halo", b""), (1, 3))[0])
            elif keyword == b"tr":
                current.tr = float(_fractions(argument, (1, 3))[0])
            elif keyword == b"illum":
                current.is_glass = text.without_comments(argument).strip() in _GLASS_MODELS
            elif keyword == b"map_kd":
                current.map_kd = _read_map(text.decode(argument), file, folder)
            elif keyword == b"map_d":
                current.map_d = _read_map(text.decode(argument), file, folder)
        except ValueError as error:
            faults.append(f"{text.quote(line)}: {error}")
    if faults:
        warn(
            f"cannot read {counted(len(faults), 'statement')} in the material library {library!r} of "
            f"{file.path}; the first is {faults[0]}"
        )
    return materials


def _fractions(argument: bytes, counts: tuple[int, ...]) -> Array:
    """The numbers of a statement, which must have one of these counts, brought into the range 0 to 1."""
    values = text.numbers(text.without_comments(argument))
    if len(values) not in counts:
        raise ValueError(f"it has {counted(len(values), 'number')}")
    if np.isnan(values).any():
        raise ValueError("it has a NaN")
    return values.clip(0, 1)


def _read_map(argument: str, file: ModelFile, folder: str) -> Map:
    """The file's name is all that follows the options."""
    found, position = Map(folder=folder), 0
    while option := _OPTION.match(argument, position):
        position = option.end()
        keyword = (option[1] or option[3]).lower()
        numbers = tuple(map(float, (option[2] or "").split()))
        if keyword == "s":
            found.scale = (*numbers, 1.0)[:2]
        elif keyword == "o":
            found.offset = (*numbers, 0.0)[:2]
        elif keyword == "mm":
            found.base, found.gain = (*numbers, 1.0)[:2]
        elif keyword == "clamp":
            found.is_clamped = option[4].lower() == "on"
        elif keyword == "imfchan":
            found.channel = option[4].lower()
    name = argument[position:]
    if "#" in name:
        name = _existing_name(file, name, folder) or _without_comment(name)
    found.name = name.strip('"')
    return found


def _library_names(file: ModelFile, statement: str) -> list[str]:
    """A `mtllib` statement is one name, which may have spaces in it, or else several."""
    if name := _existing_name(file, statement, ""):
        return [name]
    return re.split(r"(?<=\.mtl)\s+", _without_comment(statement), flags=re.IGNORECASE)


def _existing_name(file: ModelFile, argument: str, folder: str) -> str | None:
    """A # may start a comment, or be part of a file's name. The longest name that has a file decides."""
    hashes = [found.start() for found in re.finditer("#", argument)][:_MAX_HASHES]
    for end in (len(argument), *reversed(hashes)):
        name = argument[:end].strip().strip('"')
        with contextlib.suppress(ValueError, OSError):
            file.locate(name, folder)
            return name
    return None


def _without_comment(name: str) -> str:
    return _COMMENT.split(name, maxsplit=1)[0].strip()
