"""`Scene.interpolate`, at a cost that follows the hits and not the scene."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from raypick._checks import Records
from raypick._data import Store
from raypick._interpolate import Interpolation, Kind, are_on_triangles, core_entry, require_name
from raypick._objects import Objects
from raypick._placeable import Placeable
from raypick._ranges import Array
from raypick._registry import Registry

# Handing a mesh's data to the core costs about as much as finding the meshes of this many hits.
_HITS_PER_MESH = 1000


def _count_kinds(instance_counts: Mapping[Placeable, int], name: str) -> Counter[Kind]:
    kinds: Counter[Kind] = Counter()
    for mesh, count in instance_counts.items():
        if kind := mesh._source().kind(name):
            kinds[kind] += count
    return kinds


def _kinds_in_whole_scene(registry: Registry, name: str) -> Counter[Kind]:
    """They are kept until objects come or go, or some mesh's data changes."""
    derived, change = registry.derived, Store.latest_change
    kept: tuple[object, Counter[Kind]] | None = derived.get(("kinds", name))
    if kept is None or kept[0] is not change:
        kept = derived["kinds", name] = change, _count_kinds(registry.instance_counts(), name)
    return kept[1]


def _kinds(scene: Objects, name: str) -> Counter[Kind]:
    """How many objects have each kind of data of this name."""
    named, only = scene._named_meshes()
    of_named = _count_kinds(named, name)
    return of_named if only else _kinds_in_whole_scene(scene._registry, name) - of_named


def _triangles_by_mesh(registry: Registry, records: Records) -> dict[Placeable, list[Array]]:
    """The triangles that the hits are on. The core refuses the hits on objects that are gone."""
    on = are_on_triangles(records)
    keys = records["object"][on].astype(np.int64) << 32 | records["triangle"][on]
    keys = np.unique(keys[np.diff(keys, prepend=-1) != 0])  # neighbouring pixels often repeat
    ids, starts = np.unique(keys >> 32, return_index=True)
    found: dict[Placeable, list[Array]] = {}
    for id, triangles in zip(ids.tolist(), np.split(keys & 0xFFFFFFFF, starts)[1:], strict=True):
        if (mesh := registry.meshes.get(id)) is not None:
            found.setdefault(mesh, []).append(triangles)
    return found


def _meshes_of(registry: Registry, records: Records) -> set[Placeable]:
    objects = records["object"]
    ids = np.unique(objects[np.diff(objects, prepend=-1) != 0])
    return {mesh for mesh in map(registry.meshes.get, ids.tolist()) if mesh is not None}


def interpolate_in_scene(scene: Objects, hits: ArrayLike, name: str, nearest: bool) -> Array:
    registry, kinds = scene._registry, _kinds(scene, name)
    if not kinds and name not in ("normal", "polygon"):
        require_name(name, [mesh._source() for mesh in scene._placed()])
    interpolation = Interpolation(name, kinds, hits, with_object=True)
    records = interpolation.records.reshape(-1)

    has_few_meshes = len(registry.instance_counts()) <= 1 + len(records) // _HITS_PER_MESH
    meshes = scene._placed() if has_few_meshes else _meshes_of(registry, records)
    sources = {mesh: mesh._source() for mesh in meshes}
    unused = {mesh: source.unopened_materials() for mesh, source in sources.items() if name == "color"}
    if any(unused.values()):
        for mesh, triangles in _triangles_by_mesh(registry, records).items():
            if unused.get(mesh):
                sources[mesh].warn_of_missing_textures()
                unused[mesh] -= sources[mesh].materials_at(np.concatenate(triangles))
    entries = [
        core_entry(source, name, source.find(name), unused=unused.get(mesh, ()))
        for mesh, source in sources.items()
    ]
    return interpolation.values(scene._handle, entries, nearest)
