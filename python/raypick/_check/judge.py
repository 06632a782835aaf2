"""Judges a float32 method's hits by the scene's own arrays, ray by ray.

Every hit must lie on its ray and on the triangle that it names, to within the method's rounding. Every exact
hit in front of it must be shown to lie within that rounding of an edge, a hole, an end of the ray or a tie.
There is no allowance for a share of wrong answers.
"""

from __future__ import annotations

import numpy as np

from raypick._check.pairs import Mismatch, Pairs, Rays, length, require
from raypick._mesh import Mesh
from raypick._methods import RASTER, Faces
from raypick._ranges import Array
from raypick._scene import Scene


def _require_blank(hits: Array, fields: tuple[str, ...], what: str) -> None:
    for field in fields:
        blank = np.isnan(hits[field]) if hits[field].dtype.kind == "f" else hits[field] == -1
        require(blank.all(axis=tuple(range(1, blank.ndim))), hits["ray"], f"{what} has a {field}")


def whole_object(scene: Scene, rays: Rays, method: str, ray: int, id: int) -> Pairs:
    mesh = scene.mesh(id)
    count = mesh.triangle_count if isinstance(mesh, Mesh) else 0
    return Pairs(scene, rays, method, np.full(count, ray), np.full(count, id), np.arange(count))


def exact_hits(scene: Scene, rays: Rays, which: Array, faces: Faces = "both") -> Array:
    """Every exact hit of some rays, numbered as in `rays`."""
    hits: Array = scene.cast_all(
        rays.origins[which], rays.given[which], t_min=rays.t_min[which], t_max=rays.t_max[which], faces=faces
    )
    hits["ray"] = which[hits["ray"]]
    return hits


def pairs_of(hits: Array, scene: Scene, rays: Rays, method: str) -> Pairs:
    return Pairs(scene, rays, method, hits["ray"], hits["object"], hits["triangle"])


def check_depths(hits: Array, scene: Scene, rays: Rays) -> Array:
    """`depth` names no triangle, so some triangle of the object must explain each hit."""
    _require_blank(hits, ("triangle", "part", "u", "v", "normal"), "a hit by depth")
    along = rays.origins[hits["ray"]] + hits["t"][:, None] * rays.directions[hits["ray"]]
    on_the_ray = np.isclose(hits["position"], along, rtol=1e-12, atol=1e-12 * abs(along).max(initial=0))
    require(on_the_ray.all(axis=1), hits["ray"], "position is off the ray")
    exact = exact_hits(scene, rays, np.unique(hits["ray"]))
    rows = {key: row for row, key in enumerate(hits[["ray", "object"]].tolist())}
    owners = np.array([rows.get(key, -1) for key in exact[["ray", "object"]].tolist()], int)
    pairs, owners = pairs_of(exact[owners >= 0], scene, rays, "depth"), owners[owners >= 0]
    explained, t_blur = pairs.explains(hits[owners]), np.full(len(hits), np.nan)
    t_blur[owners[explained]] = pairs.t_blur[explained]
    for row in np.flatnonzero(np.isnan(t_blur)):
        pairs = whole_object(scene, rays, "depth", hits["ray"][row], hits["object"][row])
        explained = pairs.explains(hits[row])
        if not explained.any():
            raise Mismatch(f"no triangle is where ray {hits['ray'][row]} hit")
        t_blur[row] = pairs.t_blur[explained].max()
    return t_blur


