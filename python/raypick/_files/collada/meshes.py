"""The faces, lines and data of one COLLADA <mesh>."""

from __future__ import annotations

import warnings
from functools import cached_property, partial
from typing import Any

import numpy as np

from raypick._data import Contents
from raypick._extras import require
from raypick._files.collada.document import Document, Element, kind_of, whole_attribute
from raypick._files.collada.materials import Binding
from raypick._files.model import Geometry, PointsOrLinesGeometry, from_bottom_left, joined_data, unit_colors
from raypick._files.points_and_lines import lines_of, points_of, segments_of
from raypick._files.source import ModelFile
from raypick._materials import Material
from raypick._polygons import Triangulation
from raypick._ranges import Array, offsets_of

Primitive = Any  # of pycollada

_FACES = ("triangles", "tristrips", "trifans", "polylist", "polygons")
_LINES = ("lines", "linestrips")
_ONE_TO_A_LIST = ("tristrips", "trifans", "polygons", "linestrips")  # their count is that of their <p>s
# The names that pycollada expects of the columns of each input.
_COLUMNS = {"POSITION": "XYZ", "VERTEX": "XYZ", "NORMAL": "XYZ", "TEXCOORD": "ST", "COLOR": "RGBA"}
_UNBOUND = Binding(Material())


class Library:
    """pycollada, with the empty document that its readers of primitives ask for."""

    def __init__(self, document: Document) -> None:
        self.collada = require("collada", "files")
        unknown_input = self.collada.common.DaeUnsupportedError
        self._context = self.collada.Collada(ignore=[unknown_input])
        self._context.tag = document.tag

    def primitive(self, element: Element, sources: dict[str, Any]) -> Primitive:
        readers = {
            "polylist": self.collada.polylist.Polylist,
            "polygons": self.collada.polygons.Polygons,
            "linestrips": self.collada.polygons.Polygons,  # they are laid out alike
            "lines": self.collada.lineset.LineSet,
        }
        reader = readers.get(kind_of(element), self.collada.triangleset.TriangleSet)
        try:
            with warnings.catch_warnings():
                # NumPy before 2.3 only warns of a word that is not a number, and drops the rest.
                warnings.filterwarnings("error", "string or file could not be read", DeprecationWarning)
                return reader.load(self._context, sources, element)
        except (
            self.collada.DaeError,
            DeprecationWarning,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
        ) as error:
            raise ValueError(
                f"the file is damaged: one <{kind_of(element)}> cannot be read ({error})"
            ) from None


