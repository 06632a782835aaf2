"""Scoring other pickers' results."""

import pickle

import numpy as np
import pytest
from helpers import Q, cam, scene_of, shift
from matplotlib.figure import Figure

import raypick as rp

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
    assert errors == pytest.approx({"frmp": 0, "id_buffer": 0.5, "screen_space": 0.5, "depth": 0.5}, abs=1e-5)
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
