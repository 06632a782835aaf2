"""What two triangles have in common, and their distance, in fractions.

The core goes by the signs of determinants. This clips one triangle by the half-spaces of the other, and
solves the normal equations of each pair of faces, so the two have no method in common.
"""

import itertools
from fractions import Fraction

AXES = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def exact(points):
    return [tuple(Fraction(float(value)) for value in point) for point in points]


def sub(a, b):
    return tuple(x - y for x, y in zip(a, b, strict=True))


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def cross(a, b):
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def step(a, direction, length):
    return tuple(x + length * d for x, d in zip(a, direction, strict=True))


def half_spaces(points):
    """(point, inward normal) pairs whose intersection is the convex hull of one, two or three points."""
    low, high = min(points), max(points)
    normal = cross(sub(points[1], points[0]), sub(points[2], points[0])) if len(points) == 3 else (0, 0, 0)
    if any(normal):
        sides = [(p, cross(normal, sub(q, p))) for p, q in zip(points, points[1:] + points[:1], strict=True)]
        flat = [normal]
    else:
        along = sub(high, low)
        sides = [(low, along), (high, sub(low, high))]
        flat = [cross(along, axis) for axis in AXES] if any(along) else AXES
    return [(low, each) for n in flat for each in (n, sub((0, 0, 0), n))] + sides


def common_points(a, b):
    """Points whose convex hull is what two triangles have in common. There are none if they do not meet."""
    polygon = list(b)
    for origin, normal in half_spaces(a):
        heights = [dot(sub(point, origin), normal) for point in polygon]
        kept = []
        for i, (p, h) in enumerate(zip(polygon, heights, strict=True)):
            q, k = polygon[(i + 1) % len(polygon)], heights[(i + 1) % len(polygon)]
            if h >= 0:
                kept.append(p)
            if h * k < 0:
                kept.append(step(p, sub(q, p), h / (h - k)))
        polygon = kept
    return polygon


def are_coplanar(points):
    offsets = [sub(point, points[0]) for point in points[1:]]
    return not any(dot(a, cross(b, c)) for a, b, c in itertools.combinations(offsets, 3))


def intersect_within_mesh(a, b):
    """Copies do. Otherwise they must have more in common than the hull of the corners that they share."""
    if sorted(a) == sorted(b):
        return True
    common, shared = common_points(a, b), sorted(set(a) & set(b))
    if not shared:
        return bool(common)
    return any(dot(sub(point, origin), n) < 0 for point in common for origin, n in half_spaces(shared))


def _solve(vectors, offset):
    """The weights of up to two vectors that come nearest to an offset, or None if they are dependent."""
    if len(vectors) == 2:
        p, q = vectors
        determinant = dot(p, p) * dot(q, q) - dot(p, q) ** 2
        tops = [dot(offset, u) * dot(v, v) - dot(offset, v) * dot(u, v) for u, v in ((p, q), (q, p))]
        return [top / determinant for top in tops] if determinant else None
    return [dot(offset, p) / dot(p, p) for p in vectors] if all(map(any, vectors)) else None


def square_distance(a, b):
    """Of triangles that do not meet: the least over the pairs of a corner, an edge or a face of each."""
    squares = []
    for sizes in (1, 1), (1, 2), (2, 1), (2, 2), (1, 3), (3, 1):
        for p, q in itertools.product(*map(itertools.combinations, (a, b), sizes)):
            vectors = [sub(each, p[0]) for each in p[1:]] + [sub(q[0], each) for each in q[1:]]
            gap = sub(q[0], p[0])
            weights = _solve(vectors, gap)
            if weights is None or min(weights, default=0) < 0:
                continue
            if max(sum(weights[: len(p) - 1]), sum(weights[len(p) - 1 :])) <= 1:
                for vector, weight in zip(vectors, weights, strict=True):
                    gap = step(gap, vector, -weight)
                squares.append(dot(gap, gap))
    return min(squares)