def check_hits(hits: Array, scene: Scene, rays: Rays, method: str, faces: Faces = "both") -> Array:
    """Checks flat records with no misses, and returns how far off each t may be."""
    require(hits["front"] != (faces == "back") if faces != "both" else hits["hit"], hits["ray"], "faces")
    if method == "depth":
        return check_depths(hits, scene, rays)
    pairs, ray = pairs_of(hits, scene, rays, method), hits["ray"]
    require(pairs.may_be_hit(), ray, "the ray does not hit that triangle")
    require(pairs.explains(hits), ray, "t or front is wrong")
    require(hits["part"] == pairs.part, ray, "part is wrong")
    require(length(hits["normal"] - pairs.normal) < 1e-6, ray, "the normal is wrong")
    weights = np.stack([1 - hits["u"] - hits["v"], hits["u"], hits["v"]], axis=1)[..., None]
    point, size = (weights * pairs.corners).sum(axis=1), abs(weights * pairs.corners).max(axis=(1, 2))
    require(length(hits["position"] - point) <= 1e-12 * size, ray, "position is not where u and v lead")
    if method == "screen_space" and rays.camera and rays.camera.is_perspective:
        # Dividing weights on the screen by their corners' depths gives the weights in space.
        depths = -(pairs.corners @ rays.camera.view[2, :3] + rays.camera.view[2, 3])
        weights = weights / depths[..., None]
        point = (weights * pairs.corners).sum(axis=1) / weights.sum(axis=1)
    off_the_ray = length(np.cross(point - pairs.origin, pairs.direction))
    blur = pairs.blur
    if method in RASTER and rays.camera:
        # Along a sliver the weights cancel, and more so where the pixel's centre is just outside it.
        outside = np.nan_to_num(-pairs.weights.min(axis=1)).clip(0, 1 / 8)
        blur = blur + (2.0**-23 * pairs.slenderness() + outside) * length(np.ptp(pairs.corners, axis=1))
        # Each weight is a plane over the whole window, in float32. On a sliver that plane is steep, and its
        # rounding moves the point along the sliver's length.
        window = max(rays.camera.size) * (rays.width + rays.spread * abs(pairs.t))
        blur = blur + 2.0**-23 * window * pairs.slenderness()
    require(off_the_ray <= blur, ray, "u and v do not lead to the ray")
    return np.asarray(pairs.t_blur)


def judge_nearest(
    hits: Array, truth: Array, scene: Scene, rays: Rays, method: str, faces: Faces = "both"
) -> None:
    """`hits` are the nearest hits of `rays`, and `truth` the exact ones. Both are flat."""
    require(hits["ray"] == np.arange(len(truth)), np.arange(len(truth)), "ray is wrong")
    misses = hits[~hits["hit"]]
    require(~misses["front"] & (misses["t"] == np.inf), misses["ray"], "a miss has a t or a front")
    _require_blank(misses, ("object", "part", "triangle", "u", "v", "position", "normal"), "a miss")
    t_blur = np.zeros(len(hits))
    t_blur[hits["hit"]] = check_hits(hits[hits["hit"]], scene, rays, method, faces)

    differ = np.flatnonzero((hits["object"] != truth["object"]) | (hits["triangle"] != truth["triangle"]))
    passed = exact_hits(scene, rays, differ, faces)
    pairs = pairs_of(passed, scene, rays, method)
    tied_or_behind = passed["t"] + pairs.t_blur >= (hits["t"] - t_blur)[passed["ray"]]
    require(tied_or_behind | pairs.may_be_missed(), passed["ray"], "a nearer hit was passed over")


def judge_occlusion(flags: Array, truth: Array, scene: Scene, rays: Rays, method: str) -> None:
    passed = exact_hits(scene, rays, np.flatnonzero(truth & ~flags))
    require(pairs_of(passed, scene, rays, method).may_be_missed(), passed["ray"], "a hit was passed over")
    for ray in np.flatnonzero(flags & ~truth).tolist():
        near = (whole_object(scene, rays, method, ray, id).may_be_hit().any() for id in scene.objects)
        if not any(near):
            raise Mismatch(f"nothing is in the way of ray {ray}")


def judge_drill(hits: Array, scene: Scene, rays: Rays, method: str) -> None:
    """`hits` has each object's nearest hit on each ray, in order."""
    if hits[["ray", "t"]].tolist() != sorted(hits[["ray", "t"]].tolist()):
        raise Mismatch("the hits are out of order")
    earliest = hits["t"] - check_hits(hits, scene, rays, method)
    found = dict(zip(hits[["ray", "object"]].tolist(), earliest, strict=True))
    if len(found) != len(hits):
        raise Mismatch("an object is there twice")
    exact = exact_hits(scene, rays, np.arange(len(rays.origins)))
    pairs = pairs_of(exact, scene, rays, method)
    reported = np.array([found.get(key, np.inf) for key in exact[["ray", "object"]].tolist()])
    require(
        (exact["t"] + pairs.t_blur >= reported) | pairs.may_be_missed(), exact["ray"], "a hit was passed over"
    )
