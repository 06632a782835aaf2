"""Scoring other pickers' results."""

import io
import pickle

import numpy as np
import pytest
from helpers import Q, assert_same, cam, scene_of, shift
from matplotlib.figure import Figure

import raypick as rp
from raypick import scenes

CAMERA = cam(size=(20, 10))  # at z = -1 a pixel is 0.2 wide
SCENE = scene_of(Q, shift(0.03, 0, -1))
TRUTH = SCENE.hit_map(CAMERA)
HIT = TRUTH["hit"]
WEIGHTS = np.stack([1 - TRUTH["u"] - TRUTH["v"], TRUTH["u"], TRUTH["v"]], axis=-1)


def scored(result, scene=SCENE):
    return rp.compare(scene, CAMERA, methods=(), results={"mine": result})


def test_weight_moved_from_the_second_corner_to_the_first():
    result = scored({"triangle": TRUTH["triangle"], "barycentrics": WEIGHTS + np.array([0.01, -0.01, 0])})
    figures = result.summary()["mine"]
    assert (figures["barycentric_median"], figures["barycentric_max"]) == pytest.approx((0.01, 0.01))
    assert figures["disagreements"] == 0 and figures["hits"] == 100 and result.renderer is None
    # The first edge of triangle 0 is a side of the square, and that of triangle 1 is its diagonal.
    moved = np.where(HIT, 0.02 * np.sqrt(1 + TRUTH["triangle"].clip(0)), np.nan)
    np.testing.assert_allclose(result.position_error["mine"], moved)
    np.testing.assert_allclose(result.pixel_error["mine"], moved / 0.2)
    assert figures["pixel_max"] == pytest.approx(0.1 * 2**0.5)


@pytest.mark.parametrize("blank", [0, -1, np.inf, np.nan])
def test_z_alone(blank):
    result = scored({"z": np.where(HIT, 1.5, blank)})
    np.testing.assert_allclose(result.position_error["mine"][HIT], 0.5 * TRUTH["t"][HIT])
    np.testing.assert_allclose(result.hits["mine"]["t"], 1.5 * TRUTH["t"])
    assert np.nanmax(result.pixel_error["mine"]) < 1e-12 and not result.disagreement["mine"].any()
    assert np.isnan(result.barycentric_error["mine"]).all() and not result.summary().note


def test_a_z_beside_the_weights_is_scored_in_the_note():
    summary = scored(
        {"triangle": TRUTH["triangle"], "barycentrics": WEIGHTS, "z": np.full(HIT.shape, 1.5)}
    ).summary()
    assert "off by 0.5 at the median" in summary.note


def test_a_position_behind_the_eye_is_not_on_its_pixel():
    result = scored({"position": -TRUTH["position"]})
    assert (result.pixel_error["mine"][HIT] == np.inf).all() and result.summary()["mine"][
        "pixel_max"
    ] == np.inf


def test_ids_alone_and_weights_alone():
    triangles = TRUTH["triangle"].astype(float)
    triangles[0, 0], triangles[5, 10], triangles[9, 12] = 0, -1, 1
    summary = scored({"triangle": triangles}).summary()
    assert [summary["mine"][key] for key in ("extra", "missed", "wrong_triangle", "wrong_object")] == [
        1,
        1,
        1,
        0,
    ]
    assert not summary.note
    summary = scored({"barycentrics": WEIGHTS}).summary()
    assert summary["mine"]["position_max"] < 1e-15 and "taken to be on the true one" in summary.note


@pytest.mark.parametrize("fields", [None, ("triangle", "u", "v"), ("position",)])
def test_records(fields):
    figures = scored(SCENE.hit_map(CAMERA, fields=fields)).summary()["mine"]
    assert figures["position_max"] < 1e-15 and figures["disagreements"] == 0 and figures["hits"] == 100


