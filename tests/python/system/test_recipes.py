"""The recipes of the guides are short, and their answers are right."""

import inspect
import re
import types
from pathlib import Path

import cv2
import numpy as np
import pytest
from helpers import C, Q, loose, scene_of, shift

import raypick as rp
from raypick import scenes

DOCS = Path(__file__).parents[3] / "docs" / "guides"
PAGES = "photographs.md", "rays.md", "distances.md", "contact.md"
SIZE = 320, 240


def blocks_of(*pages):
    text = "".join((DOCS / page).read_text(encoding="utf-8") for page in pages)
    return re.findall(r"^```python\n(.*?)^```$", text, re.M | re.S)


@pytest.fixture(scope="module")
def recipes():
    """The functions that the blocks define. Only the imports of other blocks are run."""
    names = {}
    for block in blocks_of(*PAGES, "cameras.md"):
        imports = re.findall(r"^import (?:numpy|scipy|raypick).*$", block, re.M)
        exec(block if block.startswith(("def ", "COLMAP")) else "\n".join(imports), names)
    return types.SimpleNamespace(**{name: each for name, each in names.items() if inspect.isfunction(each)})


def test_each_recipe_has_at_most_a_dozen_lines_and_only_public_calls():
    functions = [block for block in blocks_of(*PAGES) if block.startswith("def ")]
    assert len(functions) == 10
    for block in functions:
        assert len(block.splitlines()) <= 12 and "._" not in block


def color_at(points):
    return 0.5 + 0.4 * np.sin(2 * points)


def quadrant_of(points):
    return (points[..., 0] > 0) + 2 * (points[..., 2] > 0)


@pytest.fixture(scope="module")
def shoot():
    """A torus with an atlas, and twenty photographs of it. Their rays are undistorted by OpenCV."""
    vertices, indices = scenes.torus(20_000)
    x, y, z = np.moveaxis(vertices[indices], -1, 0)
    uv = np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) - 1)], axis=-1) / (2 * np.pi)
    uv -= np.round(uv - uv[:, :1])
    uv -= np.floor(uv.mean(axis=1, keepdims=True))
    scene = scene_of((vertices, indices), corner_data={"uv": 0.1 + 0.8 * uv})
    K, distortion = np.array([[200, 0, 160], [0, 205, 118], [0, 0, 1.0]]), np.array([-0.3, 0.1, 0.001, 0, 0])
    pixels = np.dstack(np.meshgrid(*map(np.arange, SIZE))).reshape(-1, 1, 2).astype(float)
    ideal = cv2.undistortPoints(pixels, K, distortion).reshape(*SIZE[::-1], 2)
    cameras, positions = [], []
    for step in range(20):
        height, angle = 0.9 - step * 1.8 / 19, 2.4 * step
        eye = 2.8 * np.array([*np.sqrt(1 - height**2) * np.array([np.cos(angle), np.sin(angle)]), height])
        extrinsic = rp.Camera.perspective(eye, (0, 0, 0), (0, 0, 1)).extrinsic
        cameras.append(rp.Camera.from_intrinsics(K, extrinsic, SIZE, distortion=distortion))
        positions.append(
            scene.cast(eye, np.dstack([ideal, np.ones(SIZE[::-1])]) @ extrinsic[:3, :3])["position"]
        )
    return scene, cameras, positions


def test_labels_from_twenty_photographs(recipes, shoot):
    scene, cameras, positions = shoot
    images = [np.where(np.isnan(each[..., 0]), -1, quadrant_of(each)) for each in positions]
    labels, mesh = recipes.label_faces(scene, 0, cameras, images, 4), scene.mesh(0)
    centroids = mesh.vertices[mesh.indices].mean(axis=1)
    is_clear = (abs(centroids[:, [0, 2]]) > 0.04).all(axis=1)
    assert (labels >= 0).all() and (labels == quadrant_of(centroids))[is_clear].all()
    assert (recipes.label_faces(scene, 0, cameras[:1], images[:1], 4) == -1).mean() > 0.4


