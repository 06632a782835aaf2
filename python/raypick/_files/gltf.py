"""glTF 2.0 and GLB: nodes, meshes and primitives.

trimesh passes over triangle fans, sparse and normalised accessors, and samplers, with no error.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from raypick._files.gltf_data import Document, Json, extension
from raypick._files.gltf_masks import Masks
from raypick._files.holes import Part, TooLargeError, merge
from raypick._files.model import Geometry, Placement
from raypick._polygons import strips
from raypick._ranges import Array

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_DRACO = "KHR_draco_mesh_compression"
_COMPRESSIONS = {_DRACO: "Draco", "EXT_meshopt_compression": "meshopt", "KHR_meshopt_compression": "meshopt"}
# Prefixes of the extensions that are applied here or cannot change what a ray meets.
_UNDERSTOOD = (
    "KHR_mesh_quantization",
    "EXT_mesh_gpu_instancing",
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "EXT_lights_",
    "KHR_animation_",
    "KHR_xmp",
    "MSFT_texture_",
)
_AT_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}
_SOLID_CURE = "; to load masked surfaces as solid, pass holes=False"


def read(data: bytes, path: Path, holes: bool = True) -> list[Placement]:
    try:
        return _Reader(Document(data, path.parent), holes).placements()
    # JSON can hold any type anywhere, and a schema check would cost more than the rest of the load.
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"the file is not valid glTF ({type(error).__name__}: {error})") from error


def _compressed(name: str) -> ValueError:
    return ValueError(f"the file is {_COMPRESSIONS[name]}-compressed ({name}); export it without compression")


class _Reader:
    def __init__(self, document: Document, holes: bool) -> None:
        for name in document.root.get("extensionsRequired", ()):
            if name in _COMPRESSIONS:
                raise _compressed(name)
            if not name.startswith(_UNDERSTOOD):
                raise ValueError(f"the file requires the extension {name}, which is not supported")
        self._document = document
        self._masks = Masks(document) if holes else None
        self._worlds = _world_matrices(document)
        self._geometries: dict[tuple[int, int | None, tuple[float, ...]], list[Geometry]] = {}

    def placements(self) -> list[Placement]:
        root = self._document.root
        if root.get("nodes"):
            nodes = [(root["nodes"][index], self._worlds[index]) for index in _shown(self._document)]
        else:
            nodes = [({"mesh": index}, np.eye(4)) for index in range(len(root.get("meshes", ())))]
        return [placed for node, world in nodes if "mesh" in node for placed in self._place(node, world)]

    def _place(self, node: Json, world: Array) -> list[Placement]:
        mesh = self._document.item("meshes", node["mesh"])
        skin, weights = node.get("skin"), tuple(node.get("weights") or mesh.get("weights") or ())
        key = (node["mesh"], skin, weights)
        if key not in self._geometries:
            self._geometries[key] = self._mesh(mesh, skin, weights)

        if skin is not None:
            # The joints alone place a skinned mesh.
            world = np.eye(4)
        transforms = world[None]
        if instances := extension(node, "EXT_mesh_gpu_instancing").get("attributes"):
            columns = {name.lower(): self._document.accessor(index) for name, index in instances.items()}
            transforms = world @ _compose(columns, len(next(iter(columns.values()))))
        name = str(node.get("name") or mesh.get("name") or "") or None
        return [Placement(shape, name, matrix) for matrix in transforms for shape in self._geometries[key]]

    def _mesh(self, mesh: Json, skin: int | None, weights: tuple[float, ...]) -> list[Geometry]:
        surfaces = [item for item in mesh["primitives"] if item.get("mode", _TRIANGLES) >= _TRIANGLES]
        parts = [self._part(item, skin, weights) for item in surfaces if "POSITION" in item["attributes"]]
        parts = [part for part in parts if len(part.indices)]
        try:
            return [merge(parts)] if parts else []
        except TooLargeError:
            pass
        # On its own, each mask repeats through the sampler and need not be unrolled.
        try:
            return [merge([part]) for part in parts]
        except TooLargeError as error:
            raise ValueError(f"{error}{_SOLID_CURE}") from None

    def _part(self, primitive: Json, skin: int | None, weights: tuple[float, ...]) -> Part:
        document, position = self._document, primitive["attributes"]["POSITION"]
        if not {"bufferView", "sparse"} & document.item("accessors", position).keys():
            if _DRACO in primitive.get("extensions", ()):
                raise _compressed(_DRACO)
            raise ValueError(f"accessors[{position}] has no data for its positions")
        vertices = document.accessor(position)
        for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
            if weight and "POSITION" in target:
                vertices = vertices + weight * document.accessor(target["POSITION"]).astype(np.float64)
        if skin is not None:
            vertices = self._skinned(vertices, primitive["attributes"], document.item("skins", skin))

        part = Part(vertices, self._triangles(primitive, len(vertices)))
        if self._masks:
            try:
                part.mask, part.texcoords = self._masks.of(primitive)
            except ValueError as error:
                raise ValueError(f"{error}{_SOLID_CURE}") from error
        return part

    def _triangles(self, primitive: Json, vertex_count: int) -> Array:
        if "indices" in primitive:
            corners = self._document.accessor(primitive["indices"])[:, 0]
            # Checked here, because after merging a stray index would land in the next primitive.
            if (
                corners.dtype.kind == "f"
                or corners.min(initial=0) < 0
                or corners.max(initial=0) >= vertex_count
            ):
                raise ValueError(
                    f"accessors[{primitive['indices']}] has an index not among {vertex_count} vertices"
                )
        else:
            corners = np.arange(vertex_count)
        mode = primitive.get("mode", _TRIANGLES)
        if mode == _STRIP:
            return strips(corners, np.array([len(corners)]))
        if mode == _FAN:
            return np.stack(np.broadcast_arrays(corners[1:-1], corners[2:], corners[:1]), axis=-1)
        if mode != _TRIANGLES or len(corners) % 3:
            raise ValueError(f"the file is damaged: a primitive of mode {mode} has {len(corners)} corners")
        return corners.reshape(-1, 3)

    def _skinned(self, vertices: Array, attributes: Json, skin: Json) -> Array:
        """The vertices in the world, with the joints where their nodes stand."""
        joints = self._worlds[skin["joints"]]
        if "inverseBindMatrices" in skin:
            inverse_binds = self._document.accessor(skin["inverseBindMatrices"]).reshape(-1, 4, 4)
            joints = joints @ inverse_binds[: len(joints)].transpose(0, 2, 1)
        sets = [name.removeprefix("JOINTS_") for name in attributes if name.startswith("JOINTS_")]
        if not sets:
            raise ValueError("the file is not valid glTF: a skinned primitive has no joints")
        indices = np.hstack([self._document.accessor(attributes[f"JOINTS_{n}"]) for n in sets])
        weights = np.hstack([self._document.accessor(attributes[f"WEIGHTS_{n}"]) for n in sets])
        blend = np.zeros((len(vertices), 3, 4))
        for index, weight in zip(indices.T, weights.T, strict=True):
            blend += weight[:, None, None] * joints[index, :3]
        posed: Array = np.einsum("vij,vj->vi", blend[..., :3], vertices) + blend[..., 3]
        return posed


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


def _shown(document: Document) -> list[int]:
    """The nodes of the default scene."""
    if not document.root.get("scenes"):
        return list(_descend(document, _roots(document)))
    return list(_descend(document, document.item("scenes", document.root.get("scene", 0)).get("nodes", [])))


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
        np.broadcast_to(np.asarray(columns.get(name, rest), np.float64), (count, len(rest)))
        for name, rest in _AT_REST.items()
    )
    lengths = np.linalg.norm(rotation, axis=1, keepdims=True)
    if (lengths == 0).any():
        raise ValueError("the file is not valid glTF: a rotation is all zeros")
    x, y, z, w = (rotation / lengths).T
    turn = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    matrices = np.zeros((count, 4, 4))
    matrices[:, :3, :3] = np.transpose(turn, (2, 0, 1)) * scale[:, None]
    matrices[:, :3, 3] = translation
    matrices[:, 3, 3] = 1
    return matrices