def test_every_method_has_a_pixel_error():
    result = rp.compare(SCENE, CAMERA, [(10.3, 5.4), (0, 0)])
    errors = {name: values[0] for name, values in result.pixel_error.items()}
    assert errors == pytest.approx(
        {"frmp": 0, "id_buffer": 0.5, "screen_space": 0.5, "depth": 0.5}, abs=1 / 256
    )
    assert np.isnan(pickle.loads(pickle.dumps(result)).pixel_error["frmp"][1])
    assert rp.compare(SCENE, CAMERA, (10, 5), methods="auto").pixel_error["auto"] < 1e-12


def test_a_result_appears_wherever_a_method_does_and_its_name_stays_text():
    name = "_<b>$\\frac$"
    result = rp.compare(
        SCENE, CAMERA, methods="frmp", results={name: {"position": TRUTH["position"] + [0.1, 0, 0]}}
    )
    assert result.methods == ("frmp", name) and name in repr(result.summary())
    assert "<b>" not in result.summary()._repr_html_()
    frame = result.to_dataframe()
    assert frame[frame["method"] == name]["pixel_error"].dropna().tolist() == pytest.approx([0.5] * 100)
    figure = result.plot(Figure())
    figure.draw_without_rendering()
    assert (
        sum("frac" in each.get_text() for each in figure.findobj(lambda artist: hasattr(artist, "get_text")))
        >= 2
    )


@pytest.mark.parametrize(
    ("result", "error", "message"),
    [
        (
            {"triangle": TRUTH["triangle"].T},
            ValueError,
            r"\['triangle'\] must have shape \(10, 20\).*\(20, 10\)",
        ),
        ({"barycentrics": WEIGHTS[..., 1:]}, ValueError, r"shape \(10, 20, 3\)"),
        (
            {"triangle": TRUTH["triangle"], "barycentrics": WEIGHTS * 0.9},
            ValueError,
            r"sum to 1.*\(0, 5\).*0\.9",
        ),
        ({"triangle": TRUTH["triangle"] + 1}, ValueError, "triangle 2, but object 0 has only 2"),
        ({"triangle": TRUTH["triangle"] / 2}, ValueError, "whole numbers"),
        ({"object": TRUTH["object"] + 1}, ValueError, "object 1, which the scene does not have"),
        ({"depth": TRUTH["t"]}, ValueError, "keys"),
        ({"triangle": TRUTH["triangle"], "z": np.full(HIT.shape, np.nan)}, ValueError, "finite at each hit"),
        (TRUTH[["hit", "t"]], ValueError, "no field to score"),
        ({}, ValueError, "keys"),
        (TRUTH[:5], ValueError, "shape of the pixels"),
        (TRUTH["t"], TypeError, "hit records or a dict"),
    ],
)
def test_what_is_wrong_with_a_result_is_named(result, error, message):
    with pytest.raises(error, match=rf"results\['mine'\].*{message}"):
        scored(result)


def test_other_slips():
    with pytest.raises(TypeError, match="results="):
        rp.compare(SCENE, CAMERA, methods={"frmp": TRUTH})
    with pytest.raises(ValueError, match="name of one of raypick's methods"):
        rp.compare(SCENE, CAMERA, results={"frmp": TRUTH})
    with pytest.raises(ValueError, match="needs 'object'"):
        scored({"triangle": TRUTH["triangle"]}, scene_of(Q, None, None))


# ---- Ties ----


