"""Every query of a scene, to check that two scenes which should be alike give the same answers."""

import warnings

import numpy as np
from agreement import assert_agrees, assert_drill_agrees, assert_occlusion_agrees, camera_rays, free_rays
from helpers import CPU, DRILLING, PICKING, pixels_of


def exact_answers(scene, camera, rays, clipped=False):
    """By name, the answer of each query that needs no GL."""
    points, pixels, (width, height) = rays[0], pixels_of(camera, 3), camera.size
    lasso = [(1, 1), (width - 2, 3), (width / 2, height - 1)]
    hits = scene.hit_map(camera)
    answers = {
        "bounds": scene.bounds,
        "hit_map": hits,
        "depth_map": scene.depth_map(camera),
        "pick": scene.pick(camera, pixels, method="cpu_bvh", radius=2),
        "drill": scene.drill(camera, pixels, method="cpu_bvh"),
        "cast": scene.cast(*rays),
        "cast by reference": scene.cast(*rays, method="reference"),
        "cast_all": scene.cast_all(*rays, touches=False),
        "occluded": scene.occluded(hits, (1, 2, 3)),
        "sees": scene.sees(camera, points),
        "sees, with a tolerance": scene.sees(camera, points, tolerance=0.2),
        "snap, with a point size": scene.snap(camera, pixels, radius=2, point_size=1),
        "select_vertices, with a point size": scene.select_vertices(camera, lasso, point_size=1),
        "interpolate": scene.interpolate(hits, "normal"),
        "render": scene.render(camera, color="normal"),
        "subpixel": scene.select_triangles(camera, lasso, subpixel=True),
    }
    for through in False, True:
        answers[f"snap, {through=}"] = scene.snap(camera, pixels, radius=2, through=through)
        answers[f"edges, {through=}"] = scene.snap(camera, pixels, radius=2, to="edge", through=through)
        for select in scene.select_objects, scene.select_triangles, scene.select_vertices:
            answers[f"{select.__name__}, {through=}"] = select(camera, lasso, through=through)
    if clipped:
        return answers
    if hits["hit"].any():
        answers["sample"] = scene.sample(100, seed=1)
    answers["winding_number"] = scene.winding_number(points)
    for to in None, "triangles", "all":
        answers[f"closest, {to=}"] = scene.closest(points, to=to)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        section = scene.section(points[0], (1, 2, 3), [-1, 0, 1])
        answers |= {"section's loops": section.loops, "section's hits": section.hits}
        contacts = scene.contacts(margin=0.5)  # the triangles of objects that touch depend on the BVHs
        answers |= {f"contacts' {name}": contacts[name] for name in ("objects", "nested", "distance")}
        answers["intersections"] = scene.intersections()
        for rule in None, "parity", "winding", "side":
            answers[f"contains, {rule=}"] = scene.contains(points, rule=rule)
            answers[f"signed_distance, {rule=}"] = scene.signed_distance(points, rule=rule)
    return answers | {"warnings": np.array([str(each.message) for each in caught], str)}


def assert_same_answers(scene, expected, camera, rays, clipped=False):
    found, wanted = (exact_answers(each, camera, rays, clipped) for each in (scene, expected))
    for name, answer in wanted.items():
        assert (found[name].shape, found[name].tobytes()) == (answer.shape, answer.tobytes()), name


def assert_gl_agrees(scene, truth, camera, rays):
    """Judges every query of every GL method on `scene` by the exact answers of `truth`."""
    pixels = pixels_of(camera, 4).reshape(-1, 2)
    for method in sorted(set(PICKING) - set(CPU)):
        assert_agrees(scene.hit_map(camera, method=method), method, truth, camera_rays(camera))
        if method in DRILLING:
            assert_drill_agrees(
                scene.drill(camera, pixels, method=method), method, truth, camera_rays(camera, pixels)
            )
    assert_agrees(scene.cast(*rays, method="gl_bvh"), "gl_bvh", truth, free_rays(*rays))
    assert_occlusion_agrees(scene.occluded(*rays, method="gl_bvh"), "gl_bvh", truth, free_rays(*rays))
