"""The meshes of a glTF file: their primitives, posed and merged, and their data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from raypick._data import Contents
from raypick._files.gltf_masks import Masks
from raypick._files.gltf_materials import Materials, texcoords_of
from raypick._files.gltf_storage import Document, Json, Weights
from raypick._files.holes import Part, TooLargeError, merge
from raypick._files.model import Geometry, PointsOrLinesGeometry, joined_data
from raypick._files.points_and_lines import lines_of, points_of
from raypick._materials import to_srgb
from raypick._polygons import strips
from raypick._ranges import Array

_POINTS, _LINES, _LINE_LOOP, _LINE_STRIP, _TRIANGLES, _STRIP, _FAN = range(7)
_SOLID_CURE = "; to load masked surfaces as solid, pass holes=False"


@dataclass(frozen=True)
class Pose:
    skin: int | None
    weights: Weights


class Meshes:
    """`worlds` has each node's matrix, for skins."""

    def __init__(self, document: Document, worlds: Array) -> None:
        self._document, self._worlds = document, worlds
        self._masks = Masks(document) if document.file.holes else None
        self._materials = Materials(document)
        self._geometries: dict[tuple[int, Pose], list[Geometry]] = {}

    def of(self, index: int, pose: Pose) -> list[Geometry]:
        """One geometry, unless the mesh has no triangles, or masks that do not fit in one image."""
        if (index, pose) not in self._geometries:
            self._geometries[index, pose] = self._read(self._document.item("meshes", index), pose)
        return self._geometries[index, pose]

    def points_and_lines_of(
        self, points: bool, lines: bool, index: int, pose: Pose
    ) -> list[PointsOrLinesGeometry]:
        """A geometry for each primitive of the wanted kinds."""
        modes = (_POINTS,) * points + (_LINES, _LINE_LOOP, _LINE_STRIP) * lines
        found = []
        for primitive in self._document.item("meshes", index)["primitives"]:
            if (mode := primitive.get("mode")) not in modes or "POSITION" not in primitive["attributes"]:
                continue
            vertices, _ = self._positions(primitive, pose)
            ends = (
                self._document.attribute(primitive, "indices")[:, 0]
                if "indices" in primitive
                else np.arange(len(vertices))
            )
            self._document.file.spend(8 * vertices.size + 32 * len(ends), "its points and lines")
            data = partial(self._colored_data, primitive, len(vertices), pose)
            if mode == _POINTS:
                found += points_of(vertices, ends if "indices" in primitive else None, data)
            elif mode == _LINES and len(ends) % 2:
                raise ValueError(f"the file is damaged: a primitive of mode {mode} has {len(ends)} corners")
            else:
                ends = np.append(ends, ends[:1]) if mode == _LINE_LOOP else ends
                found += lines_of(
                    vertices,
                    ends.reshape(-1, 2) if mode == _LINES else np.stack([ends[:-1], ends[1:]], axis=-1),
                    data,
                )
        return found

    def _colored_data(self, primitive: Json, count: int, pose: Pose) -> dict[str, Array]:
        """Points and lines have no materials, so a material's colour goes into the vertices'."""
        data = self._vertex_data(primitive, count, pose)
        if "material" in primitive:
            colors, own = (
                np.tile(np.array(self._materials.of(primitive).color), (count, 1)),
                data.get("color", np.ones((1, 4))),
            )
            colors[:, : own.shape[1]] *= own
            data["color"] = colors
        return data

    def _read(self, mesh: Json, pose: Pose) -> list[Geometry]:
        surfaces = [item for item in mesh["primitives"] if item.get("mode", _TRIANGLES) >= _TRIANGLES]
        parts = [(item, self._part(item, pose)) for item in surfaces if "POSITION" in item["attributes"]]
        parts = [(item, part) for item, part in parts if len(part.indices)]
        try:
            return [self._merged(parts, pose)] if parts else []
        except TooLargeError:
            pass
        # On its own, each mask repeats through the sampler and need not be unrolled.
        try:
            return [self._merged([part], pose) for part in parts]
        except TooLargeError as error:
            raise ValueError(f"{error}{_SOLID_CURE}") from None

    def _merged(self, parts: list[tuple[Json, Part]], pose: Pose) -> Geometry:
        geometry = merge([part for _, part in parts])
        if geometry.alpha is not None:
            self._document.file.spend(2 * geometry.alpha.size, "its alpha images")
        counts = [(primitive, len(part.vertices)) for primitive, part in parts]
        geometry.data = partial(self._contents, counts, pose, geometry.alpha is not None)
        return geometry

    def _positions(self, primitive: Json, pose: Pose) -> tuple[Array, Array | None]:
        """The posed vertices. A skinned primitive also has the determinant of each vertex's matrix."""
        document, position = self._document, primitive["attributes"]["POSITION"]
        if not document.has_data(position) and not document.is_draco(primitive):
            raise ValueError(f"accessors[{position}] has no data for its positions")
        vertices = document.morphed(primitive, "POSITION", pose.weights)
        if pose.skin is None:
            return vertices, None
        blend = self._blend(primitive, pose.skin, len(vertices))
        return _times(blend[..., :3], vertices) + blend[..., 3], _determinants(blend)

    def _normals(self, primitive: Json, pose: Pose) -> Array:
        normals = self._document.morphed(primitive, "NORMAL", pose.weights)
        if pose.skin is None:
            return normals
        blend = self._blend(primitive, pose.skin, len(normals))
        # The cofactors are the inverse transpose times the determinant, and exist for every matrix.
        cofactors = np.cross(blend[:, [1, 2, 0], :3], blend[:, [2, 0, 1], :3])
        turned = _times(cofactors, normals)
        turned[_determinants(blend) < 0] *= -1
        return np.asarray(turned / np.linalg.norm(turned, axis=1, keepdims=True).clip(1e-300))

    def _part(self, primitive: Json, pose: Pose) -> Part:
        vertices, determinants = self._positions(primitive, pose)
        triangles = self._triangles(primitive, len(vertices))
        self._document.file.spend(8 * vertices.size + 4 * triangles.size, "its meshes")
        if determinants is not None:
            triangles = _right_side_out(triangles, determinants)
        part = Part(vertices, triangles)
        if self._masks:
            try:
                part.mask, part.texcoords = self._masks.of(primitive, pose.weights)
            except ValueError as error:
                raise ValueError(f"{error}{_SOLID_CURE}") from error
        return part

    def _blend(self, primitive: Json, skin_index: int, count: int) -> Array:
        """Each vertex's (3, 4) matrix into the world, with the joints where their nodes stand."""
        skin = self._document.item("skins", skin_index)
        joints = self._worlds[skin["joints"]]
        if "inverseBindMatrices" in skin:
            inverse_binds = self._document.accessor(skin["inverseBindMatrices"]).reshape(-1, 4, 4)
            joints = joints @ inverse_binds[: len(joints)].transpose(0, 2, 1)
        sets = [
            name.removeprefix("JOINTS_") for name in primitive["attributes"] if name.startswith("JOINTS_")
        ]
        if not sets:
            raise ValueError("the file is not valid glTF: a skinned primitive has no joints")
        indices = np.hstack([self._document.attribute(primitive, f"JOINTS_{n}") for n in sets])
        weights = np.hstack([self._document.attribute(primitive, f"WEIGHTS_{n}") for n in sets])
        blend = np.zeros((count, 3, 4))
        for index, weight in zip(indices.T, weights.T, strict=True):
            blend += weight[:, None, None] * joints[index, :3]
        return blend

    def _triangles(self, primitive: Json, vertex_count: int) -> Array:
        is_draco = self._document.is_draco(primitive)
        if "indices" in primitive or is_draco:
            corners = self._document.attribute(primitive, "indices")[:, 0]
            # Checked here, because after merging a stray index would land in the next primitive.
            if (
                corners.dtype.kind == "f"
                or corners.min(initial=0) < 0
                or corners.max(initial=0) >= vertex_count
            ):
                raise ValueError(
                    f"accessors[{primitive.get('indices')}] has an index not among {vertex_count} vertices"
                )
        else:
            corners = np.arange(vertex_count)
        mode = _TRIANGLES if is_draco else primitive.get("mode", _TRIANGLES)  # Draco decodes to a list
        if mode == _STRIP:
            return strips(corners, np.array([len(corners)]))
        if mode == _FAN:
            return np.stack(np.broadcast_arrays(corners[1:-1], corners[2:], corners[:1]), axis=-1)
        if mode != _TRIANGLES or len(corners) % 3:
            raise ValueError(f"the file is damaged: a primitive of mode {mode} has {len(corners)} corners")
        return corners.reshape(-1, 3)

    def _contents(self, primitives: list[tuple[Json, int]], pose: Pose, has_mask: bool) -> Contents:
        """Each primitive comes with its number of vertices."""
        each = [(self._vertex_data(primitive, count, pose), count) for primitive, count in primitives]
        found = Contents(joined_data(each))
        if has_mask:  # or the mask's own coordinates, which are into an atlas, would pass for the file's
            found.vertex_data.setdefault("uv", np.full((sum(count for _, count in primitives), 2), np.nan))
        if any("material" in primitive for primitive, _ in primitives):
            found.materials = [self._materials.of(primitive) for primitive, _ in primitives]
            found.material_indices = np.arange(len(primitives))
        return found

    def _vertex_data(self, primitive: Json, count: int, pose: Pose) -> dict[str, Array]:
        document, data = self._document, {}
        names = [
            name
            for name in primitive["attributes"]
            if not name.startswith(("POSITION", "JOINTS_", "WEIGHTS_", "TANGENT"))
        ]
        for name in ("uv", *names):
            with document.file.optional(f"the attribute {name}"):
                if name == "uv":
                    reference = self._materials.reference_of(primitive)
                    values = texcoords_of(document, primitive, reference, pose.weights)
                elif name == "NORMAL":
                    name, values = "normal", self._normals(primitive, pose)
                elif name == "COLOR_0":
                    name, values = "color", to_srgb(document.morphed(primitive, name, pose.weights))
                elif name != "TEXCOORD_0" or "TEXCOORD_1" in names:
                    values = document.morphed(primitive, name, pose.weights)
                    values = values[:, 0] if values.shape[1] == 1 else values
                else:
                    values = None
                if values is not None and len(values) != count:
                    raise ValueError(f"it has {len(values)} rows for {count} vertices")
                if values is not None:
                    data[name] = values
        if "color" in data and self._materials.is_opaque(primitive):
            data.update(_without_alpha(data["color"]))
        return data


def _without_alpha(colors: Array) -> dict[str, Array]:
    """An alpha that does not show may still be data, such as a weight for wind. So it is kept by a name."""
    if colors.shape[1] != 4 or (colors[:, 3] == 1).all():
        return {}
    opaque = colors.copy()
    opaque[:, 3] = 1
    return {"color": opaque, "alpha": colors[:, 3]}


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("vij,vj->vi", matrices, vectors))


def _determinants(blend: Array) -> Array:
    """Of the linear part of (V, 3, 4) matrices. A negative one mirrors."""
    return np.asarray(np.einsum("vi,vi->v", blend[:, 0, :3], np.cross(blend[:, 1, :3], blend[:, 2, :3])))


def _right_side_out(triangles: Array, determinants: Array) -> Array:
    """Swaps two corners of each triangle that its skin mirrors, so that its front stays its front."""
    is_mirrored = determinants[triangles].sum(axis=1) < 0
    return np.where(is_mirrored[:, None], triangles[:, [0, 2, 1]], triangles)