def test_a_texture_baked_from_them(recipes, shoot):
    scene, cameras, positions = shoot
    photographs = [np.uint8(np.rint(255 * np.nan_to_num(color_at(each)))) for each in positions]
    recipes.bake(scene, 0, cameras, photographs, 256)
    samples = scene.sample(20_000, seed=0)
    errors = abs(scene.interpolate(samples, "color")[:, :3] - color_at(samples["position"]))
    # Beside a silhouette, a texel's nearest pixel may show another surface.
    assert errors.mean() < 0.002 and np.quantile(errors, 0.999) < 0.03


def test_a_lidar_that_ignores_its_vehicle(recipes):
    pose = np.array([[0, -1, 0, 5], [1, 0, 0, 7], [0, 0, 1, 1], [0, 0, 0, 1]])
    scene = scene_of(Q, shift(scale=1000))
    vehicle = scene.add(rp.Mesh(*C), pose)
    hits = recipes.spin_lidar(scene, vehicle, mount=(0.5, 0, 0.5), beams=9, steps=4)
    down = np.radians([5, 10, 15, 20, 25])
    assert hits.shape == (9, 4) and not hits[:4]["hit"].any() and scene.visible(vehicle)
    np.testing.assert_allclose(hits[4:]["t"], np.tile(1.5 / np.sin(down), (4, 1)).T)
    np.testing.assert_allclose(hits[-1, 0]["position"], (5, 7.5 + 1.5 / np.tan(down[-1]), 0), atol=1e-12)


def test_chamfer_and_hausdorff_both_ways(recipes):
    """The scan lies 0.1 above the left half of a 2 x 2 square."""
    x, y = np.meshgrid(np.linspace(-1, 0, 200), np.linspace(-1, 1, 400))
    points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.1)])
    found = recipes.chamfer_and_hausdorff(points, scene_of(loose(Q[0][Q[1]])))
    assert found["scan to model"] == pytest.approx({"chamfer": 0.1, "hausdorff": 0.1})
    over_right_half = (1.01**0.5 + 0.01 * np.arcsinh(10)) / 2  # the mean of hypot(x, 0.1) from 0 to 1
    expected = {"chamfer": (0.1 + over_right_half) / 2, "hausdorff": 1.01**0.5}
    assert found["model to scan"] == pytest.approx(expected, abs=0.004)


ANGLE = np.arctan(0.5)


@pytest.mark.parametrize(
    ("model", "parameters", "x"),
    [
        ("SIMPLE_PINHOLE", (500, 320, 240), 0.5),
        ("PINHOLE", (500, 400, 320, 240), 0.5),
        ("SIMPLE_RADIAL", (500, 320, 240, -0.2), 0.5 * (1 - 0.2 / 4)),
        ("RADIAL", (500, 320, 240, -0.2, 0.16), 0.5 * (1 - 0.2 / 4 + 0.16 / 16)),
        ("OPENCV", (500, 400, 320, 240, -0.2, 0, 0, 0.01), 0.5 * (1 - 0.2 / 4) + 0.03 / 4),
        ("FULL_OPENCV", (500, 400, 320, 240, 0, 0, 0, 0, 0.64, 0.4, 0, 0), 0.5 * 1.01 / 1.1),
        ("SIMPLE_FISHEYE", (500, 320, 240), ANGLE),
        ("FISHEYE", (500, 400, 320, 240), ANGLE),
        ("SIMPLE_RADIAL_FISHEYE", (500, 320, 240, 0.1), ANGLE + 0.1 * ANGLE**3),
        ("RADIAL_FISHEYE", (500, 320, 240, 0, 0.1), ANGLE + 0.1 * ANGLE**5),
        ("OPENCV_FISHEYE", (500, 400, 320, 240, 0, 0, 0, 0.1), ANGLE + 0.1 * ANGLE**9),
    ],
)
def test_colmap_s_models(recipes, model, parameters, x):
    camera = recipes.colmap_camera(model, (640, 480), parameters, np.eye(4))
    np.testing.assert_allclose(camera.project((1, 0, 2))[0], (319.5 + 500 * x, 239.5))


# A turn, a shear and a stretch. The faces z = -1 and z = 1 of a cube go to planes that are 3 apart.
SLANTED = np.array([[0.8, 0.3, -0.9, 7], [0, 2, 0.4, 0], [0.6, 0.225, 1.2, -2], [0, 0, 0, 1]])


