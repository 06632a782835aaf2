"""Distances, winding numbers and snaps from every primitive in turn, in numpy's long double."""

import itertools

import numpy as np

import raypick as rp


def world_triangles(scene):
    """The visible triangles as (T, 3, 3) corners, and each one's object, row, and -1 if it is mirrored."""
    parts = []
    for id in filter(scene.visible, scene.objects):
        mesh, matrix = scene.mesh(id), scene.transform(id).astype(np.longdouble)
        if not isinstance(mesh, rp.Mesh):
            continue
        corners = mesh.vertices[mesh.indices] @ matrix[:3, :3].T + matrix[:3, 3]
        rows = np.flatnonzero(np.isfinite(corners).all(axis=(1, 2)))
        hand = np.sign(np.linalg.det(scene.transform(id)))
        parts.append((corners[rows], np.full(len(rows), id), rows, np.full(len(rows), hand)))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def dot(a, b):
    return (a * b).sum(axis=-1)


def distances_from(point, corners):
    """To each triangle: the least of its three edges, and of its plane if the point is over it."""
    starts, edges = corners - point, np.roll(corners, -1, axis=1) - corners
    normals = np.cross(edges[:, 0], edges[:, 1])
    with np.errstate(invalid="ignore", divide="ignore"):
        fractions = np.nan_to_num(np.clip(-dot(starts, edges) / dot(edges, edges), 0, 1))
        heights = abs(dot(starts[:, 0], normals)) / np.sqrt(dot(normals, normals))
    gaps = starts + fractions[..., None] * edges
    over = (dot(np.cross(starts, edges), normals[:, None]) > 0).all(axis=1)
    return np.minimum(np.sqrt(dot(gaps, gaps).min(axis=1)), np.where(over, heights, np.inf))


def assert_closest(scene, points, error=1e-13):
    """Checks every field of `scene.closest`, to within the distance `error`, and returns the hits."""
    corners, objects, rows, hands = world_triangles(scene)
    hits = scene.closest(points)
    assert hits["hit"].all() and hits["ray"].tolist() == list(range(len(points)))
    for point, hit in zip(points, hits, strict=True):
        distances = distances_from(point, corners)
        (found,) = np.flatnonzero((objects == hit["object"]) & (rows == hit["triangle"]))
        assert abs(hit["t"] - distances.min()) <= error and distances[found] - distances.min() <= error

        a, b, c = own = corners[found]
        assert min(hit["u"], hit["v"]) >= 0 and hit["u"] + hit["v"] <= 1 + 1e-15
        assert abs(a + hit["u"] * (b - a) + hit["v"] * (c - a) - hit["position"]).max() <= error
        assert abs(np.linalg.norm(hit["position"] - point) - hit["t"]) <= 10 * error
        # On a corner or an edge, no lower triangle of the object has that corner or edge too.
        touched = own[np.array([1 - hit["u"] - hit["v"], hit["u"], hit["v"]]) > 1e-15]
        lower = corners[(objects == hit["object"]) & (rows < hit["triangle"])]
        shared = (lower[:, :, None] == touched).all(axis=-1).any(axis=1).all(axis=1)
        assert len(touched) == 3 or not shared.any() or distances[found] < error

        normal = hands[found] * np.cross(b - a, c - a)
        if np.linalg.norm(normal) > 1e-6 * dot(b - a, b - a):
            normal /= np.linalg.norm(normal)
            assert abs(hit["normal"] - normal).max() < 1e-6
            assert hit["front"] == (dot(point - a, normal) > 0) or abs(dot(point - a, normal)) <= 10 * error
    return hits


def winding_numbers(scene, points, dtype=np.longdouble):
    """The sum of the triangles' solid angles. One whose plane holds the point has none."""
    corners, _, _, hands = world_triangles(scene)
    corners, numbers = corners.astype(dtype), []
    for point in points:
        a, b, c = (corners - point).swapaxes(0, 1)
        la, lb, lc = (np.sqrt(dot(x, x)) for x in (a, b, c))
        volume = dot(a, np.cross(b, c))
        halves = np.arctan2(volume, la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb)
        numbers.append((hands * halves)[volume != 0].sum() / (2 * np.pi))
    return np.array(numbers, float)


