"""`profile` counts the work that each method did."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import PICKING, Q, cam, pixels_of, random_scene, scene_of, shift

import raypick as rp
from raypick import scenes

BVHS = ["cpu_bvh", "auto", "gl_bvh"]


def test_reference_tests_every_visible_triangle_for_each_pixel_in_the_image():
    scene = scene_of(scenes.torus(800), shift(z=-5), shift(z=-9), shift(z=-12))
    scene.set_visible(2, False)
    work = scene.profile(cam(), [(60, 50), (0, 0), (-7, 0)], method="reference")
    assert (work.triangles_tested, work.nodes_visited) == (2 * 1600, 0)


@pytest.mark.parametrize("method", BVHS)
def test_a_bvh_of_one_leaf_tests_its_triangles_for_the_rays_that_reach_it(method):
    scene = scene_of(Q, shift(z=-5))
    assert scene.profile(cam(), [(52, 51)] * 40 + [(0, 0)] * 9, method=method).triangles_tested == 2 * 40


@pytest.mark.parametrize("method", BVHS)
def test_the_work_of_a_bvh_grows_with_its_depth_and_with_the_rays(method):
    small, large = (scene_of(scenes.torus(n), shift(z=-5)) for n in (200, 50_000))
    few, many = (scene.profile(cam(), (60, 49), method=method) for scene in (small, large))
    assert 0 < few.nodes_visited < many.nodes_visited < 100
    assert 0 < many.triangles_tested < 200
    assert "nodes visited" in repr(many)
    repeated = large.profile(cam(), np.tile((60, 49), (5000, 1)), method=method)
    assert 2500 < repeated.nodes_visited / many.nodes_visited < 10_000


@pytest.mark.parametrize("method", PICKING)
def test_an_empty_scene_costs_nothing(method):
    work = rp.Scene().profile(cam(), (50, 50), method=method)
    assert work.triangles_tested == 0 and work.nodes_visited <= 1


# ---- What GL was asked ----

GL = ["frmp", "id_buffer", "screen_space", "depth", "gl_bvh"]


def gl_counts(work):
    return work.draws, work.waits, work.bytes_sent, work.bytes_read


def test_the_papers_pick_waits_once_for_each_layer_and_reads_one_texel():
    scene = scene_of(Q, shift(z=-5), shift(3, z=-5), shift(-3, z=-5), cluster_offsets=[0, 1, 2])
    first, again = (scene.profile(cam(), (52, 51), cull="view") for _ in range(2))
    # Three objects' boxes, two clusters' boxes, and one draw for the triangles of both clusters.
    assert (again.draws, again.waits, again.bytes_read) == (3 + 2 + 1, 3 + 1, 16)
    assert again.bytes_sent == 3 * 48 + (3 + 2) * 32  # the rays, and the boxes
    assert first.bytes_sent - again.bytes_sent == 4 * 12 + 2 * 12  # the vertices and the indices
    assert gl_counts(scene.profile(cam(), (50, 5), cull="view")) == (3, 1, 3 * 48 + 3 * 32, 0)
    assert scene.profile(cam(), (52, 51)).waits == 3  # both layers are read together
    assert "6 draws, 4 waits" in repr(again)


def test_an_id_buffer_reads_back_the_rectangle_round_its_pixels():
    scene = scene_of(Q, shift(z=-5), shift(z=-6))
    pixels = [(50, 50), (54, 52)]
    for method, reads, size in ("id_buffer", 2, 16 + 4), (rp.IdBuffer(barycentric_bits=8), 3, 16 + 4 + 4):
        scene.pick(cam(), pixels, method=method)
        assert gl_counts(scene.profile(cam(), pixels, method=method)) == (1, reads, 2 * 64, 5 * 3 * size)


def test_an_alpha_mask_counts_as_sent():
    sent = [
        scene_of(Q, shift(z=-5), texcoords=Q[0][:, :2], alpha=np.eye(side))
        .profile(cam(), (52, 51))
        .bytes_sent
        for side in (32, 64)
    ]
    assert sent[1] - sent[0] == (64 * 64 - 32 * 32) / 8


def test_a_long_draw_waits_for_its_fences():
    scene = scene_of(Q, *[shift(z=-1)] * 24)
    assert scene.profile(cam((1024, 1024)), (5, 5), method="id_buffer", cull="view").waits > 2


@pytest.mark.parametrize("method", PICKING)
def test_only_gl_methods_count_gl_calls_and_only_their_own(method):
    with rp.Context() as context:  # a new one, whose test pick must not be counted
        scene = scene_of(scenes.torus(800), shift(z=-5), context=context)
        first = scene.profile(cam(), (60, 50), method=method)
        scene.hit_map(cam(), method=method)
        again = scene.profile(cam(), (60, 50), method=method)
    assert [count > 0 for count in gl_counts(again)] == [method in GL] * 4
    assert (first.draws, first.waits, first.bytes_read) == (again.draws, again.waits, again.bytes_read)
    assert (len(again.object_boxes) > 0) == (len(again.cluster_boxes) > 0) == (method == "frmp")


# ---- Boxes ----


def test_the_boxes_are_those_that_were_queried_and_pass_where_the_ray_meets_them():
    scene, mesh = rp.Scene(), rp.Mesh(*scenes.torus(5000))
    for place in (9, 9, 9), (0, 0, -4), (3, 0, -6), (0.5, 0, -7), (0, 0, 4):  # the last is behind the eye
        scene.add(mesh, shift(*place))
    scene.remove(0)  # so that ids are not places in a list
    origin, direction = cam().rays((60, 49))

    def meets(boxes, id):
        ends = (boxes + scene.transform(id)[:3, 3] - origin) / direction
        return ends.min(axis=-2).max(axis=-1) <= ends.max(axis=-2).min(axis=-1)

    work = scene.profile(cam(), (60, 49), cull="view")
    assert work.object_boxes.dtype.names == ("object", "passed")
    assert (
        work.object_boxes.tolist()
        == [(id, meets(mesh.aabb, id)) for id in (1, 2, 3)]
        == [(1, True), (2, False), (3, True)]
    )
    assert work.cluster_boxes.dtype.names == ("object", "cluster", "passed")
    assert work.cluster_boxes.tolist() == [
        (id, cluster, passed) for id in (1, 3) for cluster, passed in enumerate(meets(mesh.cluster_aabbs, id))
    ]
    passed = work.cluster_boxes[work.cluster_boxes["passed"]]
    assert np.bincount(mesh.triangle_clusters)[passed["cluster"]].sum() == work.triangles_tested
    assert (work.hits["object"], mesh.triangle_clusters[work.hits["triangle"]], True) in passed.tolist()


@pytest.mark.parametrize("layers", [0, 1, 2])
@pytest.mark.parametrize("cull", ["pixel", "view"])
def test_there_is_a_record_for_each_query_of_a_whole_image(layers, cull):
    scene = random_scene(0, objects=60)
    camera = rp.Camera.fit(scene, size=(150, 130))
    work = scene.profile(camera, pixels_of(camera), layers=layers, cull=cull)
    assert (len(work.object_boxes), work.object_boxes["passed"].sum()) == (
        work.object_queries,
        work.objects_passed,
    )
    assert (len(work.cluster_boxes), work.cluster_boxes["passed"].sum()) == (
        work.cluster_queries,
        work.clusters_passed,
    )
    assert (work.object_queries > 0, work.cluster_queries > 0) == (layers > 0, layers > 1)


def test_each_triangle_is_in_the_box_of_its_cluster():
    vertices, indices = scenes.torus(3000)
    mesh = rp.Mesh(vertices, indices)
    for moved in vertices, np.random.default_rng(0).permutation(vertices):  # which makes new clusters
        mesh.set_vertices(moved)
        clusters = mesh.triangle_clusters
        assert (clusters.dtype, clusters.shape, clusters.flags.writeable) == (
            np.int32,
            (len(indices),),
            False,
        )
        for cluster, box in enumerate(mesh.cluster_aabbs):
            corners = moved[indices[clusters == cluster]].reshape(-1, 3)
            np.testing.assert_array_equal(box, [corners.min(axis=0), corners.max(axis=0)])
    assert rp.Mesh(vertices, indices[:5], cluster_offsets=[0, 2, 2, 5]).triangle_clusters.tolist() == [
        0,
        0,
        2,
        2,
        2,
    ]
    assert rp.Mesh(vertices, indices[:0]).triangle_clusters.shape == (0,)
    vertices[0] = np.nan
    skipping = rp.Mesh(vertices, indices, invalid="skip")
    assert (
        0
        <= skipping.triangle_clusters.min()
        <= skipping.triangle_clusters.max()
        < len(skipping.cluster_aabbs)
    )


def test_every_gl_function_that_draws_sends_or_waits_is_counted():
    texts = {path.name: path.read_text() for path in (Path(__file__).parents[3] / "csrc").rglob("*.c")}
    called = {name for text in texts.values() for name in re.findall(r"gl(?:->|\.)([A-Z]\w+)\(", text)}
    costly = r".*Draw(?!Buffer)|Buffer.*Data|Map|Tex.*Image|ReadPixels|GetQueryObject|.*Wait|Finish"
    counted = set(re.findall(r"X\(PFN\w+, (\w+)\)", texts["counting.c"]))
    assert {name for name in called if re.match(costly, name)} - counted == {
        "TexImage2D"
    }  # it only allocates