def test_thickness_is_measured_along_the_normal(recipes):
    scene = scene_of(C, SLANTED)
    up = np.array([-0.6, 0, 0.8])
    middle = scene.cast(SLANTED[:3, 3] + 9 * up, -up)
    assert recipes.thickness(scene, middle) == pytest.approx(3, abs=1e-6)
    sheet = scene_of(Q)
    assert np.isnan(recipes.thickness(sheet, sheet.sample(3, seed=0))).all()
    # Near an edge of the slanted box, rays leave through the side. None of those may pass for a thin wall.
    top = scene.sample(5000, seed=0)
    walls = recipes.thickness(scene, top[top["normal"] @ up > 0.999])
    assert np.isnan(walls).any() and np.nanmin(walls) == pytest.approx(3, abs=1e-6)


def test_occlusion_is_the_form_factor_of_a_ceiling(recipes):
    """Half a side below the middle of a square, that is 4 s atan(s) / pi, for s = 1 / sqrt(2)."""
    turned = np.eye(4)
    turned[1:3, 1:3] = [[0.8, -0.6], [0.6, 0.8]]
    scene = scene_of(Q, turned, turned @ shift(z=1))
    below_and_above = scene.closest([0.1 * turned[:3, 2], 2 * turned[:3, 2]])
    expected = 4 / np.pi * 0.5**0.5 * np.arctan(0.5**0.5)
    np.testing.assert_allclose(recipes.occlusion(scene, below_and_above, 20_000), [expected, 0], atol=0.01)
    assert recipes.occlusion(scene, below_and_above[0], 2000) == pytest.approx(expected, abs=0.04)


def test_deviation_is_positive_where_there_is_too_much(recipes):
    open_box = scene_of((C[0].astype(np.float32), C[1][2:]), shift(500_000, 4_000_000, 100))
    sides = [0.9, 0.995, 1.005, 1.2]
    (missing,) = np.flatnonzero(np.ptp(C[0][C[1][:2]].reshape(-1, 3), axis=0) == 0)
    points = np.add((500_000, 4_000_000, 100), np.outer(sides, np.roll(np.eye(3)[missing], 1)))
    distances, share = recipes.deviation(open_box, points, 0.01)
    np.testing.assert_allclose(distances, np.subtract(sides, 1), atol=1e-9)
    assert share == 0.5


def test_a_distance_grid_is_that_of_a_box(recipes):
    half = np.array([1, 2, 0.5])
    grid, origin = recipes.distance_grid(scene_of(C, np.diag([*half, 1])), 0.25, 0.5)
    assert grid.shape == (12, 20, 8) and origin.tolist() == [-1.375, -2.375, -0.875]
    assert (grid < 0).sum() * 0.25**3 == 8
    beyond = abs(origin + 0.25 * np.moveaxis(np.indices(grid.shape), 0, -1)) - half
    expected = np.linalg.norm(np.maximum(beyond, 0), axis=-1) + np.minimum(beyond.max(axis=-1), 0)
    np.testing.assert_allclose(grid, expected, atol=1e-12)


def test_an_overlap_is_as_deep_as_one_box_reaches_into_another(recipes):
    scene = scene_of(C, shift(), shift(1.2, scale=0.5), shift(-2))
    assert (
        recipes.overlap_depth(scene, 0, 1) == pytest.approx(0.3) and recipes.overlap_depth(scene, 0, 2) == 0
    )


def test_cracks_cost_a_section_little_of_its_area(recipes):
    corners = C[0][C[1]]
    centres = corners.mean(axis=1, keepdims=True)
    cracked = loose(centres + 0.9999 * (corners - centres))
    scene = scene_of(cracked, SLANTED)
    scene.add(rp.Mesh(*C), SLANTED @ shift(5))
    section = scene.section(SLANTED[:3, 3], (-0.6, 0, 0.8))
    area = 4 * np.linalg.norm(np.cross(SLANTED[:3, 0], SLANTED[:3, 1]))
    assert section.loops["closed"].sum() == 1 and len(section.loops) == 9
    assert recipes.area_despite_cracks(section) == pytest.approx(2 * area, rel=1e-3)
