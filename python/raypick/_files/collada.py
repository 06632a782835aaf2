"""COLLADA, parsed by pycollada. A skinned mesh stands in its bind shape."""

from __future__ import annotations

import io
import math
import re
import warnings
from functools import partial
from typing import Any

import numpy as np

from raypick._camera.matrices import look_at, rotation, unit
from raypick._data import Contents
from raypick._extras import require
from raypick._files import text
from raypick._files.model import Geometry, Placement, from_bottom_left, joined_data, unit_colors
from raypick._files.source import OBJECT_BYTES, ModelFile, short_faces
from raypick._materials import Material, Texture
from raypick._polygons import Triangulation
from raypick._ranges import Array, offsets_of

_WRAPS = {"WRAP": "repeat", "MIRROR": "mirror", "CLAMP": "clamp", "BORDER": "clamp", "NONE": "clamp"}
_LOOKS = re.compile(
    rb"<instance_(?:light|camera)\b[^>]*/>|<(library_(?:images|effects|materials|lights|cameras|animations)"
    rb"|bind_material|instance_light|instance_camera)\b[^>]*(?<!/)>.*?</\1>",
    re.DOTALL,
)
_NODE_COST = 16  # a node takes this many times as long as one more instance


def read(data: bytes, file: ModelFile) -> list[Placement]:
    collada = require("collada", "files")
    if not (source := text.narrow(data)).lstrip().startswith(b"<") or b"<!ENTITY" in source:
        raise ValueError("the file is not COLLADA: it is not plain XML")
    if re.search(rb"<skew\b", source):
        raise ValueError("the file has a skew transform; export it with matrices")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # NumPy before 2.3 only warns of a bad number
            try:
                document = collada.Collada(io.BytesIO(data))
            except collada.DaeError as error:
                # pycollada's own `ignore` goes by the kind of error, and would drop broken geometry too.
                document = collada.Collada(io.BytesIO(_LOOKS.sub(b"", data)))
                file.flaws.append(f"materials, lights or cameras that cannot be read, all left out ({error})")
        return _Reader(collada, document, file).placements()
    except (
        collada.DaeError,
        SyntaxError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        DeprecationWarning,
    ) as error:
        raise ValueError(f"the file is truncated, damaged or not COLLADA ({error})") from None