def features(scene):
    """Every vertex and edge in use, as rows of (object, index, other, primitive), and their (N, 2, 3) ends in
    the world."""
    ids, ends = [], []
    for id in filter(scene.visible, scene.objects):
        mesh, matrix, found = scene.mesh(id), scene.transform(id).astype(np.longdouble), {}
        rows = np.arange(len(mesh.vertices))[:, None] if isinstance(mesh, rp.Points) else mesh.indices
        for row, corners in enumerate(rows.tolist()):
            edges = [corners] if len(corners) == 2 else map(sorted, itertools.combinations(corners, 2))
            for key in [*((corner, -1) for corner in corners), *map(tuple, edges)]:
                found.setdefault(key, row)
        ids += [(id, *key, row) for key, row in found.items()]
        ends.append(
            mesh.vertices[[(a, a if b < 0 else b) for a, b in found]] @ matrix[:3, :3].T + matrix[:3, 3]
        )
    return np.array(ids), np.concatenate(ends)


def project(camera, points):
    """Pixels and z, by the matrices of a camera whose view is rigid."""
    seen = points @ camera.view[:3, :3].T + camera.view[:3, 3]
    clip = seen @ camera.projection[:, :3].T + camera.projection[:, 3]
    return (clip[..., :2] / clip[..., 3:] * (1, -1) + 1) * camera.size / 2 - 0.5, -seen[..., 2]


def is_hidden(camera, corners, point):
    """Whether a triangle lies between the point and the near plane, further than 1e-7 of the way."""
    z = project(camera, point)[1]
    way = (
        (camera.eye - point) * (1 - camera.near / z)
        if camera.is_perspective
        else camera.view[2, :3] * (z - camera.near)
    )
    a, b, c = (corners - point).swapaxes(0, 1)
    sides = np.array([dot(np.cross(p, q), way) for p, q in ((a, b), (b, c), (c, a))])
    with np.errstate(invalid="ignore", divide="ignore"):
        fractions = dot(np.cross(a, b), c) / sides.sum(axis=0)
    return bool(
        (((sides > 0).all(axis=0) | (sides < 0).all(axis=0)) & (fractions > 1e-7) & (fractions < 1)).any()
    )


def nearest_to_pixel(camera, ends, pixel):
    """For each segment, cut to the near and far planes: the fraction that is nearest in the image, or NaN."""
    z = project(camera, ends)[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        cuts = np.sort((np.array([camera.near, camera.far]) - z[:, :1]) / (z[:, 1:] - z[:, :1]), axis=1)
        low, high = np.maximum(cuts[:, 0], 0), np.minimum(cuts[:, 1], 1)
        kept = ends[:, :1] + np.stack([low, high], axis=1)[..., None] * (ends[:, 1:] - ends[:, :1])
        xy, z = project(camera, kept)
        way = xy[:, 1] - xy[:, 0]
        flat = np.nan_to_num(dot(pixel - xy[:, 0], way) / dot(way, way)).clip(0, 1)
        deep = flat * z[:, 0] / (flat * z[:, 0] + (1 - flat) * z[:, 1]) if camera.is_perspective else flat
        return np.where(low <= high, low + deep * (high - low), np.nan)


def assert_snaps(scene, camera, pixels, error, radius, to, prefer, through):
    """Checks every field of `scene.snap`, to within `error` pixels or units, and returns the records."""
    (ids, ends), corners = features(scene), world_triangles(scene)[0]
    snaps = scene.snap(camera, pixels, radius=radius, to=to, prefer=prefer, through=through)
    is_edge = ids[:, 2] >= 0
    for pixel, snap in zip(pixels, snaps, strict=True):
        u = nearest_to_pixel(camera, ends, pixel)
        points = ends[:, 0] + u[:, None] * (ends[:, 1] - ends[:, 0])
        xy, z = project(camera, points)
        distances = np.sqrt(dot(xy - pixel, xy - pixel))
        keys = z if prefer == "eye" else distances
        rows = np.flatnonzero((distances <= radius) & (is_edge != (to == "vertex") if to != "both" else True))
        rows = rows[np.lexsort((keys[rows], is_edge[rows]))]
        best = next((row for row in rows if through or not is_hidden(camera, corners, points[row])), None)
        assert bool(snap) == (best is not None)
        if snap:
            (row,) = np.flatnonzero(
                (ids == snap[["object", "index", "other", "primitive"]].item()).all(axis=1)
            )
            assert row in rows and is_edge[row] == is_edge[best] and abs(keys[row] - keys[best]) <= error
            assert through or not is_hidden(camera, corners, points[row])
            t = np.linalg.norm(points[row] - camera.eye) if camera.is_perspective else z[row]
            assert abs(snap["distance"] - distances[row]) <= error and abs(snap["t"] - t) <= error
            assert abs(snap["position"] - points[row]).max() <= error
            assert abs((snap["u"] - u[row]) * (ends[row, 1] - ends[row, 0])).max() <= error
    return snaps
