"""One model part of a 3MF package: its objects and its build, as they are written."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from raypick._files import text
from raypick._files.model import Geometry
from raypick._files.source import OBJECT_BYTES, ModelFile
from raypick._files.three_mf.package import Attributes, Package, part_name
from raypick._ranges import Array

_PRODUCTION = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06"
_PATH = f"{{{_PRODUCTION}}}path"
# With these extensions, the shape of every object is still its mesh or its components.
_ALLOWED_EXTENSIONS = {
    _PRODUCTION,
    "http://schemas.microsoft.com/3dmanufacturing/production/alternatives/2021/04",
    "http://schemas.microsoft.com/3dmanufacturing/material/2015/02",
    "http://schemas.microsoft.com/3dmanufacturing/slice/2015/07",
    "http://schemas.microsoft.com/3dmanufacturing/trianglesets/2021/07",
}
# The elements by which the other extensions give an object a shape.
_OTHER_SHAPES = {"booleanshape", "beamlattice", "displacementmesh", "levelset", "mirrormesh"}
_WORDS_AT_ONCE = 1 << 16
_IDENTITY = np.eye(4)

# The name of a part, and an object's id in it.
Key = tuple[str, str]


@dataclass(eq=False)
class Reference:
    """An item of the build, or a component."""

    key: Key
    matrix: Array


@dataclass(eq=False)
class Object:
    name: str | None = None
    geometry: Geometry | None = None
    components: list[Reference] = field(default_factory=list)
    other_shape: str | None = None  # the name of an extension's element


@dataclass(eq=False)
class Part:
    unit: str | None = None
    objects: dict[str, Object] = field(default_factory=dict)
    build: list[Reference] = field(default_factory=list)


def read_part(package: Package, name: str, file: ModelFile) -> Part:
    reader = _Reader(name, file)
    package.parse(name, reader.start)
    reader.finish_mesh()
    return reader.part


class _Rows:
    """Rows of three numbers, which are parsed in batches so that few strings are kept."""

    def __init__(self) -> None:
        self._words: list[str] = []
        self._batches: list[Array] = []

    def add(self, first: str, second: str, third: str) -> None:
        self._words += (first, second, third)
        if len(self._words) >= _WORDS_AT_ONCE:
            self._parse()

    def _parse(self) -> None:
        numbers = text.xml_numbers(" ".join(self._words))
        if len(numbers) != len(self._words):
            raise ValueError("the file is damaged: a coordinate or an index is not one number")
        self._batches.append(numbers)
        self._words = []

    def array(self) -> Array:
        self._parse()
        return np.concatenate(self._batches).reshape(-1, 3)


class _Reader:
    def __init__(self, name: str, file: ModelFile) -> None:
        self.part = Part()
        self._name = name
        self._file = file
        self._core_tags: dict[str, str] = {}  # from each full tag of the core to its plain name
        self._object = Object()
        self._has_mesh = False
        self._vertices = _Rows()
        self._triangles = _Rows()

    def start(self, tag: str, attributes: Attributes, prefixes: dict[str, str]) -> None:
        kind = self._core_tags.get(tag)
        try:
            if kind == "triangle":
                self._triangles.add(attributes["v1"], attributes["v2"], attributes["v3"])
            elif kind == "vertex":
                self._vertices.add(attributes["x"], attributes["y"], attributes["z"])
            elif kind == "mesh":
                self._start_mesh()
            elif kind == "object":
                self._start_object(attributes)
            elif kind == "component":
                self._object.components.append(self._reference(attributes))
            elif kind == "item":
                self.part.build.append(self._reference(attributes))
            elif not self._core_tags:
                self._start_model(tag, attributes, prefixes)
            elif (plain := tag.rpartition("}")[2]) in _OTHER_SHAPES:
                self._object.other_shape = plain
        except KeyError as error:
            raise ValueError(f"the file is damaged: one <{kind}> has no attribute {error}") from None

    def _start_model(self, tag: str, attributes: Attributes, prefixes: dict[str, str]) -> None:
        if tag.rpartition("}")[2] != "model":
            raise ValueError(f"the file is damaged or not 3MF: the part {self._name!r} is not a model")
        for prefix in attributes.get("requiredextensions", "").split():
            extension = prefixes.get(prefix, prefix)
            if extension not in _ALLOWED_EXTENSIONS:
                raise ValueError(
                    f"it requires the extension {extension}, which is not supported; "
                    "export it with plain meshes"
                )
        namespace = tag.removesuffix("model")
        for kind in ("triangle", "vertex", "mesh", "object", "component", "item"):
            self._core_tags[namespace + kind] = kind
        self.part.unit = attributes.get("unit")

    def _start_object(self, attributes: Attributes) -> None:
        self.finish_mesh()
        self._file.spend(2 * OBJECT_BYTES, "its objects")  # one for the object, and one for its arrays
        id = attributes["id"].strip()
        if id in self.part.objects:
            raise ValueError(f"the file is damaged: two of its objects have the id {id!r}")
        self._object = Object(attributes.get("name"))
        self.part.objects[id] = self._object

    def _start_mesh(self) -> None:
        if self._has_mesh:
            raise ValueError("the file is damaged: one of its objects has two meshes")
        self._has_mesh = True

    def finish_mesh(self) -> None:
        if self._has_mesh:
            indices = text.whole(self._triangles.array(), "a triangle's index")
            if len(indices):
                self._object.geometry = Geometry(self._vertices.array(), indices)
        self._has_mesh = False
        self._vertices = _Rows()
        self._triangles = _Rows()

    def _reference(self, attributes: Attributes) -> Reference:
        self._file.spend(OBJECT_BYTES, "its items and components")
        part = part_name(attributes.get(_PATH, "")) or self._name
        return Reference((part, attributes["objectid"].strip()), _matrix_of(attributes.get("transform", "")))


def _matrix_of(words: str) -> Array:
    """3MF multiplies row vectors, so it lists our matrix column by column."""
    if not words.strip():
        return _IDENTITY
    numbers = text.xml_numbers(words)
    if len(numbers) != 12:
        raise ValueError(f"the file is damaged: a transform has {len(numbers)} numbers, and needs 12")
    matrix = np.eye(4)
    matrix[:3] = numbers.reshape(4, 3).T
    return matrix