class _Reader:
    def __init__(self, collada: Any, document: Any, file: ModelFile) -> None:
        self._collada, self._document, self._file = collada, document, file
        self._geometries: dict[tuple[Any, ...], Geometry | None] = {}
        self._textures: dict[str, Texture] = {}
        self._counts: dict[int, int] = {}
        self._dropped = 0

    def placements(self) -> list[Placement]:
        scene = self._document.scene or next(iter(self._document.scenes), None)
        if scene is None:
            found = [
                Placement(each, item.name or item.id)
                for item in self._document.geometries
                if (each := self._geometry(item, []))
            ]
        else:
            count = sum(map(self._count, scene.nodes))
            self._file.spend(_NODE_COST * OBJECT_BYTES * count, f"{count:,} nodes")
            found = [placed for node in scene.nodes for placed in self._place(node, np.eye(4), None)]
        if self._dropped:
            self._file.flaws.append(short_faces(self._dropped))
        return found

    def _count(self, node: Any) -> int:
        """Nodes that instance nodes can double the scene with each line."""
        if id(node) not in self._counts:
            self._counts[id(node)] = 1 + sum(map(self._count, getattr(node, "children", ())))
        return self._counts[id(node)]

    def _place(self, node: Any, world: Array, name: str | None) -> list[Placement]:
        kinds = self._collada.scene
        if isinstance(node, kinds.Node):
            own = node.node if isinstance(node, kinds.NodeNode) else node
            world, name = (
                world @ _matrix_of(own.xmlnode),
                own.xmlnode.get("name") or own.id or name,
            )
            return [placed for child in own.children for placed in self._place(child, world, name)]
        if isinstance(node, kinds.ControllerNode):
            controller = node.controller
            source = getattr(controller, "geometry", None) or controller.source_geometry
            world = world @ np.reshape(getattr(controller, "bind_shape_matrix", np.eye(4)), (4, 4))
        elif isinstance(node, kinds.GeometryNode):
            source = node.geometry
        else:
            return []
        geometry = self._geometry(source, node.materials)
        return [Placement(geometry, name, world)] if geometry else []

    def _geometry(self, source: Any, bindings: list[Any]) -> Geometry | None:
        materials = {binding.symbol: binding.target for binding in bindings}
        key = (id(source), *((symbol, id(target)) for symbol, target in materials.items()))
        if key not in self._geometries:
            self._geometries[key] = self._merge(source, materials)
        return self._geometries[key]

    def _merge(self, source: Any, materials: dict[str, Any]) -> Geometry | None:
        """Each primitive is a part. They share the mesh's one list of vertices."""
        if source.xmlnode.find(f".//{self._document.tag('ph')}") is not None:
            raise ValueError("the file has polygons with holes; export it as triangles")
        kinds = self._collada.triangleset.TriangleSet, self._collada.polylist.Polylist
        primitives = [
            each
            for each in source.primitives
            if isinstance(each, kinds) and each.vertex is not None and len(each)
        ]
        if not primitives:
            return None
        vertices = self._positions(primitives[0])
        corners = [np.ravel(each.vertex_index) for each in primitives]
        sizes = [np.asarray(getattr(each, "vcounts", np.full(len(each), 3))) for each in primitives]
        for each, own, counts in zip(primitives, corners, sizes, strict=True):
            is_strips = each.xmlnode.tag.endswith(("tristrips", "trifans"))
            declared = int(each.xmlnode.get("count", 0))
            if (
                counts.sum() != len(own)
                or counts.min() < 0
                or declared
                > (len(each.xmlnode.findall(self._document.tag("p"))) if is_strips else len(counts))
                or len(each.vertex) != len(vertices)
            ):
                raise ValueError(f"the file is damaged: the counts of the geometry {source.id!r} are wrong")
        split = Triangulation(vertices, np.concatenate(corners), np.concatenate(sizes))
        self._dropped += split.dropped
        self._file.spend(8 * vertices.size + 12 * split.triangle_count, "its meshes")
        parts = offsets_of([np.maximum(counts - 2, 0).sum() for counts in sizes]) if len(sizes) > 1 else None
        data = partial(self._contents, primitives, split, materials)
        return Geometry(vertices, split.by_corner(np.concatenate(corners)), parts, data=data)

    def _positions(self, primitive: Any) -> Array:
        """pycollada keeps float32, and makes NaN zero, so the numbers are read again."""
        source = primitive.sources["VERTEX"][0][4]
        words = source.xmlnode.findtext(self._document.tag("float_array"))
        return text.numbers(text.clean(words.encode())).reshape(len(primitive.vertex), -1)[:, :3]

    def _contents(self, primitives: list[Any], split: Triangulation, materials: dict[str, Any]) -> Contents:
        found = Contents(triangle_data={} if split.is_plain else {"polygon": split.polygons()})
        with self._file.optional("the data of a mesh"):
            data = joined_data([(_corner_data(each), np.size(each.vertex_index)) for each in primitives])
            found.corner_data = {name: split.by_corner(values) for name, values in data.items()}
            if any(each.material in materials for each in primitives):
                found.materials = [self._material(materials.get(each.material)) for each in primitives]
                found.material_indices = np.arange(len(primitives))
        return found

    def _material(self, material: Any) -> Material:
        diffuse = None if material is None else material.effect.diffuse
        if not isinstance(diffuse, self._collada.material.Map):
            return (
                Material()
                if diffuse is None
                else Material(tuple(np.clip([*diffuse, 1][:4], 0.0, 1.0).tolist()))
            )
        sampler, path = diffuse.sampler, diffuse.sampler.surface.image.path
        along_s, along_t = (
            _WRAPS.get((sampler.xmlnode.findtext(f".//{self._document.tag(name)}") or "").strip(), "repeat")
            for name in ("wrap_s", "wrap_t")
        )
        return Material(
            texture=self._textures.setdefault(path, self._file.texture(path)), wraps=(along_s, along_t)
        )


def _corner_data(primitive: Any) -> dict[str, Array]:
    data = {}
    if primitive.normal is not None:
        data["normal"] = primitive.normal[np.ravel(primitive.normal_index)]
    if primitive.texcoordset:
        data["uv"] = from_bottom_left(primitive.texcoordset[0][np.ravel(primitive.texcoord_indexset[0])])
    for offset, _, _, _, source in primitive.sources.get("COLOR", [])[:1]:
        data["color"] = unit_colors(source.data[np.ravel(primitive.index[..., offset])])
    return data


def _matrix_of(node: Any) -> Array:
    """pycollada keeps float32, takes an axis to have unit length, and transposes a lookat."""
    matrix: Array = np.eye(4)
    for child in node:
        kind = str(child.tag).rpartition("}")[2]
        step: Array = np.eye(4)
        if kind not in ("matrix", "translate", "scale", "rotate", "lookat"):
            continue
        numbers = text.numbers(text.clean(child.text.encode()))
        if kind == "matrix":
            step = numbers.reshape(4, 4)
        elif kind == "translate":
            step[:3, 3] = numbers
        elif kind == "scale":
            step[:3, :3] *= numbers
        elif kind == "lookat":
            step = np.linalg.inv(look_at(*numbers.reshape(3, 3))[0])
        elif numbers[:3].any():
            step[:3, :3] = rotation(unit(numbers[:3], ""), math.radians(numbers[3]))
        matrix = matrix @ step
    return matrix
