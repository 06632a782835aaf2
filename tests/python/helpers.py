"""Shapes, cameras and comparisons that several test files share."""

import itertools

import numpy as np

import raypick as rp
from raypick import scenes

CPU = ["reference", "cpu_bvh", "auto"]
CASTING = [*CPU, "gl_bvh"]
BY_RAY = [*CASTING, "frmp"]
RASTER = ["id_buffer", "screen_space", "depth"]
PICKING = BY_RAY + RASTER
DRILLING = ["frmp", "depth", *CPU]

T = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]]), np.array([[0, 1, 2]])
Q = scenes.square()
C = scenes.cube()
DOWN = (0, 0, -1)
NARROW = 2.0**-10  # a pixel so small that snapping a corner to 1/256 of it moves nothing by the tolerance


def icosphere(radius=10.0, divisions=3):
    """An outward icosahedron with each face cut into 4 ** divisions, and all corners on the sphere."""
    golden = (1 + 5**0.5) / 2
    points = np.array([np.roll([0, a, b * golden], k) for a in (-1, 1) for b in (-1, 1) for k in range(3)])
    faces = points[list(itertools.combinations(range(12), 3))]
    faces = faces[(np.linalg.norm(faces - np.roll(faces, 1, axis=1), axis=2) < 2.1).all(axis=1)]
    faces = np.where(np.linalg.det(faces)[:, None, None] > 0, faces, faces[:, ::-1])
    for _ in range(divisions):
        six = np.concatenate([faces, (faces + np.roll(faces, -1, axis=1)) / 2], axis=1)
        faces = six[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3, 3)
        faces /= np.linalg.norm(faces, axis=2, keepdims=True)
    vertices, indices = np.unique(faces.reshape(-1, 3), axis=0, return_inverse=True)
    return radius * vertices, indices.reshape(-1, 3)


BALL = icosphere()


def joined(*meshes):
    """Several meshes' arrays as one's."""
    starts = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    return np.vstack([m[0] for m in meshes]), np.vstack(
        [m[1] + start for m, start in zip(meshes, starts, strict=False)]
    )


def loose(corners):
    return corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3)


def soup(arrays):
    return arrays[0][arrays[1]].reshape(-1, 3), np.arange(arrays[1].size)


def tolerance(method):
    return 1e-12 if method in CPU else 1e-5


def shift(x=0.0, y=0.0, z=0.0, scale=1.0):
    return scenes.placements([x, y, z], scale=scale)[0]


def scene_of(arrays, *transforms, context=None, **options):
    scene, mesh = rp.Scene(context=context), rp.Mesh(*arrays, **options)
    for transform in transforms or [None]:
        scene.add(mesh, transform)
    return scene


def cam(size=(101, 101), near=0.1, far=100):
    """At the origin, along -z, 90 degrees high."""
    return rp.Camera.perspective((0, 0, 0), DOWN, fov_y=90, size=size, near=near, far=far)


def ray_camera(origin, direction, near=0.0, width=1.0):
    """A ray as a one-pixel camera."""
    origin, direction = np.asarray(origin, float), np.asarray(direction, float)
    up = np.eye(3)[np.argmin(abs(direction))]
    return rp.Camera.orthographic(
        origin, origin + direction, up, height=width, size=(1, 1), near=near, far=1e4 * max(width, 1)
    )


def shoot(scene, method, origin, direction=DOWN, t_min=0.0, **options):
    """One ray by any method."""
    if method in CASTING:
        return scene.cast(origin, direction, t_min=t_min, method=method, **options)
    camera = ray_camera(origin, direction, t_min, NARROW if method in RASTER else 1.0)
    return scene.pick(camera, (0, 0), method=method, **options)


def check(hit, method, **expected):
    """Compares the named fields, leaving out those that the method does not give."""
    assert hit["hit"]
    for field, value in expected.items():
        if method != "depth" or field not in ("u", "v", "normal", "triangle", "part"):
            error = 1e-6 if field == "normal" else tolerance(method)
            np.testing.assert_allclose(hit[field], value, rtol=error, atol=error, err_msg=field)


def pixels_of(camera, step=1):
    width, height = camera.size
    return np.stack(np.meshgrid(np.arange(0, width, step), np.arange(0, height, step)), axis=-1)


def assert_same(a, b):
    assert a.shape == b.shape
    for field in rp.HIT_DTYPE.names:
        np.testing.assert_array_equal(a[field], b[field], err_msg=field)


def random_scene(seed, context=None, objects=12):
    """Tori, cubes and loose triangles: turned, sheared, and some mirrored."""
    rng = np.random.default_rng(seed)
    loose = rng.uniform(-1, 1, (150, 1, 3)) + rng.normal(0, 0.2, (150, 3, 3))
    meshes = [
        rp.Mesh(*scenes.torus(1200), part_offsets=[0, 100, 700, 1200]),
        rp.Mesh(*C),
        rp.Mesh(loose.reshape(-1, 3), np.arange(450)),
    ]
    scene = rp.Scene(context=context)
    for i, transform in enumerate(scenes.placements(rng.uniform(-3, 3, (objects, 3)), seed=seed)):
        shear = np.diag(rng.uniform(0.5, 1.3, 3) * rng.choice([-1, 1], 3)) + np.triu(
            rng.normal(0, 0.3, (3, 3)), 1
        )
        transform[:3, :3] = transform[:3, :3] @ shear
        scene.add(meshes[i % 3], transform)
    return scene


def random_rays(seed, count, reach=4.0):
    rng = np.random.default_rng(seed)
    return rng.uniform(-reach, reach, (count, 3)), rng.normal(size=(count, 3))


def corners_and_midpoints(vertices, indices):
    edges = np.unique(np.sort(indices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)
    return np.concatenate([vertices, vertices[edges].mean(axis=1)])


def with_threads_and_kernels(work):
    """Yields what `work` returns with each kernel, on one thread and on several."""
    threads, kernel = rp.get_threads(), rp.get_kernel()
    try:
        for name in rp.kernels():
            for count in 1, 2, 7:
                rp.set_kernel(name)
                rp.set_threads(count)
                yield work()
    finally:
        rp.set_kernel(kernel)
        rp.set_threads(threads)
