"""From a description to a `Scene`."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from raypick._data import Contents
from raypick._files.model import Geometry, Placement, PointsOrLinesGeometry
from raypick._mesh import Mesh
from raypick._placeable import Placeable
from raypick._points_and_lines import Lines, Points
from raypick._ranges import Array
from raypick._scene import Scene
from raypick._warning import counted, warn

_IDENTITY = np.eye(4)
_MESH_BYTES = 1 << 14  # what one more mesh counts for against a file's limit, besides its arrays

Described = Geometry | PointsOrLinesGeometry
Spend = Callable[[float, str], None]


def build(placements: list[Placement], source: str, flaws: list[str], spend: Spend | None = None) -> Scene:
    """The flaws, with any that it finds, become one warning, in which `source` names the file or the
    argument."""
    scene = Scene()
    meshes: dict[Described | Placeable, Placeable] = {}
    skipped: Counter[str] = Counter()
    for (geometry, name, visible), alike in itertools.groupby(
        placements, lambda p: (p.geometry, p.name, p.visible)
    ):
        if geometry not in meshes:
            mesh = meshes[geometry] = geometry if isinstance(geometry, Placeable) else _mesh(geometry)
            if mesh._skips and mesh is not geometry:
                skipped.update(_skipped(mesh))
        stacks = [
            (_IDENTITY if each.transform is None else each.transform).reshape(-1, 4, 4) for each in alike
        ]
        matrices = stacks[0] if len(stacks) == 1 else np.concatenate(stacks)
        try:
            ids = scene._place(meshes[geometry], matrices, name)
        except ValueError:
            if isinstance(geometry, Placeable) or not np.isfinite(matrices).all():
                raise
            ids = _place_with_flat(scene, geometry, meshes[geometry], matrices, name, spend)
        if not visible:
            scene.set_visible(np.arange(ids.start, ids.stop), False)
    flaws = flaws + [
        f"{counted(count, noun)} with a vertex that is not finite. Such {noun}s keep their ids, and are "
        "never hit"
        for noun, count in skipped.items()
        if count
    ]
    if flaws:
        warn(f"{source} has {'; and '.join(flaws)}")
    return scene


def _place_with_flat(
    scene: Scene, geometry: Described, mesh: Placeable, matrices: Array, name: str | None, spend: Spend | None
) -> range:
    """Files flatten or hide nodes with a zero scale, which only the vertices can take."""
    is_flat = np.linalg.matrix_rank(matrices[:, :3, :3]) < 3
    if spend:
        size = (
            _MESH_BYTES
            + 8 * geometry.vertices.size
            + 4 * (0 if geometry.indices is None else geometry.indices.size)
        )
        spend(int(is_flat.sum()) * size, "a mesh for each object that has a zero scale")
    for run in np.split(np.arange(len(matrices)), np.flatnonzero(is_flat[1:] | is_flat[:-1]) + 1):
        if is_flat[run[0]]:
            vertices = geometry.vertices @ matrices[run[0], :3, :3].T + matrices[run[0], :3, 3]
            data = partial(_without_normals, mesh)
            ids = scene._place(_mesh(replace(geometry, vertices=vertices, data=data)), _IDENTITY, name)
        else:
            ids = scene._place(mesh, matrices[run], name)
    return range(ids.stop - len(matrices), ids.stop)


def _without_normals(mesh: Placeable) -> Contents:
    store = mesh._store()
    contents = Contents(materials=store.materials, material_indices=store.material_indices)
    for name, (mapping, array) in store.arrays.items():
        if name != "normal":
            getattr(contents, mapping)[name] = array
    return contents


def _skipped(mesh: Placeable) -> dict[str, int]:
    bad = np.asarray(~np.isfinite(mesh.vertices).all(axis=1))
    if not isinstance(mesh, Mesh | Lines):
        return {"point": int(bad.sum())}
    return {"triangle" if isinstance(mesh, Mesh) else "segment": int(bad[mesh.indices].any(axis=1).sum())}


def _mesh(geometry: Described) -> Placeable:
    """Only a mesh that needs to skips invalid triangles, so that deforming another to NaNs stays an error."""
    make: Callable[..., Placeable]
    if isinstance(geometry, Geometry):
        make = partial(
            Mesh,
            geometry.vertices,
            geometry.indices,
            part_offsets=geometry.part_offsets,
            texcoords=geometry.texcoords,
            alpha=geometry.alpha,
        )
    elif geometry.indices is None:
        make = partial(Points, geometry.vertices)
    else:
        make = partial(Lines, geometry.vertices, geometry.indices)
    try:
        mesh = make()
    except ValueError:
        mesh = make(invalid="skip")  # any other fault raises again
    if geometry.data:
        mesh._read_data_later(geometry.data)
    return mesh
