"""The per-pixel measures."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._subset import Queryable


def barycentric_error(hits: Records, truth: Records) -> Doubles:
    """max(|du|, |dv|). Weights of different triangles cannot be compared, so those give NaN."""
    same = (hits["object"] == truth["object"]) & (hits["triangle"] == truth["triangle"])
    return np.where(same, np.maximum(abs(hits["u"] - truth["u"]), abs(hits["v"] - truth["v"])), np.nan)


def position_error(hits: Records, truth: Records) -> Doubles:
    """The world distance. A miss has a NaN position, which carries through."""
    x, y, z = np.moveaxis(hits["position"] - truth["position"], -1, 0)
    return np.asarray(np.hypot(np.hypot(x, y), z))


def pixel_error(hits: Records, camera: Camera, xy: Doubles) -> Doubles:
    """How far from its pixel each position projects. One behind the eye is infinitely far."""
    known = np.isfinite(hits["position"]).all(axis=-1)
    errors = np.full(hits.shape, np.nan)
    errors[known] = np.linalg.norm(camera.project(hits["position"][known])[0] - xy[known], axis=-1)
    if camera.is_perspective:
        errors[camera.z(hits["position"]) <= 0] = np.inf
    return errors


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
    """For flat hits, the largest clip w of the triangle's corners over the smallest.

    In perspective w is the depth along the view axis; an orthographic camera has one w, and so a ratio of 1.
    """
    ratio = np.full(len(hits), np.nan)
    rows = np.flatnonzero(hits["hit"])
    rows = rows[np.argsort(hits["object"][rows])]
    objects, starts = np.unique(hits["object"][rows], return_index=True)
    world_to_w = camera.projection[3] @ camera.view
    w = np.empty((len(hits), 3))
    for id, group in zip(objects.tolist(), np.split(rows, starts)[1:], strict=True):
        mesh, to_w = scene.mesh(id), world_to_w @ scene.transform(id)
        w[group] = mesh.vertices[mesh.indices[hits["triangle"][group]]] @ to_w[:3] + to_w[3]
    w = w[rows]
    in_front = (w > 0).all(axis=1) | (w < 0).all(axis=1)  # a projection holds up to scale, and so up to sign
    ratio[rows] = np.inf
    ratio[rows[in_front]] = abs(w[in_front]).max(axis=1) / abs(w[in_front]).min(axis=1)
    return ratio


def screen_space_bound(ratio: Doubles) -> Doubles:
    """The largest barycentric error that screen-space interpolation makes on a triangle of this depth ratio.

    Along an edge from depth 1 to depth r, the weight b appears as b r / (1 - b + b r). The gap peaks at
    b = 1 / (1 + sqrt(r)).
    """
    root = np.sqrt(ratio)
    return np.asarray((root - 1) / (root + 1))
