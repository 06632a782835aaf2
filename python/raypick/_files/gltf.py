"""glTF 2.0 and GLB: the nodes, and the objects that they place.

trimesh passes over triangle fans, sparse and normalised accessors, and samplers, with no error.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence

import numpy as np

from raypick._files.gltf_meshes import Meshes, Pose
from raypick._files.gltf_storage import DRACO, MESHOPT, Document, Json, extension
from raypick._files.model import Geometry, Placement, PointsOrLinesGeometry
from raypick._files.source import OBJECT_BYTES, ModelFile
from raypick._ranges import Array

# The extensions that are applied here.
_APPLIED = (
    DRACO,
    *MESHOPT,
    "KHR_mesh_quantization",
    "EXT_mesh_gpu_instancing",
    "KHR_node_visibility",
    "CESIUM_RTC",
)
# Those for shading, sound, animation or metadata, which cannot change what a ray meets.
_HARMLESS = re.compile(
    r"[A-Z0-9]+_(materials?_|textures?_|techniques?_|blend$|packing_|lights?_|animation_|audio|xmp|interactivity"
    r"|node_(hover|select)ability|(mesh|instance)_features|(structural|feature)_metadata|primitive_outline)"
)
_AT_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}
_COMPOSED_AT_ONCE = 4096  # so that the work stays in the cache


def read(data: bytes, file: ModelFile) -> list[Placement]:
    try:
        return _placements(Document(data, file))
    # JSON can hold any type anywhere, and a schema check would cost more than the rest of the load.
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"the file is not valid glTF ({type(error).__name__}: {error})") from error


def _placements(document: Document) -> list[Placement]:
    root = document.root
    for name in root.get("extensionsRequired", ()):
        if name not in _APPLIED and not _HARMLESS.match(name):
            raise ValueError(
                f"the file requires the extension {name}, which is not supported; export it without that"
            )
    worlds = _world_matrices(document)
    meshes, centre = Meshes(document, worlds), _centre(root)
    if root.get("nodes"):
        nodes = [
            (root["nodes"][index], worlds[index], visible) for index, visible in _in_scene(document).items()
        ]
    else:
        nodes = [({"mesh": index}, np.eye(4), True) for index in range(len(root.get("meshes", ())))]

    def placed(
        geometries_of: Callable[[int, Pose], Sequence[Geometry | PointsOrLinesGeometry]],
    ) -> list[Placement]:
        placements = []
        for node, world, visible in nodes:
            if "mesh" not in node:
                continue
            mesh = document.item("meshes", node["mesh"])
            pose = Pose(node.get("skin"), tuple(node.get("weights") or mesh.get("weights") or ()))
            geometries = geometries_of(node["mesh"], pose)
            if not geometries:
                continue
            # The joints alone place a skinned mesh.
            matrices = _instances(document, node, world if pose.skin is None else np.eye(4), len(geometries))
            if centre is not None:
                matrices[:, :3, 3] += centre
            name = str(node.get("name") or mesh.get("name") or "") or None
            stacks = [matrices] if len(geometries) == 1 else matrices
            placements += [
                Placement(each, name, stack, visible) for stack in stacks for each in geometries if len(stack)
            ]
        return placements

    surfaces = placed(meshes.of)
    wanted = document.file.wanted.given(bool(surfaces))
    return (
        surfaces + placed(functools.cache(functools.partial(meshes.points_and_lines_of, *wanted)))
        if any(wanted)
        else surfaces
    )


def _centre(root: Json) -> Array | None:
    """What CESIUM_RTC adds to every position. It is given with z up, and the rest of the file has y up."""
    centre = extension(root, "CESIUM_RTC").get("center")
    if centre is None:
        return None
    x, y, z = np.array(centre, np.float64).reshape(3)
    return np.array([x, z, -y])


def _instances(document: Document, node: Json, world: Array, objects_each: int) -> Array:
    """A new (N, 4, 4) array of the places where a node's mesh stands."""
    attributes = extension(node, "EXT_mesh_gpu_instancing").get("attributes")
    count = document.item("accessors", next(iter(attributes.values())))["count"] if attributes else 1
    document.file.spend(OBJECT_BYTES * count * max(objects_each, 1), f"{count:,} more objects")
    if not attributes:
        return world[None].copy()
    columns = {
        name.lower(): document.accessor(index)
        for name, index in attributes.items()
        if name.lower() in _AT_REST
    }
    matrices = _compose(columns, count)
    return matrices if (world == np.eye(4)).all() else np.asarray(world @ matrices)


