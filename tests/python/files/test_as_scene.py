"""Scenes from the meshes of trimesh, PyVista and Open3D."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytest
import trimesh
from loaded import down
from PIL import Image

import raypick as rp

VERTICES = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], float)
INDICES = np.array([(2, 3, 0), (0, 1, 2)], np.int32)
# One point in each triangle, in the order of their rows.
INSIDE = np.array([(0.2, 0.7), (0.7, 0.2)])


def square(**options: Any) -> trimesh.Trimesh:
    return trimesh.Trimesh(VERTICES.copy(), INDICES, process=False, **options)


def test_raypick_objects() -> None:
    mesh = rp.Mesh(VERTICES, INDICES)
    scene = rp.as_scene(mesh)
    assert scene.mesh(0) is mesh
    assert rp.as_scene(scene) is scene


@pytest.mark.parametrize("thing", [None, VERTICES, (VERTICES, INDICES)])
def test_other_things_are_a_type_error(thing: object) -> None:
    with pytest.raises(TypeError, match=f"not {type(thing).__name__}"):
        rp.as_scene(thing)


def test_trimesh_is_copied_in_order() -> None:
    source = square(metadata={"name": "tile"})
    scene = rp.as_scene(source)
    source.vertices[:] += 5
    assert scene.name(0) == "tile"
    assert down(scene, INSIDE)["triangle"].tolist() == [0, 1]


def test_empty_trimesh_objects() -> None:
    assert rp.as_scene(trimesh.Trimesh()).triangle_count == 0
    assert len(rp.as_scene(trimesh.Scene()).objects) == 0


def test_trimesh_scene_keeps_names_hierarchy_and_instances() -> None:
    shift = np.eye(4)
    shift[:3, 3] = 2, 0, 1
    source: Any = trimesh.Scene()
    source.add_geometry(square(), node_name="parent", geom_name="tile", transform=shift)
    source.graph.update("child", "parent", matrix=shift, geometry="tile")
    source.add_geometry(trimesh.PointCloud(VERTICES))
    scene = rp.as_scene(source)
    hits = down(scene, [(2.2, 0.7), (4.7, 0.2)])
    assert [scene.name(i) for i in hits["object"]] == ["parent", "child"]
    assert hits["t"] == pytest.approx([9, 8])
    assert len(scene.objects) == 2
    assert scene.mesh(0) is scene.mesh(1)


def test_trimesh_face_materials_are_parts() -> None:
    visual = trimesh.visual.TextureVisuals(face_materials=[3, 1])
    assert down(rp.as_scene(square(visual=visual)), INSIDE)["part"].tolist() == [0, 1]


def test_trimesh_mask_has_its_origin_at_the_bottom() -> None:
    image = Image.new("RGBA", (2, 2), (0, 0, 0, 255))
    image.putpixel((0, 0), (0, 0, 0, 0))
    material = trimesh.visual.material.PBRMaterial(baseColorTexture=image, alphaMode="MASK")
    scene = rp.as_scene(square(visual=trimesh.visual.TextureVisuals(uv=VERTICES[:, :2], material=material)))
    hits = down(scene, [(0.2, 0.7), (0.7, 0.8), (0.2, 0.3), (0.7, 0.2)])
    assert hits["hit"].tolist() == [False, True, True, True]


@pytest.mark.heavy
def test_pyvista_polygons_then_strips() -> None:
    import pyvista

    dart = [(2, 0, 0), (4, 1, 0), (6, 0, 0), (4, 3, 0)]
    points = np.concatenate((VERTICES, dart, VERTICES + np.array([8, 0, 0])))
    source = pyvista.PolyData(points, faces=[4, 4, 5, 6, 7, 3, 0, 1, 2], strips=[4, 11, 8, 10, 9])
    hits = down(rp.as_scene(source), [(3.5, 1.5), (4.5, 1.5), (0.7, 0.2), (8.2, 0.7), (8.7, 0.2), (4, 0.5)])
    assert hits["triangle"].tolist() == [0, 1, 2, 3, 4, -1]
    assert hits["front"][:5].all()


@pytest.mark.heavy
def test_pyvista_grids_and_blocks() -> None:
    import pyvista

    inner = pyvista.MultiBlock({"grid": pyvista.ImageData(dimensions=(3, 3, 3), origin=(5, 0, 0))})
    source = pyvista.MultiBlock(
        {"tile": pyvista.PolyData.from_regular_faces(VERTICES, INDICES), "more": inner}
    )
    source.append(None)
    scene = rp.as_scene(source)
    hits = down(scene, [(0.2, 0.7), (5.2, 0.7)])
    assert [scene.name(i) for i in hits["object"]] == ["tile", "grid"]
    assert hits["t"] == pytest.approx([10, 8])
    assert len(scene.mesh(1).indices) == 6 * 4 * 2


@pytest.mark.heavy
def test_open3d_legacy_and_tensor_meshes() -> None:
    import open3d

    points = open3d.utility.Vector3dVector(VERTICES)
    legacy = open3d.geometry.TriangleMesh(points, open3d.utility.Vector3iVector(INDICES))
    for source in (legacy, open3d.t.geometry.TriangleMesh.from_legacy(legacy)):
        assert down(rp.as_scene(source), INSIDE)["triangle"].tolist() == [0, 1]
    legacy.triangle_material_ids = open3d.utility.IntVector([4, 2])
    assert down(rp.as_scene(legacy), INSIDE)["part"].tolist() == [0, 1]

    assert rp.as_scene(open3d.t.geometry.TriangleMesh()).triangle_count == 0
    with pytest.raises(ValueError, match="only points"):
        rp.as_scene(open3d.geometry.TriangleMesh(points, open3d.utility.Vector3iVector()))


@pytest.mark.heavy
def test_open3d_tensors_are_rays():
    import open3d

    scene = rp.as_scene(rp.Mesh(*rp.scenes.square()))
    rays = open3d.core.Tensor([[0.5, 0, 1, 0, 0, -1], [9, 0, 1, 0, 0, -1]], open3d.core.float32)
    assert scene.cast(rays[:, :3], rays[:, 3:])["t"].tolist() == [1, np.inf]


def test_triangles_with_a_vertex_that_is_not_finite_are_skipped_with_a_warning():
    mesh = trimesh.Trimesh(
        [(np.nan, 0, 0), (0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2), (1, 2, 3)], process=False
    )
    with pytest.warns(UserWarning, match="1 triangle with a vertex that is not finite"):
        assert rp.as_scene(mesh).cast((0.2, 0.2, 1), (0, 0, -1))["triangle"] == 1
