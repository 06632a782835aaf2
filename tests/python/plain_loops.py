"""Distances and winding numbers from every triangle in turn, in numpy's long double."""

import numpy as np


def world_triangles(scene):
    """The visible triangles as (T, 3, 3) corners, and each one's object, row, and -1 if it is mirrored."""
    parts = []
    for id in filter(scene.visible, scene.objects):
        mesh, matrix = scene.mesh(id), scene.transform(id).astype(np.longdouble)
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