def ties_of(scene, camera, xy, **result):
    compared = rp.compare(scene, camera, xy, methods=(), results={"mine": result})
    return compared, compared.tie["mine"].tolist()


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_tie_is_another_triangle_that_the_ray_meets_at_the_same_t(scale):
    """Objects 1 to 3 lie behind object 0 by 0, 0.5e-6 and 2e-6 of t. Triangle 0 is below the diagonal."""
    turn = scenes.placements([3 * scale, -2 * scale, scale], seed=5)[0]
    scene = scene_of(
        Q, *(turn @ shift(z=-scale * (4 + 4 * gap), scale=2 * scale) for gap in (0, 0, 0.5e-6, 2e-6))
    )
    view = cam(near=0.1 * scale, far=100 * scale)
    camera = rp.Camera(view.view @ np.linalg.inv(turn), view.projection, view.size)
    below, on_diagonal, outside = (60, 55), (55, 45), (0, 0)
    true = scene.pick(camera, [below, on_diagonal], method="reference")
    cases = [
        (below, true[0]["object"], 0, False),  # no disagreement
        (below, 1, 0, True),
        (below, 2, 0, True),
        (below, 3, 0, False),
        (below, 1, 1, False),  # in the same plane, but not under the pixel
        (on_diagonal, 0, 1 - true[1]["triangle"], True),
        (below, -1, -1, False),
        (outside, 0, 0, False),
    ]
    xy, objects, triangles, expected = (list(column) for column in zip(*cases, strict=True))
    result, found = ties_of(scene, camera, xy, object=objects, triangle=triangles)
    assert found == expected
    assert [result.summary()["mine"][key] for key in ("ties", "disagreements")] == [3, 7]
    assert ties_of(scene, camera, [below] * 4, object=[0, 1, 2, 3])[1] == [False, True, True, False]


def test_the_table_the_frame_and_the_plot_show_ties_apart():
    scene = scene_of(Q, shift(z=-2), shift(z=-2), shift(z=-3))
    xy = [(60, 55), (61, 55), (62, 55), (63, 55)]
    result, _ = ties_of(scene, cam(), xy, object=[1, 1, 2, 0], triangle=[0] * 4, z=[2] * 4)
    summary = result.summary()
    assert (summary["mine"]["wrong_object"], summary["mine"]["ties"]) == (3, 2)
    labels, row = (line.split()[-5:] for line in repr(summary).splitlines()[-2:])
    assert dict(zip(labels, row, strict=True)) == {
        "missed": "0",
        "extra": "0",
        "object": "1",
        "triangle": "0",
        "ties": "2",
    }
    assert "<th>ties</th>" in summary._repr_html_() and summary._repr_html_().count("<td>") == 14
    assert repr(pickle.loads(pickle.dumps(summary))) == repr(summary)
    assert result.to_dataframe()["tie"].tolist() == [True, True, False, False]
    marks = {
        line.get_color(): line.get_xdata().tolist()
        for axes in result.plot(Figure()).axes[:2]
        for line in axes.lines
    }
    assert marks == {"red": [62], "0.6": [60, 61]}


def test_a_comparison_that_was_pickled_without_ties_says_so():
    result = rp.compare(SCENE, CAMERA, [(10.3, 5.4)])
    for added in "_ties", "_kinds":
        del vars(result)[added]
    summary = pickle.loads(pickle.dumps(result)).summary()
    assert "without its ties" in summary.note and "errors of id_buffer, screen_space, depth" in summary.note


# ---- Methods with options ----


def test_methods_with_options_go_by_their_names():
    snapped, mine = rp.IdBuffer(subpixel_bits=8), rp.DepthBuffer(depth_format="unorm16", name="<i>$mine")
    result = rp.compare(SCENE, CAMERA, [(10.3, 5.4)], methods=["frmp", rp.Frmp(), snapped, mine, snapped])
    assert result.methods == ("frmp", "id_buffer(subpixel_bits=8)", "<i>$mine") and result.renderer
    assert_same(result.hits["<i>$mine"], SCENE.pick(CAMERA, [(10.3, 5.4)], method=mine))
    assert "errors of id_buffer(subpixel_bits=8), <i>$mine include" in result.summary().note
    assert "<i>" not in result.summary()._repr_html_()
    result.plot(Figure()).savefig(io.BytesIO())
    assert rp.compare(SCENE, CAMERA, (1, 1), methods=rp.Frmp(name="auto")).truth == "cpu_bvh"


def test_one_name_cannot_stand_for_two_things():
    with pytest.raises(ValueError, match="two methods have the name 'frmp'"):
        rp.compare(SCENE, CAMERA, (1, 1), methods=["frmp", rp.Frmp(space="view", name="frmp")])
    with pytest.raises(ValueError, match="give it another"):
        rp.compare(SCENE, CAMERA, (1, 1), methods=rp.Frmp(name="mine"), results={"mine": {"z": 1}})
