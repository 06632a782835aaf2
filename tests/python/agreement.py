"""Judges a float32 method's hits by the scene's own arrays, ray by ray.

Every hit must lie on its ray and on the triangle that it names, to within the method's rounding. Every exact
hit in front of it must be shown to lie within that rounding of an edge, a hole, an end of the ray or a tie.
There is no allowance for a share of wrong answers.
"""

from dataclasses import dataclass

import numpy as np
from helpers import CPU, RASTER, assert_same, pixels_of

FLOAT32 = 16 * 2.0**-24  # of the scene's size
SNAP = 1.5 / 256  # of a pixel: a rasteriser snaps corners to a grid of 1/256 each way


def dot(a, b):
    return (a * b).sum(axis=-1)


def length(a):
    return np.linalg.norm(a, axis=-1)


@dataclass
class Rays:
    """Flat arrays, with unit directions. A pixel's width at t is `width + spread * t`."""

    origins: np.ndarray
    directions: np.ndarray
    t_min: np.ndarray
    t_max: np.ndarray
    given: np.ndarray  # the directions as the method was given them
    width: float = 0
    spread: float = 0
    camera: object = None
    xy: np.ndarray = None


def free_rays(origins, directions, t_min=0.0, t_max=np.inf):
    origins, directions = (array.reshape(-1, 3) for array in np.broadcast_arrays(origins, directions))
    limits = (np.broadcast_to(limit, len(origins)) for limit in (t_min, t_max))
    return Rays(origins, directions / length(directions)[:, None], *limits, directions)


def camera_rays(camera, pixels=None):
    xy = (pixels_of(camera) if pixels is None else np.asarray(pixels)).reshape(-1, 2)
    origins, directions = camera.rays(xy)
    view_axis = -camera.view[2, :3] / length(camera.view[2, :3])
    stretch = 1 / dot(directions, view_axis)
    step = 2 / (np.abs(np.diag(camera.projection)[:2]) * camera.size).min()
    width, spread = (0, step) if camera.is_perspective else (step, 0)
    return Rays(
        origins,
        directions,
        camera.near * stretch,
        camera.far * stretch,
        directions,
        width,
        spread,
        camera,
        xy,
    )


