"""The results of other pickers, checked and turned into hit records."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raypick import _checks, _hits
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._mesh import Mesh
from raypick._methods import PICKING
from raypick._subset import Queryable

Columns = dict[str, NDArray[Any]]

_WIDTHS = {"object": (), "triangle": (), "barycentrics": (3,), "position": (3,), "z": ()}
_SUM_ERROR = 2e-3  # enough for weights that went through float16


def checked(
    results: object, scene: Queryable, shape: tuple[int, ...], taken: Container[str]
) -> dict[str, Columns | Records]:
    """Each result, flat: whole hit records, or the columns that it has. Methods have the `taken` names."""
    if not isinstance(results, Mapping):
        raise TypeError(f"results must be a dict from names to results, not {type(results).__name__}")
    found: dict[str, Columns | Records] = {}
    for name, result in results.items():
        label = f"results[{name!r}]"
        if not isinstance(name, str):
            raise TypeError(f"the names in results must be str, not {type(name).__name__}")
        if name in PICKING or name in taken:
            raise ValueError(f"{label} has the name of one of raypick's methods; give it another")
        if isinstance(result, np.ndarray | np.void) and result.dtype.names:
            found[name] = _from_records(label, np.asarray(result), scene, shape)
        elif isinstance(result, Mapping):
            found[name] = _columns(label, result, scene, shape)
        else:
            cure = "; give each result a name, as in {'mine': {...}}" if name in _WIDTHS else ""
            raise TypeError(
                f"{label} must be hit records or a dict of arrays, not {type(result).__name__}{cure}"
            )
    return found


def _from_records(
    label: str, records: Records, scene: Queryable, shape: tuple[int, ...]
) -> Columns | Records:
    names = set(records.dtype.names or ())
    if records.shape != shape:
        raise ValueError(f"{label} must have the shape of the pixels, {shape}, not {records.shape}")
    if names >= set(_hits.HIT_DTYPE.names or ()):
        whole = np.zeros(records.size, _hits.HIT_DTYPE)
        for name in _hits.HIT_DTYPE.names or ():
            whole[name] = records.reshape(-1)[name]
        _check_ids(label, scene, whole["object"][whole["hit"]], whole["triangle"][whole["hit"]])
        return whole
    given = {key: records[key] for key in _WIDTHS if key in names}
    if {"u", "v"} <= names:
        given["barycentrics"] = np.stack(
            [1 - records["u"] - records["v"], records["u"], records["v"]], axis=-1
        )
    if not given:
        raise ValueError(f"{label} has no field to score; add object, triangle, u and v, or position")
    return _columns(label, given, scene, shape, _hits.are_hits(records).reshape(-1))


def _columns(
    label: str,
    given: Mapping[Any, Any],
    scene: Queryable,
    shape: tuple[int, ...],
    hit: NDArray[np.bool_] | None = None,
) -> Columns:
    if not given or set(given) - set(_WIDTHS):
        raise ValueError(
            f"{label} must have some of the keys {', '.join(_WIDTHS)}, and no others, not {list(given)}"
        )
    columns: Columns = {}
    for key, values in given.items():
        array, wanted = _checks.numeric(f"{label}[{key!r}]", values), shape + _WIDTHS[key]
        if array.shape != wanted:
            raise ValueError(f"{label}[{key!r}] must have shape {wanted}, like the pixels, not {array.shape}")
        columns[key] = array.astype(np.float64).reshape(-1, *_WIDTHS[key])
        if (
            key in ("object", "triangle")
            and not ((columns[key] >= -1) & (columns[key] == np.floor(columns[key]))).all()
        ):
            raise ValueError(f"{label}[{key!r}] must hold whole numbers, with -1 for a miss")
    columns["hit"] = hit = _are_hits(columns) if hit is None else hit

    if "triangle" in columns and "object" not in columns:
        shown = [
            id for id in scene.objects.tolist() if scene.visible(id) and isinstance(scene.mesh(id), Mesh)
        ]
        if len(shown) != 1:
            raise ValueError(
                f"{label} needs 'object' beside 'triangle', since the scene shows {len(shown)} objects"
            )
        columns["object"] = np.full(len(hit), shown[0])
    if "object" in columns:
        _check_ids(label, scene, columns["object"][hit], columns.get("triangle", np.full(len(hit), -1))[hit])
    for key in {"position", "z"} & set(columns):
        if (
            bad := hit & ~np.isfinite(columns[key].reshape(len(hit), math.prod(_WIDTHS[key]))).all(axis=1)
        ).any():
            where = tuple(map(int, np.unravel_index(np.argmax(bad), shape)))
            raise ValueError(f"{label}[{key!r}] must be finite at each hit, but at {where} it is not")
    if "barycentrics" in columns:
        sums = columns["barycentrics"].sum(axis=1)
        if (bad := hit & ~(abs(sums - 1) <= _SUM_ERROR)).any():
            where = tuple(map(int, np.unravel_index(np.argmax(bad), shape)))
            raise ValueError(
                f"{label}['barycentrics'] must sum to 1 at each hit, but at {where} it sums to "
                f"{sums[bad][0]:.6g}"
            )
    return columns


def _are_hits(columns: Columns) -> NDArray[np.bool_]:
    """By the ids, or else by the surest of the rest. Renderers leave a z of 0 or less where they drew
    nothing."""
    if ids := [columns[key] >= 0 for key in ("triangle", "object") if key in columns]:
        return np.asarray(np.all(ids, axis=0))
    if "position" in columns:
        return np.asarray(np.isfinite(columns["position"]).all(axis=1))
    if "z" in columns:
        return np.asarray(np.isfinite(columns["z"]) & (columns["z"] > 0))
    weights = columns["barycentrics"]
    return np.asarray(np.isfinite(weights).all(axis=1) & (weights > 0).any(axis=1))


def _by_object(objects: NDArray[Any]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    order = np.argsort(objects)
    ids, starts = np.unique(objects[order], return_index=True)
    return zip(map(int, ids.tolist()), np.split(order, starts)[1:], strict=True)


def _check_ids(label: str, scene: Queryable, objects: NDArray[Any], triangles: NDArray[Any]) -> None:
    if (unknown := ~np.isin(objects, scene.objects)).any():
        raise ValueError(f"{label} names the object {objects[unknown][0]:.0f}, which the scene does not have")
    for id, rows in _by_object(objects):
        if (last := triangles[rows].max()) >= (count := getattr(scene.mesh(id), "triangle_count", 0)):
            raise ValueError(f"{label} names the triangle {last:.0f}, but object {id} has only {count}")


def as_records(columns: Columns, scene: Queryable, camera: Camera, xy: Doubles, truth: Records) -> Records:
    """What a result does not give is -1 or NaN. Its position is its own, or else where its weights lead, or
    else at its z. Weights that come with no triangle are taken to be on the true one."""
    hit, records = columns["hit"], np.zeros(len(xy), _hits.HIT_DTYPE)
    records["hit"], records["ray"], records["t"] = hit, np.arange(len(xy)), np.where(hit, np.nan, np.inf)
    records["part"] = records["object"] = records["triangle"] = -1
    records["u"] = records["v"] = records["position"] = records["normal"] = np.nan
    for key in ("object", "triangle"):
        if key in columns:
            records[key][hit] = columns[key][hit]
    if "barycentrics" in columns:
        if "triangle" not in columns:
            same = hit & (truth["object"] == records["object"] if "object" in columns else truth["hit"])
            records["object"][same], records["triangle"][same] = (
                truth["object"][same],
                truth["triangle"][same],
            )
        records["u"][hit], records["v"][hit] = columns["barycentrics"][hit, 1:].T

    if "position" in columns:
        records["position"][hit] = columns["position"][hit]
    elif "barycentrics" in columns:
        placed = np.flatnonzero(records["triangle"] >= 0)
        for id, own in _by_object(records["object"][placed]):
            mesh, matrix, rows = scene.mesh(id), scene.transform(id), placed[own]
            records["position"][rows] = (
                mesh.interpolate(records[rows], mesh.vertices) @ matrix[:3, :3].T + matrix[:3, 3]
            )
    points = records["position"]
    if "z" in columns:
        points = camera.unproject(xy, z=np.where(hit, columns["z"], np.nan))
        if not {"position", "barycentrics"} & set(columns):
            records["position"] = points
    records["t"][hit] = np.linalg.norm(points - camera.rays(xy)[0], axis=1)[hit]
    return records


def note_on(name: str, columns: Columns, camera: Camera, truth: Records) -> str:
    notes = []
    if "barycentrics" in columns and "triangle" not in columns:
        notes.append(f"{name} names no triangle, so its weights are taken to be on the true one.")
    if "z" in columns and {"position", "barycentrics"} & set(columns):
        errors = abs(columns["z"] - camera.z(truth["position"]))[columns["hit"] & truth["hit"]]
        if len(errors):
            notes.append(
                f"The position of {name} does not come from its z, which is off by "
                f"{np.median(errors):.2g} at the median and {errors.max():.2g} at most."
            )
    return " ".join(notes)