class Mesh:
    def __init__(self, element: Element, document: Document, library: Library, file: ModelFile) -> None:
        self.dropped = 0  # faces of under three corners
        self._element = element
        self._document = document
        self._library = library
        self._file = file
        self._id = element.getparent().get("id")
        self._source_elements = {each.get("id"): each for each in element.iterfind("{*}source")}
        self._sources: dict[str, Any] = {}

    def faces(self, bindings: dict[str, Binding]) -> list[Geometry]:
        """Each primitive is a part. They share the mesh's one list of vertices."""
        if self._element.find("{*}polygons/{*}ph") is not None:
            raise ValueError("the file has polygons with holes; export it as triangles")
        primitives = self._faces
        if not primitives:
            return []
        vertices = primitives[0].vertex
        corners = np.concatenate([np.ravel(each.vertex_index) for each in primitives])
        sizes = [_sizes(each) for each in primitives]
        split = Triangulation(vertices, corners, np.concatenate(sizes))
        self.dropped = split.dropped
        self._file.spend(8 * vertices.size + 12 * split.triangle_count, "its meshes")
        parts = offsets_of([np.maximum(counts - 2, 0).sum() for counts in sizes]) if len(sizes) > 1 else None
        data = partial(_contents, primitives, split, bindings, self._file)
        return [Geometry(vertices, split.by_corner(corners), parts, data=data)]

    def lines(self, bindings: dict[str, Binding]) -> list[PointsOrLinesGeometry]:
        primitives = self._lines
        if not primitives:
            return []
        vertices = primitives[0].vertex
        segments = [segments_of(np.ravel(each.vertex_index), _sizes(each))[0] for each in primitives]
        counts = list(map(len, segments))
        self._file.spend(8 * vertices.size + 16 * sum(counts), "its lines")
        segment_data = {}
        if any(each.material in bindings for each in primitives):
            colors = [bindings.get(each.material, _UNBOUND).material.color for each in primitives]
            segment_data["color"] = np.repeat(colors, counts, axis=0)
        data = self._vertex_data(len(vertices))
        return lines_of(vertices, np.concatenate(segments), lambda: data, segment_data)

    def points(self) -> list[PointsOrLinesGeometry]:
        """COLLADA has no primitive for points, so a cloud is written as a mesh with nothing but vertices."""
        positions = self._vertex_sources.get("POSITION")
        if positions is None or self._faces or self._lines:
            return []
        data = self._vertex_data(len(positions))
        return points_of(positions.data, None, lambda: data)

    @cached_property
    def _faces(self) -> list[Primitive]:
        return self._primitives(_FACES)

    @cached_property
    def _lines(self) -> list[Primitive]:
        return self._primitives(_LINES)

    def _primitives(self, kinds: tuple[str, ...]) -> list[Primitive]:
        """Those of these kinds that are not empty."""
        wrong_counts = ValueError(f"the file is damaged: the counts of the geometry {self._id!r} are wrong")
        primitives: list[Primitive] = []
        for element in self._element.iterchildren(*(f"{{*}}{kind}" for kind in kinds)):
            declared = whole_attribute(element, "count", 0)
            lists = element.findall("{*}p")
            if not any((each.text or "").strip() for each in lists):
                if declared:
                    raise wrong_counts
                continue
            primitive = self._library.primitive(element, self._sources_of(element))
            if primitive.vertex is None:
                raise ValueError(f"the file is damaged: the geometry {self._id!r} has no positions")
            sizes = _sizes(primitive)
            found = len(lists) if kind_of(element) in _ONE_TO_A_LIST else len(sizes)
            if declared > found or sizes.sum() != np.size(primitive.vertex_index) or sizes.min() < 0:
                raise wrong_counts
            if primitives and primitive.vertex is not primitives[0].vertex:
                raise ValueError(f"the file is damaged: the geometry {self._id!r} has two lists of vertices")
            primitives.append(primitive)
        return primitives

    def _sources_of(self, primitive: Element) -> dict[str, Any]:
        """By id, as pycollada takes them: the <vertices> are a dict of their sources by semantic."""
        sources = {source.id: source for source in self._vertex_sources.values()}
        for each in primitive.iterfind("{*}input"):
            id = each.get("source", "").removeprefix("#")
            sources[id] = self._vertex_sources if id == self._vertices_id else self._source(each)
        return sources

    @cached_property
    def _vertices_id(self) -> str | None:
        vertices = self._element.find("{*}vertices")
        return None if vertices is None else str(vertices.get("id"))

    @cached_property
    def _vertex_sources(self) -> dict[str, Any]:
        inputs = self._element.iterfind("{*}vertices/{*}input")
        return {each.get("semantic"): self._source(each) for each in inputs}

    def _source(self, input: Element) -> Any:
        id = input.get("source", "").removeprefix("#")
        if id not in self._sources:
            element = self._source_elements.get(id)
            if element is None:
                element = self._document.follow(input.get("source"), "source")
            names = _COLUMNS.get(input.get("semantic"), "XYZ")
            rows = np.ascontiguousarray(self._document.rows(element)[:, : len(names)])
            columns = tuple(names[: rows.shape[1]])
            self._sources[id] = self._library.collada.source.FloatSource(id, rows, columns, element)
        return self._sources[id]

    def _vertex_data(self, count: int) -> dict[str, Array]:
        arrays = {semantic: source.data for semantic, source in self._vertex_sources.items()}
        return _named({semantic: rows for semantic, rows in arrays.items() if len(rows) == count})


def _sizes(primitive: Primitive) -> Array:
    """How many corners each of its faces or lines has."""
    if hasattr(primitive, "vcounts"):
        return np.asarray(primitive.vcounts)
    return np.full(len(primitive), primitive.vertex_index.shape[-1])


def _named(by_semantic: dict[str, Array]) -> dict[str, Array]:
    data = {}
    if "NORMAL" in by_semantic:
        data["normal"] = by_semantic["NORMAL"]
    if "TEXCOORD" in by_semantic:
        data["uv"] = from_bottom_left(by_semantic["TEXCOORD"])
    if "COLOR" in by_semantic:
        data["color"] = unit_colors(by_semantic["COLOR"])
    return data


def _corner_data(primitive: Primitive, uv_set: str | None) -> dict[str, Array]:
    """The first input of each semantic, but the texture coordinates of `uv_set` if there are any."""
    by_semantic = {}
    for semantic in ("NORMAL", "TEXCOORD", "COLOR"):
        # An input is its offset, semantic, URL, set and source.
        inputs = primitive.sources.get(semantic, [])
        if semantic == "TEXCOORD" and uv_set is not None:
            inputs = [each for each in inputs if each[3] == uv_set] or inputs
        if inputs:
            offset, _, _, _, source = inputs[0]
            indices = np.ravel(primitive.index[..., offset])
            if indices.min() < 0:
                raise ValueError(f"an index of its {semantic} input is negative")
            by_semantic[semantic] = source.data[indices]
    return _named(by_semantic)


def _contents(
    primitives: list[Primitive], split: Triangulation, bindings: dict[str, Binding], file: ModelFile
) -> Contents:
    found = Contents(triangle_data={} if split.is_plain else {"polygon": split.polygons()})
    bound = [bindings.get(each.material, _UNBOUND) for each in primitives]
    if any(each.material in bindings for each in primitives):
        found.materials = [binding.material for binding in bound]
        found.material_indices = np.arange(len(primitives))
    with file.optional("the data of a mesh"):
        pieces = [
            (_corner_data(each, binding.uv_set), np.size(each.vertex_index))
            for each, binding in zip(primitives, bound, strict=True)
        ]
        found.corner_data = {name: split.by_corner(values) for name, values in joined_data(pieces).items()}
    return found