class Pairs:
    """Pairs of a ray and a triangle, with all that the checks need worked out in numpy."""

    def __init__(self, scene, rays, method, ray, objects, triangles):
        self.ray, count = ray, len(ray)
        self.corners, self.sign, self.part = np.empty((count, 3, 3)), np.empty(count), np.zeros(count, int)
        self._masks = []
        for id in np.unique(objects):
            mine, mesh, transform = objects == id, scene.mesh(id), scene.transform(id)
            assert scene.visible(id), f"object {id} is hidden"
            assert 0 <= triangles[mine].min() <= triangles[mine].max() < mesh.triangle_count
            rows = mesh.indices[triangles[mine]]
            self.corners[mine] = mesh.vertices[rows] @ transform[:3, :3].T + transform[:3, 3]
            self.sign[mine] = np.sign(np.linalg.det(transform))
            if mesh.part_offsets is not None:
                self.part[mine] = np.searchsorted(mesh.part_offsets[1:], triangles[mine], "right")
            if mesh._alpha is not None:
                self._masks.append((mine, mesh._texcoords[rows], mesh._alpha >= mesh._alpha_cutoff))
        self.origin, self.direction = rays.origins[ray], rays.directions[ray]
        self.t_min, self.t_max = rays.t_min[ray], rays.t_max[ray]

        offsets = self.corners - self.origin[:, None]
        self.corner_t = dot(offsets, self.direction[:, None])
        self._across = offsets - self.corner_t[..., None] * self.direction[:, None]  # as the ray sees them
        self._edges = np.roll(self._across, -2, axis=1) - np.roll(self._across, -1, axis=1)
        normal = np.cross(offsets[:, 1] - offsets[:, 0], offsets[:, 2] - offsets[:, 0])
        with np.errstate(all="ignore"):
            self.normal = normal * (self.sign / length(normal))[:, None]
            self.cosine = dot(self.normal, self.direction)
            areas = dot(np.cross(np.roll(self._across, -1, axis=1), self._edges), self.direction[:, None])
            self._area = areas.sum(axis=1)
            self.weights = areas / self._area[:, None]
            self.t = np.clip(dot(self.weights, self.corner_t), *np.sort(self.corner_t)[:, [0, 2]].T)
            self.t = np.where(np.isnan(self.t), self.corner_t.mean(axis=1), self.t)

            # How far sideways the method may have moved the ray, and how far along it that moves the hit.
            self.blur = np.full(count, FLOAT32 * length(np.ptp(scene.bounds, axis=0)))
            if method in RASTER:
                self.blur += FLOAT32 * abs(self.t) + SNAP * (rays.width + rays.spread * abs(self.t))
            self.t_blur = self.blur + np.fmin(self.blur / abs(self.cosine), np.ptp(self.corner_t, axis=1))

    def edge_distance(self):
        """From the ray to the triangle's outline, sideways."""
        starts = np.roll(self._across, -1, axis=1)
        with np.errstate(invalid="ignore"):
            along = np.nan_to_num(np.clip(-dot(starts, self._edges) / dot(self._edges, self._edges), 0, 1))
        return length(starts + along[..., None] * self._edges).min(axis=1)

    def may_touch(self):
        return (self.weights >= 0).all(axis=1) | (self.edge_distance() <= self.blur)

    def slenderness(self):
        """The triangle's length over its width, as the ray sees it."""
        with np.errstate(divide="ignore"):
            return length(self._edges).max(axis=1) ** 2 / abs(self._area)

    def edge_on(self):
        """Whether the triangle looks so thin that rounding could turn it over."""
        return abs(self._area) <= 2 * self.blur * length(self._edges).max(axis=1)

    def alpha_within_blur(self):
        """Whether there may be surface, and whether there may be a hole, within `blur` of the ray."""
        surface, hole = np.ones(len(self.ray), bool), np.zeros(len(self.ray), bool)
        for mine, texcoords, mask in self._masks:
            with np.errstate(all="ignore"):
                moves = self.blur[mine, None] * length(self._edges[mine]) / abs(self._area[mine, None])
            middle = np.nan_to_num((self.weights[mine, :, None] * texcoords).sum(axis=1))
            error = np.fmin((moves[..., None] * abs(texcoords - middle[:, None])).sum(axis=1) + 1e-6, 1)
            samples = []
            for corner in np.ndindex(3, 3):
                s, t = np.floor((middle + (np.array(corner) - 1) * error) * mask.shape[::-1]).astype(int).T
                samples.append(mask[t % mask.shape[0], s % mask.shape[1]])
            surface[mine], hole[mine] = np.any(samples, axis=0), ~np.all(samples, axis=0)
        return surface, hole

    def may_be_hit(self):
        in_range = (self.t >= self.t_min - self.t_blur) & (self.t <= self.t_max + self.t_blur)
        return self.may_touch() & in_range & self.alpha_within_blur()[0]

    def may_be_missed(self):
        at_an_end = np.minimum(self.t - self.t_min, self.t_max - self.t) <= self.t_blur
        return (self.edge_distance() <= self.blur) | at_an_end | self.alpha_within_blur()[1]

    def explains(self, hits):
        """Whether each record's t and front could have come from its pair."""
        front = (hits["front"] == (self.cosine < 0)) | self.edge_on()
        return self.may_be_hit() & (abs(hits["t"] - self.t) <= self.t_blur) & front


def require(holds, rays, what):
    assert holds.all(), f"{what}: {np.count_nonzero(~holds)} of {holds.size} rays, such as {rays[~holds][:5]}"


def whole_object(scene, rays, method, ray, id):
    count = scene.mesh(id).triangle_count
    return Pairs(scene, rays, method, np.full(count, ray), np.full(count, id), np.arange(count))


def exact_hits(scene, rays, which, faces="both"):
    """Every exact hit of some rays, numbered as in `rays`."""
    limits = {"t_min": rays.t_min[which], "t_max": rays.t_max[which]}
    hits = scene.cast_all(rays.origins[which], rays.given[which], faces=faces, **limits)
    hits["ray"] = which[hits["ray"]]
    return hits


def pairs_of(hits, scene, rays, method):
    return Pairs(scene, rays, method, hits["ray"], hits["object"], hits["triangle"])


def check_depths(hits, scene, rays):
    """`depth` names no triangle, so some triangle of the object must explain each hit."""
    assert (hits["triangle"] == -1).all() and (hits["part"] == -1).all()
    assert all(np.isnan(hits[field]).all() for field in ("u", "v", "normal"))
    along = rays.origins[hits["ray"]] + hits["t"][:, None] * rays.directions[hits["ray"]]
    np.testing.assert_allclose(hits["position"], along, rtol=1e-12, atol=1e-12 * abs(along).max(initial=0))
    exact = exact_hits(scene, rays, np.unique(hits["ray"]))
    rows = {key: row for row, key in enumerate(hits[["ray", "object"]].tolist())}
    owners = np.array([rows.get(key, -1) for key in exact[["ray", "object"]].tolist()], int)
    pairs, owners = pairs_of(exact[owners >= 0], scene, rays, "depth"), owners[owners >= 0]
    explained, t_blur = pairs.explains(hits[owners]), np.full(len(hits), np.nan)
    t_blur[owners[explained]] = pairs.t_blur[explained]
    for row in np.flatnonzero(np.isnan(t_blur)):
        pairs = whole_object(scene, rays, "depth", hits["ray"][row], hits["object"][row])
        explained = pairs.explains(hits[row])
        assert explained.any(), f"no triangle is where ray {hits['ray'][row]} hit"
        t_blur[row] = pairs.t_blur[explained].max()
    return t_blur


