"""Public models: their published triangle counts, and trimesh's reading where it is complete."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import trimesh
from loaded import world_corners

import raypick as rp


def area_vectors(corners: Any) -> Any:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def test_every_model_has_its_count_and_can_be_picked(models: Path) -> None:
    table = (models / "README.md").read_text("utf-8")
    rows = re.findall(r"^\| (\S+) \| ([\d,]+)(?: / ([\d,]+))? \|", table, re.MULTILINE)
    assert rows
    for name, stored, placed in rows:
        scene = rp.load(models / name)
        meshes = {id(mesh): mesh for mesh in map(scene.mesh, scene.objects)}
        assert sum(len(mesh.indices) for mesh in meshes.values()) == int(stored.replace(",", "")), name
        corners = world_corners(scene)
        assert len(corners) == int((placed or stored).replace(",", "")), name

        # From just in front of the largest triangle, its centre is the nearest thing.
        areas = area_vectors(corners)
        largest = np.argmax(np.linalg.norm(areas, axis=1))
        centre, step = corners[largest].mean(axis=0), areas[largest] / np.linalg.norm(areas[largest]) ** 0.5
        up = corners[largest, 1] - corners[largest, 0]
        camera = rp.Camera.perspective(centre + step / 1000, centre, up, size=(9, 9))
        hit = scene.pick(camera, (4, 4), method="cpu_bvh")
        assert np.linalg.norm(hit["position"] - centre) < 1e-6 * np.linalg.norm(step), name


@pytest.mark.parametrize(
    "name",
    ["paper/teapot.obj", "paper/elk.off", "real/spot.obj", "formats/fuze.ply", "formats/unit_cube.STL"],
)
def test_triangle_files_match_trimesh_row_for_row(models: Path, name: str) -> None:
    mesh: Any = trimesh.load(models / name, process=False, skip_materials=True)
    np.testing.assert_array_equal(world_corners(rp.load(models / name)), mesh.triangles)


@pytest.mark.parametrize("name", ["2CylinderEngine.glb", "CesiumMilkTruck.glb", "nested.glb"])
def test_hierarchies_match_trimesh(models: Path, name: str) -> None:
    theirs: Any = trimesh.load(models / "formats" / name, process=False)
    ours = world_corners(rp.load(models / "formats" / name))
    np.testing.assert_allclose(
        np.sort(ours.reshape(-1, 3), axis=0),
        np.sort(theirs.triangles.reshape(-1, 3), axis=0),
        atol=1e-5 * np.ptp(ours),
    )


def test_the_concave_polygon_has_its_shoelace_area(models: Path) -> None:
    path = models / "formats" / "concave_polygon.obj"
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    vertices = np.array([line[1:] for line in lines if line[0] == "v"], float)
    ring = vertices[[int(word.split("/")[0]) - 1 for line in lines if line[0] == "f" for word in line[1:]]]
    shoelace = np.linalg.norm(np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0)) / 2
    assert np.linalg.norm(area_vectors(world_corners(rp.load(path))), axis=1).sum() == pytest.approx(shoelace)


def test_higher_cutoffs_leave_less_of_the_alpha_test_panels(models: Path) -> None:
    scene = rp.load(models / "formats" / "AlphaBlendModeTest.glb")
    weights = np.random.default_rng(0).dirichlet((1, 1, 1), 500)
    left = {}
    for object_id in scene.objects:
        mesh = scene.mesh(object_id)
        alone = rp.as_scene(mesh)
        points = weights @ mesh.vertices[mesh.indices]
        hits = alone.cast(points + np.array([0, 0, 1]), (0, 0, -1), method="reference")
        left[scene.name(object_id)] = hits["hit"].mean()
    assert left["TestOpaque"] == left["TestBlend"] == 1
    assert 1 > left["TestCutoff25"] > left["TestCutoffDefault"] > left["TestCutoff75"] > 0
