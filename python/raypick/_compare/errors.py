"""The per-pixel measures."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._subset import Queryable

_DECADES = 9  # the most that a log scale spans; smaller errors, and zero, sit at its foot


def barycentric_error(hits: Records, truth: Records) -> Doubles:
    """max(|du|, |dv|). Weights of different triangles cannot be compared, so those give NaN."""
    same = (hits["object"] == truth["object"]) & (hits["triangle"] == truth["triangle"])
    return np.where(same, np.maximum(abs(hits["u"] - truth["u"]), abs(hits["v"] - truth["v"])), np.nan)


def position_error(hits: Records, truth: Records) -> Doubles:
    """The world distance. A miss has a NaN position, which carries through."""
    x, y, z = np.moveaxis(hits["position"] - truth["position"], -1, 0)
    return np.asarray(np.hypot(np.hypot(x, y), z))


def pixel_error(positions: Doubles, camera: Camera, xy: Doubles) -> Doubles:
    """How far from its pixel each of (N, 3) positions projects. One behind the eye is infinitely far."""
    positions = np.ascontiguousarray(positions)
    with np.errstate(invalid="ignore"):
        dx, dy = (camera.project(_finite_or_nan(positions))[0] - xy).T
    errors: Doubles = np.sqrt(dx * dx + dy * dy)
    if camera.is_perspective:
        errors[camera.z(positions) <= 0] = np.inf
    return errors


def _finite_or_nan(values: Doubles) -> Doubles:
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def disagreements(hits: Records, truth: Records) -> dict[str, NDArray[np.bool_]]:
    """The four ways in which ids can differ. A pixel has at most one."""
    both = hits["hit"] & truth["hit"]
    same_object = hits["object"] == truth["object"]
    names_object = hits["object"] >= 0  # another picker's result need not
    names_triangle = hits["triangle"] >= 0  # the depth method does not
    return {
        "missed": truth["hit"] & ~hits["hit"],
        "extra": hits["hit"] & ~truth["hit"],
        "wrong_object": both & names_object & ~same_object,
        "wrong_triangle": same_object & names_triangle & (hits["triangle"] != truth["triangle"]),
    }


def depth_ratio(scene: Queryable, camera: Camera, hits: Records) -> Doubles:
    """For flat records that all hit, the largest clip w of the triangle's corners over the smallest.

    In perspective w is the depth along the view axis; an orthographic camera has one w, and so a ratio of 1.
    """
    objects, triangles = hits["object"], hits["triangle"]
    # Neighbouring pixels often show the same triangle, so each run of them is measured once.
    starts_run = np.ones(len(hits), bool)
    starts_run[1:] = (objects[1:] != objects[:-1]) | (triangles[1:] != triangles[:-1])
    runs = np.flatnonzero(starts_run)
    w = _clip_w(scene, camera, objects[runs], triangles[runs])
    lowest, highest = functools.reduce(np.minimum, w.T), functools.reduce(np.maximum, w.T)
    ratios = np.full(len(runs), np.inf)
    np.divide(highest, lowest, out=ratios, where=lowest > 0)
    np.divide(lowest, highest, out=ratios, where=highest < 0)  # a projection holds up to scale, and sign
    return np.repeat(ratios, np.diff(runs, append=len(hits)))


def _clip_w(scene: Queryable, camera: Camera, objects: NDArray[Any], triangles: NDArray[Any]) -> Doubles:
    """(N, 3): at the corners of each triangle."""
    order = np.argsort(objects)
    ids, starts = np.unique(objects[order], return_index=True)
    world_to_w = camera.projection[3] @ camera.view
    w = np.empty((len(objects), 3))
    for id, rows in zip(ids.tolist(), np.split(order, starts)[1:], strict=True):
        mesh, to_w = scene.mesh(id), world_to_w @ scene.transform(id)
        corners = mesh.vertices.take(mesh.indices.take(triangles[rows], axis=0), axis=0)
        w[rows] = corners @ to_w[:3] + to_w[3]
    return w


def screen_space_bound(ratio: Doubles) -> Doubles:
    """The largest barycentric error that screen-space interpolation makes on a triangle of this depth ratio.

    Along an edge from depth 1 to depth r, the weight b appears as b r / (1 - b + b r). The gap peaks at
    b = 1 / (1 + sqrt(r)).
    """
    root = np.sqrt(ratio)
    return np.asarray((root - 1) / (root + 1))


def log_limits(errors: dict[str, Doubles]) -> tuple[float, float]:
    """Whole decades that hold every method's largest error, and all but the least hundredth of each."""
    positive = [kept for values in errors.values() if (kept := values[(values > 0) & (values < np.inf)]).size]
    if not positive:
        return 10.0**-_DECADES, 1.0
    top = np.ceil(np.log10(max(values.max() for values in positive)))
    foot = np.floor(np.log10(min(np.quantile(values, 0.01) for values in positive)))
    return float(10 ** np.clip(foot, top - _DECADES, top - 1)), float(10**top)