def check_hits(hits, scene, rays, method, faces="both"):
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
    if method == "screen_space" and rays.camera.is_perspective:
        # Dividing weights on the screen by their corners' depths gives the weights in space.
        depths = -(pairs.corners @ rays.camera.view[2, :3] + rays.camera.view[2, 3])
        weights = weights / depths[..., None]
        point = (weights * pairs.corners).sum(axis=1) / weights.sum(axis=1)
    off_the_ray = length(np.cross(point - pairs.origin, pairs.direction))
    # Along a sliver the weights cancel. A grazing hit's negative weight is also clamped to zero.
    weight_error = 2.0**-23 * pairs.slenderness() + np.nan_to_num(-pairs.weights.min(axis=1)).clip(0, 1 / 8)
    blur = pairs.blur + weight_error * length(np.ptp(pairs.corners, axis=1))
    if method in RASTER:
        # Each weight is a plane over the whole window, in float32. On a sliver that plane is steep, and its
        # rounding moves the point along the sliver's length.
        window = max(rays.camera.size) * (rays.width + rays.spread * abs(pairs.t))
        blur = blur + 2.0**-23 * window * pairs.slenderness()
    require(off_the_ray <= blur, ray, "u and v do not lead to the ray")
    return pairs.t_blur


def assert_agrees(hits, method, scene, rays, faces="both"):
    """`hits` are the nearest hits of `rays`: the reference's own bits, or as near as rounding explains."""
    hits, limits = hits.reshape(-1), {"t_min": rays.t_min, "t_max": rays.t_max}
    exact = "reference" if method in CPU else "cpu_bvh"
    if rays.camera:
        truth = scene.pick(rays.camera, rays.xy, method=exact, faces=faces)
    else:
        truth = scene.cast(rays.origins, rays.given, method=exact, faces=faces, **limits)
    if method in CPU:
        return assert_same(hits, truth)

    np.testing.assert_array_equal(hits["ray"], np.arange(len(truth)))
    misses = hits[~hits["hit"]]
    assert not misses["front"].any() and (misses["t"] == np.inf).all()
    assert all((misses[field] == -1).all() for field in ("object", "part", "triangle"))
    assert all(np.isnan(misses[field]).all() for field in ("u", "v", "position", "normal"))
    t_blur = np.zeros(len(hits))
    t_blur[hits["hit"]] = check_hits(hits[hits["hit"]], scene, rays, method, faces)

    differ = np.flatnonzero((hits["object"] != truth["object"]) | (hits["triangle"] != truth["triangle"]))
    passed = exact_hits(scene, rays, differ, faces)
    pairs = pairs_of(passed, scene, rays, method)
    tied_or_behind = passed["t"] + pairs.t_blur >= (hits["t"] - t_blur)[passed["ray"]]
    require(tied_or_behind | pairs.may_be_missed(), passed["ray"], "a nearer hit was passed over")


def assert_occlusion_agrees(flags, method, scene, rays):
    limits = {"t_min": rays.t_min, "t_max": rays.t_max}
    truth = scene.cast(rays.origins, rays.given, method="reference", **limits)["hit"]
    if method in CPU:
        return np.testing.assert_array_equal(flags, truth)
    passed = exact_hits(scene, rays, np.flatnonzero(truth & ~flags))
    require(pairs_of(passed, scene, rays, method).may_be_missed(), passed["ray"], "a hit was passed over")
    for ray in np.flatnonzero(flags & ~truth):
        near = (whole_object(scene, rays, method, ray, id).may_be_hit().any() for id in scene.objects)
        assert any(near), f"nothing is in the way of ray {ray}"


def assert_drill_agrees(hits, method, scene, rays):
    """`hits` has each object's nearest hit on each ray, in order."""
    assert hits[["ray", "t"]].tolist() == sorted(hits[["ray", "t"]].tolist())
    earliest = hits["t"] - check_hits(hits, scene, rays, method)
    found = dict(zip(hits[["ray", "object"]].tolist(), earliest, strict=True))
    assert len(found) == len(hits), "an object is there twice"
    exact = exact_hits(scene, rays, np.arange(len(rays.origins)))
    pairs = pairs_of(exact, scene, rays, method)
    reported = np.array([found.get(key, np.inf) for key in exact[["ray", "object"]].tolist()])
    require(
        (exact["t"] + pairs.t_blur >= reported) | pairs.may_be_missed(), exact["ray"], "a hit was passed over"
    )
