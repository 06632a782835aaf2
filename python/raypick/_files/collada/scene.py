"""The geometries that a COLLADA scene places. A skinned mesh stands in its bind shape."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from raypick._camera.matrices import look_at, rotation, unit
from raypick._files import text
from raypick._files.collada.document import Document, Element, kind_of
from raypick._files.collada.materials import Binding, Materials
from raypick._files.collada.meshes import Library, Mesh
from raypick._files.model import Geometry, Placement, PointsOrLinesGeometry
from raypick._files.nesting import count_below
from raypick._files.source import OBJECT_BYTES, ModelFile, short_faces
from raypick._ranges import Array
from raypick._warning import counted

_NODE_COST = 16  # a node takes this many times as long as one more instance
_MAX_CONTROLLERS = 16  # in a chain, which is usually a skin over a morph, and may be a circle
_NUMBER_COUNTS = {"matrix": 16, "translate": 3, "scale": 3, "rotate": 4, "lookat": 9}
_CHILDREN = ("{*}node", "{*}instance_node", "{*}instance_geometry", "{*}instance_controller")


@dataclass(eq=False)
class _Shape:
    """A mesh with its materials. Its instances share their arrays."""

    mesh: Mesh
    bindings: dict[str, Binding]


@dataclass(eq=False)
class _Instance:
    shape: _Shape
    name: str | None
    world: Array


def read(data: bytes, file: ModelFile) -> list[Placement]:
    scene = _Scene(Document(data, file), file)
    instances = list(scene.instances())
    found = _placements(instances, Mesh.faces)
    points, lines = file.wanted.given(bool(found))
    if lines:
        found += _placements(instances, Mesh.lines)
    if points:
        found += _placements(instances, lambda mesh, bindings: mesh.points())
    file.flaws += scene.flaws()
    return found


def _placements(
    instances: list[_Instance],
    convert: Callable[[Mesh, dict[str, Binding]], Sequence[Geometry | PointsOrLinesGeometry]],
) -> list[Placement]:
    shapes = dict.fromkeys(each.shape for each in instances)
    geometries = {shape: convert(shape.mesh, shape.bindings) for shape in shapes}
    return [
        Placement(geometry, each.name, each.world)
        for each in instances
        for geometry in geometries[each.shape]
    ]


class _Scene:
    def __init__(self, document: Document, file: ModelFile) -> None:
        self._document = document
        self._file = file
        self._library = Library(document)
        self._materials = Materials(document, file)
        self._meshes: dict[Element, Mesh | None] = {}  # by <geometry>, with None for one that is not a mesh
        self._shapes: dict[tuple[Mesh, frozenset[tuple[str, Binding]]], _Shape] = {}

    def instances(self) -> Iterator[_Instance]:
        """Depth first. With no scene at all, every geometry stands where it is."""
        root = self._document.root
        chosen = root.find("{*}scene/{*}instance_visual_scene")
        scene = root.find("{*}library_visual_scenes/{*}visual_scene")
        if chosen is not None:
            scene = self._document.follow(chosen.get("url"), "visual_scene")
        if scene is not None:
            yield from self._instances_in(scene)
            return
        for geometry in root.iterfind("{*}library_geometries/{*}geometry"):
            if mesh := self._mesh(geometry):
                yield _Instance(_Shape(mesh, {}), geometry.get("name") or geometry.get("id"), np.eye(4))

    def flaws(self) -> list[str]:
        flaws = self._materials.flaws()
        if others := sum(mesh is None for mesh in self._meshes.values()):
            flaws.append(f"{counted(others, 'spline')} or other geometry that is not a mesh, left out")
        if dropped := sum(mesh.dropped for mesh in self._meshes.values() if mesh):
            flaws.append(short_faces(dropped))
        return flaws

    def _instances_in(self, scene: Element) -> Iterator[_Instance]:
        children_of = cache(self._children)
        matrix_of = cache(_matrix_of)
        shape_of = cache(self._shape)
        count = count_below(scene, children_of)
        self._file.spend(_NODE_COST * OBJECT_BYTES * count, f"{count:,} nodes")
        pending: list[tuple[Element, Array, str | None]]
        pending = [(node, np.eye(4), None) for node in reversed(children_of(scene))]
        while pending:
            element, world, name = pending.pop()
            if kind_of(element) == "node":
                world = world @ matrix_of(element)
                name = element.get("name") or element.get("id") or name
                pending += [(child, world, name) for child in reversed(children_of(element))]
                continue
            shape, bind_shape = shape_of(element)
            if shape:
                yield _Instance(shape, name, world @ bind_shape)

    def _children(self, element: Element) -> list[Element]:
        """Nodes, and instances of geometries and controllers. Lights and cameras are never looked at."""
        return [
            self._document.follow(child.get("url"), "node") if kind_of(child) == "instance_node" else child
            for child in element.iterchildren(*_CHILDREN)
        ]

    def _shape(self, instance: Element) -> tuple[_Shape | None, Array]:
        """Also returns the transform of the skins that lie between the instance and its geometry."""
        element = self._document.follow(instance.get("url"), kind_of(instance).removeprefix("instance_"))
        matrix: Array = np.eye(4)
        for _ in range(_MAX_CONTROLLERS):
            if kind_of(element) == "geometry":
                return self._shared_shape(element, self._materials.bound_by(instance)), matrix
            deformer = next(element.iterchildren("{*}skin", "{*}morph"), None)
            if deformer is None:
                break
            bind_shape = deformer.find("{*}bind_shape_matrix")
            if bind_shape is not None:
                matrix = matrix @ _step("matrix", bind_shape.text)
            element = self._document.follow(deformer.get("source"), "geometry", "controller")
        raise ValueError(f"the file is damaged: the controller {element.get('id')!r} leads to no geometry")

    def _shared_shape(self, geometry: Element, bindings: dict[str, Binding]) -> _Shape | None:
        mesh = self._mesh(geometry)
        if mesh is None:
            return None
        return self._shapes.setdefault((mesh, frozenset(bindings.items())), _Shape(mesh, bindings))

    def _mesh(self, geometry: Element) -> Mesh | None:
        if geometry not in self._meshes:
            element = geometry.find("{*}mesh")
            mesh = None if element is None else Mesh(element, self._document, self._library, self._file)
            self._meshes[geometry] = mesh
        return self._meshes[geometry]


def _matrix_of(node: Element) -> Array:
    matrix: Array = np.eye(4)
    for child in node:
        kind = kind_of(child)
        if kind == "skew":
            raise ValueError("the file has a skew transform; export it with matrices")
        if kind in _NUMBER_COUNTS:
            matrix = matrix @ _step(kind, child.text)
    return matrix


def _step(kind: str, words: str | None) -> Array:
    numbers = text.xml_numbers(words)
    if len(numbers) != _NUMBER_COUNTS[kind]:
        raise ValueError(
            f"the file is damaged: a <{kind}> has {len(numbers)} numbers, and needs {_NUMBER_COUNTS[kind]}"
        )
    step: Array = np.eye(4)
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
    return step