def _roots(document: Document) -> list[int]:
    nodes = document.root.get("nodes", [])
    children = {child for node in nodes for child in node.get("children", ())}
    return [index for index in range(len(nodes)) if index not in children]


def _descend(document: Document, roots: list[int]) -> dict[int, int | None]:
    """The parent of each node under `roots`, depth first."""
    parents: dict[int, int | None] = {}
    pending: list[tuple[int, int | None]] = [(index, None) for index in reversed(roots)]
    while pending:
        index, parent = pending.pop()
        if index in parents:
            raise ValueError(f"the nodes are not a tree: nodes[{index}] is reached twice")
        parents[index] = parent
        pending += [(child, index) for child in reversed(document.item("nodes", index).get("children", ()))]
    return parents


def _in_scene(document: Document) -> dict[int, bool]:
    """The nodes of the default scene, and whether each is visible."""
    root = document.root
    roots = (
        document.item("scenes", root.get("scene", 0)).get("nodes", [])
        if root.get("scenes")
        else _roots(document)
    )
    visible: dict[int, bool] = {}
    for index, parent in _descend(document, roots).items():
        own = extension(root["nodes"][index], "KHR_node_visibility").get("visible", True)
        visible[index] = bool(own) and (parent is None or visible[parent])
    return visible


def _world_matrices(document: Document) -> Array:
    nodes = document.root.get("nodes", [])
    parents = _descend(document, _roots(document))
    if len(parents) < len(nodes):
        raise ValueError("the nodes are not a tree: they form a cycle")
    columns = {name: [node.get(name, rest) for node in nodes] for name, rest in _AT_REST.items()}
    worlds = _compose({name: np.array(column) for name, column in columns.items() if nodes}, len(nodes))
    for index, parent in parents.items():
        if "matrix" in nodes[index]:
            worlds[index] = np.reshape(nodes[index]["matrix"], (4, 4)).T
        if parent is not None:
            worlds[index] = worlds[parent] @ worlds[index]
    return worlds


def _compose(columns: dict[str, Array], count: int) -> Array:
    """(count, 4, 4) matrices that scale, then rotate, then translate."""
    translation, rotation, scale = (
        np.broadcast_to(np.asarray(columns.get(name, rest)), (count, len(rest))).T
        for name, rest in _AT_REST.items()
    )
    matrices = np.empty((count, 4, 4))
    for start in range(0, count, _COMPOSED_AT_ONCE):
        rows = slice(start, start + _COMPOSED_AT_ONCE)
        matrices[rows] = _entries(
            *(np.array(each[:, rows], np.float64, order="C") for each in (translation, rotation, scale))
        )
    return matrices


def _entries(translation: Array, rotation: Array, scale: Array) -> Array:
    """The same from arrays with a row for each component."""
    lengths = np.sqrt((rotation * rotation).sum(axis=0))
    if (lengths == 0).any():
        raise ValueError("the file is not valid glTF: a rotation is all zeros")
    x, y, z, w = rotation / lengths
    entries = np.zeros((4, 4, len(x)))
    entries[0, :3] = 1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)
    entries[1, :3] = 2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)
    entries[2, :3] = 2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)
    entries[:3, :3] *= scale
    entries[:3, 3], entries[3, 3] = translation, 1
    return entries.transpose(2, 0, 1)
