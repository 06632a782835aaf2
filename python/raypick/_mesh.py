"""Triangle meshes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core, _saving
from raypick._checks import Doubles, Records
from raypick._data import DataMapping, Store
from raypick._indices import index_rows, polygon_lists
from raypick._interpolate import Source, interpolate_on_mesh
from raypick._materials import Material, own_textures
from raypick._methods import SKIPPING, Invalid
from raypick._placeable import Placeable, vertex_rows
from raypick._polygons import Triangulation
from raypick._ranges import Array

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Options(TypedDict, total=False):
    """The keywords of `Mesh`."""

    aabb: ArrayLike | None
    cluster_offsets: ArrayLike | None
    cluster_aabbs: ArrayLike | None
    part_offsets: ArrayLike | None
    texcoords: ArrayLike | None
    alpha: ArrayLike | None
    alpha_cutoff: float
    texture: ArrayLike | None
    vertex_data: Mapping[str, ArrayLike] | None
    corner_data: Mapping[str, ArrayLike] | None
    triangle_data: Mapping[str, ArrayLike] | None
    invalid: Invalid


def _offsets(name: str, offsets: ArrayLike | None, triangles: int) -> NDArray[np.uint32] | None:
    if offsets is None:
        return None
    array = _checks.shaped(name, offsets, ("K + 1",))
    if array.size == 0:
        raise ValueError(f"{name} must run from 0 to the number of triangles, {triangles}, but is empty")
    return _checks.frozen(_checks.unsigned(name, array, triangles + 1, f"{triangles} triangles"))


def _doubles(name: str, value: ArrayLike | None, shape: tuple[Any, ...]) -> Doubles | None:
    return None if value is None else _checks.frozen(_checks.finite(name, value, shape))


def _texcoords(texcoords: ArrayLike | None, vertices: NDArray[Any]) -> Doubles | None:
    """A vertex that is not finite need not have finite texture coordinates."""
    if texcoords is None:
        return None
    array = _checks.shaped("texcoords", texcoords, (len(vertices), 2))
    if not np.isfinite(array).all():
        array = np.where(np.isfinite(array) | np.isfinite(vertices).all(axis=1, keepdims=True), array, 0)
    return _doubles("texcoords", array, array.shape)


def _alpha_image(alpha: ArrayLike | None) -> NDArray[Any] | None:
    if alpha is None:
        return None
    image = _checks.shaped("alpha", alpha, ("H", "W"), "fiub")
    _checks.at_most("alpha", image.size, 2**31 - 1, "texels")
    bad = ~((image >= 0) & (image <= (255 if image.dtype == np.uint8 else 1)))
    if bad.any():
        raise ValueError(
            f"alpha must be uint8, or lie from 0 to 1, but row {_checks.first_row(bad)} does not"
        )
    return _checks.frozen(image)


def _alpha_mask(image: NDArray[Any], cutoff: float) -> NDArray[np.bool_]:
    if image.dtype == np.uint8:
        return np.asarray((np.arange(256) / 255 >= cutoff)[image])
    # In the image's own precision, so that a float32 0.7 is not below a cutoff of 0.7.
    return np.asarray(image >= (image.dtype.type(cutoff) if image.dtype.kind == "f" else cutoff))


def _for_triangles(mapping: str, name: str, values: ArrayLike, split: Triangulation, sizes: Array) -> Array:
    """Data for polygons or their corners, as data for the triangles. `Mesh` judges any other shape."""
    array = _checks.numeric(f"{mapping}[{name!r}]", values, "fiub")
    if mapping == "triangle_data":
        return split.by_polygon(array) if array.shape[:1] == sizes.shape else array
    if array.shape[:2] == (split.triangle_count, 3):
        return array
    if array.ndim > 1 and len(array) == len(sizes) and (sizes == array.shape[1]).all():
        array = array.reshape(math.prod(array.shape[:2]), *array.shape[2:])
    return split.by_corner(array) if array.shape[:1] == (sizes.sum(),) else array


class Mesh(Placeable):
    """Triangles, stored once however often they are placed.

    Args:
        vertices: (V, 3). Like every array, it is copied. The mesh keeps it in float64.
        indices: (T, 3) or flat, counter-clockwise from the front. It may be empty. VTK's flat array of
            cells, which has a count before each face, is refused.
        aabb: (2, 3), the low and the high corner of the box that `frmp` queries. It must hold the
            triangles, apart from float32 rounding. None computes it.
        cluster_offsets: (K + 1,), which cuts the rows of `indices` into clusters: the groups of triangles
            whose boxes `frmp` queries. None computes them.
        cluster_aabbs: (K, 2, 3), the clusters' boxes. None computes them.
        part_offsets: (P + 1,), which cuts the rows into the parts that hits name.
        texcoords: (V, 2), where (0, 0) is the top left corner of `alpha`. That image repeats, and is
            sampled at the nearest texel.
        alpha: an (H, W) image, uint8 or from 0 to 1.
        alpha_cutoff: where `alpha` is below this, there is a hole that rays pass through.
        texture: an image that colours the mesh, as for the property. It needs "uv" data or `texcoords`.
        vertex_data: arrays of shape (V, ...) by name, for `interpolate`.
        corner_data: the same of shape (T, 3, ...), for values that differ across a seam.
        triangle_data: the same of shape (T, ...).
        invalid: a triangle with a vertex that is not finite is an error under "raise". Under "skip" it keeps
            its id and is never hit. A vertex that no triangle uses may be anything.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        indices: ArrayLike,
        *,
        aabb: ArrayLike | None = None,
        cluster_offsets: ArrayLike | None = None,
        cluster_aabbs: ArrayLike | None = None,
        part_offsets: ArrayLike | None = None,
        texcoords: ArrayLike | None = None,
        alpha: ArrayLike | None = None,
        alpha_cutoff: float = 0.5,
        texture: ArrayLike | None = None,
        vertex_data: Mapping[str, ArrayLike] | None = None,
        corner_data: Mapping[str, ArrayLike] | None = None,
        triangle_data: Mapping[str, ArrayLike] | None = None,
        invalid: Invalid = "raise",
    ) -> None:
        self._skips = _checks.choice("invalid", invalid, SKIPPING)
        points = vertex_rows(vertices)
        rows = index_rows(indices, len(points))
        clusters = _offsets("cluster_offsets", cluster_offsets, len(rows))
        box = _doubles("aabb", aabb, (2, 3))
        boxes = _doubles(
            "cluster_aabbs", cluster_aabbs, ("K" if clusters is None else len(clusters) - 1, 2, 3)
        )
        self._cluster_offsets = clusters
        self._part_offsets = _offsets("part_offsets", part_offsets, len(rows))
        self._texcoords = _texcoords(texcoords, points)
        self._alpha = _alpha_image(alpha)
        self._alpha_cutoff = _checks.real("alpha_cutoff", alpha_cutoff)
        if not 0 <= self._alpha_cutoff <= 1:
            raise ValueError(f"alpha_cutoff must lie from 0 to 1, also for a uint8 image, not {alpha_cutoff}")
        mask = None if self._alpha is None else _alpha_mask(self._alpha, self._alpha_cutoff)
        store = Store(len(points), len(rows))
        store.put_all(vertex_data=vertex_data, corner_data=corner_data, triangle_data=triangle_data)
        handle = _core.mesh_create(
            points,
            rows,
            box,
            clusters,
            boxes,
            self._part_offsets,
            self._texcoords,
            mask,
            (0, 0) if mask is None else mask.shape,
            self._skips,
        )
        super().__init__(handle, store)
        if texture is not None:
            self.texture = texture

    @classmethod
    def from_polygons(
        cls, vertices: ArrayLike, polygons: ArrayLike | Sequence[ArrayLike], **options: Unpack[_Options]
    ) -> Mesh:
        """Returns a mesh in which a polygon of k corners is k - 2 consecutive triangles.

        Its triangle data "polygon" says which. A concave one of over four corners needs the `files` extra.

        Args:
            vertices: (V, 3).
            polygons: an (N, k) array, or lists of any lengths, counter-clockwise from the front.
            options: the keywords of `Mesh`. Their offsets count triangles. `triangle_data` may also have a
                row for each polygon, and `corner_data` one for each polygon's corner, flat or (N, k, ...).
        """
        points = vertex_rows(vertices)
        corners, sizes = polygon_lists(polygons, len(points))
        split = Triangulation(points, corners, sizes)
        for mapping in ("corner_data", "triangle_data"):
            given: Any = options.get(mapping)
            if hasattr(given, "items"):
                options[mapping] = {
                    name: _for_triangles(mapping, name, values, split, sizes)
                    for name, values in given.items()
                }
        mesh = cls(points, split.by_corner(corners), **options)
        if "polygon" not in mesh._store().arrays:
            mesh.triangle_data["polygon"] = split.polygons()
        return mesh

    def _has_data(self) -> bool:
        return self._texcoords is not None or super()._has_data()

    def _source(self) -> Source:
        return Source(self._handle, self._store(), self._texcoords, self._part_offsets)

    @property
    def corner_data(self) -> DataMapping:
        """Arrays of shape (T, 3, ...) by name. Setting one checks and copies it."""
        return DataMapping(self._store(), "corner_data")

    @property
    def triangle_data(self) -> DataMapping:
        """Arrays of shape (T, ...) by name. Setting one checks and copies it."""
        return DataMapping(self._store(), "triangle_data")

    @property
    def texture(self) -> NDArray[np.uint8] | None:
        """The image that colours the mesh, as read-only (H, W, 4) sRGB RGBA with its top row first; or None.

        Set it to a Pillow image, or to an array of 1 to 4 channels: floats from 0 to 1, uint16, or other
        integers from 0 to 255. That is copied, in 8 bits, and takes the place of the mesh's materials. Its
        alpha cuts no holes. The texture repeats, unless it replaces one that wraps in another way. Setting
        None takes the textures off.

        Reading it is a `ValueError` if the mesh is from a file that gives it several textures.
        """
        return own_textures.only_texture(self._store().materials)

    @texture.setter
    def texture(self, image: ArrayLike | None) -> None:
        store = self._store()
        if image is None:
            store.put_materials(own_textures.without_textures(store.materials), store.material_indices)
            return
        if self._source().find("uv") is None:
            raise ValueError('a texture needs coordinates: give the mesh "uv" data or texcoords')
        material = own_textures.material_with(image, store.materials)
        store.put_materials([material], [0] * self._source().part_count)

    def interpolate(
        self, hits: ArrayLike, name_or_vertex_values: str | ArrayLike, *, nearest: bool = False
    ) -> Array:
        """Returns this mesh's data at each hit, as `Scene.interpolate` does, but with no transform.

        Args:
            hits: records. Whatever their `object`, they are taken to be on this mesh's triangles.
            name_or_vertex_values: a name, or (V, ...) values. Other vertices carry the hits to that shape.
            nearest: blends nothing, as labels need: each hit takes its nearest corner, and its nearest texel.
        """
        return interpolate_on_mesh(self._source(), hits, name_or_vertex_values, nearest)

    @property
    def indices(self) -> NDArray[np.int32]:
        """(T, 3), in the caller's order, read-only."""
        return np.frombuffer(self._read("indices"), np.int32).reshape(-1, 3)

    @property
    def cluster_aabbs(self) -> Doubles:
        """(K, 2, 3), read-only: the low and the high corner of each cluster's box."""
        return np.frombuffer(self._read("cluster_aabbs"), np.float64).reshape(-1, 2, 3)

    @property
    def triangle_clusters(self) -> NDArray[np.int32]:
        """(T,), read-only: each triangle's row of `cluster_aabbs`."""
        return np.frombuffer(self._read("triangle_clusters"), np.int32)

    @property
    def part_offsets(self) -> NDArray[np.uint32] | None:
        """The offsets that were given, read-only; or None."""
        return self._part_offsets

    @property
    def triangle_count(self) -> int:
        """The number of rows in `indices`."""
        return _core.mesh_describe(self._handle)[1]

    @property
    def closed(self) -> bool:
        """Whether every edge, matched by coordinates, lies in an even number of triangles.

        A triangle that is stored twice counts once, unless it is a wall between two solids.
        """
        return any(self._read("closed"))

    def self_intersections(self) -> Records:
        """Returns a record of `INTERSECTION_DTYPE` for each pair of this mesh's triangles that intersect.

        Triangles that only share a corner or an edge, by coordinates, do not. Copies of a triangle do. The
        records are sorted by triangles, their `objects` are -1, and `segment` is in the mesh's coordinates.
        """
        return _core.self_intersections(self._handle)

    def __repr__(self) -> str:
        vertices, triangles, _ = _core.mesh_describe(self._handle)
        parts = "" if self._part_offsets is None else f", {len(self._part_offsets) - 1:,} parts"
        holes = "" if self._alpha is None else ", with holes"
        return f"<raypick.Mesh: {vertices:,} vertices, {triangles:,} triangles{parts}{holes}>"

    def __getstate__(self) -> dict[str, Any]:
        # A copy with no cache of its own: pickling leaves no second set of arrays behind.
        view = object.__new__(Mesh)
        view._handle, store = self._handle, self._store()
        while True:  # until no other thread deformed it meanwhile
            view._copies = {}
            before = _core.mesh_describe(self._handle)
            state = _saving.stamped(
                vertices=view.vertices,
                indices=view.indices,
                aabb=view.aabb,
                cluster_offsets=self._cluster_offsets,
                cluster_aabbs=None if self._cluster_offsets is None else view.cluster_aabbs,
                part_offsets=self._part_offsets,
                texcoords=self._texcoords,
                alpha=self._alpha,
                alpha_cutoff=self._alpha_cutoff,
                invalid="skip" if self._skips else "raise",
                **{mapping: dict(DataMapping(store, mapping)) for mapping in store.leading},
                materials=[material.saved() for material in store.materials],
                material_indices=store.material_indices,
            )
            if _core.mesh_describe(self._handle) == before:
                return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = _saving.opened(state)
        materials, parts = arguments.pop("materials", []), arguments.pop("material_indices", [0])
        Mesh.__init__(self, **arguments)
        self._store().put_materials([Material.restored(material) for material in materials], parts)
