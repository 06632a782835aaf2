"""Summaries, data frames and plots."""

import io
import re
import subprocess
import sys

import numpy as np
import pytest
from helpers import Q, cam, pixels_of, scene_of, shift
from matplotlib import pyplot
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import raypick as rp

SLANTED = np.array([[-1, -1, -1], [1, -1, -1], [0, 9, -9]]), [0, 1, 2]


@pytest.fixture(scope="module")
def result():
    scene = rp.Scene()
    scene.add(rp.Mesh(*SLANTED), name="ramp")
    return rp.compare(scene, cam((41, 31)))


@pytest.fixture
def named():
    scene, mesh = rp.Scene(), rp.Mesh(*Q)
    scene.add(mesh, shift(0), name="<b>x</b>")
    scene.add(mesh, shift(3))
    scene.add(mesh, shift(6), name="Tür")
    return scene


def test_summary_reads_alike_as_text_html_and_numbers(result):
    summary = result.summary()
    assert max(map(len, repr(summary).splitlines())) <= 80
    errors, ids = (line.split()[1:] for line in str(summary).splitlines() if line.startswith("screen_space"))
    assert (errors[2], len(errors), len(ids)) == ("5.0e-01", 6, 7)
    row = re.search("<th>screen_space</th>(.*?)</tr>", summary._repr_html_())[1]
    assert re.findall("<td>(.*?)</td>", row) == errors + ids
    assert re.search(r"^depth +- +- +- ", repr(summary), re.MULTILINE)
    assert summary.to_dataframe().loc["screen_space", "barycentric_max"] == pytest.approx(0.5, abs=5e-3)
    summary.title = "<b>x</b>"
    assert "&lt;b&gt;x" in summary._repr_html_()


def test_summary_does_not_hide_hits_that_are_nan():
    result = rp.compare(scene_of(SLANTED), cam(), [(50, 50), (50, 60), (0, 0)], methods="id_buffer")
    assert "NaN" not in repr(result.summary())
    result.hits["id_buffer"]["position"][0] = np.nan
    assert "id_buffer gave NaN for 1 of its hits" in repr(result.summary())


def test_hits_as_a_table(named):
    origins = [[(6.5, 0, 2), (0.5, 0, 2)], [(20, 0, 2), (3.5, 0, 2)]]
    hits = named.cast(origins, (0, 0, -1))
    frame = rp.to_dataframe(hits, named)
    vectors = [f"{field}_{axis}" for field in ("position", "normal") for axis in "xyz"]
    assert list(frame) == [
        "hit",
        "front",
        "ray",
        "object",
        "name",
        "part",
        "triangle",
        "t",
        "u",
        "v",
        *vectors,
    ]
    assert frame["name"].fillna("none").tolist() == ["Tür", "<b>x</b>", "none", "none"]
    assert frame["object"].tolist() == [2, 0, -1, 1]
    np.testing.assert_allclose(frame["position_x"], [6.5, 0.5, np.nan, 3.5])
    np.testing.assert_allclose(frame["normal_z"], [1, 1, np.nan, 1])
    assert "&lt;b&gt;x" in frame._repr_html_()

    frame.loc[0, "t"] = 9
    assert hits["t"][0, 0] == 2
    assert "name" not in rp.to_dataframe(hits)
    assert rp.to_dataframe(hits[0, 0], named)["name"].tolist() == ["Tür"]
    assert list(rp.to_dataframe(hits[:0], named)) == list(frame)


def test_a_selection_as_a_table(named):
    selection = named.select_triangles(rp.Camera.fit(named, size=(64, 48)), (0, 0, 63, 47))
    frame = rp.to_dataframe(selection, named)
    assert list(frame) == ["object", "name", "triangle"]
    assert frame["triangle"].tolist() == [0, 1] * 3


def test_what_is_no_table(named):
    hits = named.cast((0.5, 0, 2), (0, 0, -1))
    with pytest.raises(TypeError, match="hits must be"):
        rp.to_dataframe(np.arange(3))
    with pytest.raises(TypeError, match="scene must be"):
        rp.to_dataframe(hits, "scene")
    named.remove(0)
    with pytest.raises(KeyError):
        rp.to_dataframe(hits, named)


def test_a_comparison_as_a_table(result):
    frame = result.to_dataframe()
    assert frame["method"].tolist() == [method for method in result.methods for _ in range(41 * 31)]
    # The middle pixel is half way up the screen, and a tenth of the way up the ramp.
    row = frame.query("method == 'screen_space' and x == 20 and y == 15").iloc[0]
    assert (row["name"], row["disagreement"]) == ("ramp", False)
    values = row[["v", "true_v", "barycentric_error", "depth_ratio"]].to_numpy(float)
    np.testing.assert_allclose(values, [0.5, 0.1, 0.4, 9], atol=1e-5)


def test_maps_share_a_log_scale_and_show_the_errors(result):
    figure = result.plot()
    assert pyplot.fignum_exists(figure.number)
    pyplot.close(figure)
    maps = [axes for axes in figure.axes if axes.images]
    assert [axes.get_title() for axes in maps[:4]] == list(result.methods)
    for row, errors in ((maps[:4], result.barycentric_error), (maps[4:], result.position_error)):
        norm = row[0].images[0].norm
        assert isinstance(norm, LogNorm)
        assert norm.vmin < 1e-6 < np.nanmax(errors["screen_space"]) <= norm.vmax
        for axes, values in zip(row, errors.values(), strict=True):
            assert axes.images[0].norm is norm
            np.testing.assert_array_equal(axes.images[0].get_array().filled(np.nan), values.clip(norm.vmin))
            assert axes.yaxis_inverted()

    chart = next(axes for axes in figure.axes if "depth ratio" in axes.get_xlabel())
    lines = {line.get_label(): line for line in chart.lines}
    assert list(lines) == ["frmp", "id_buffer", "screen_space", "screen-space bound"]
    np.testing.assert_allclose(lines["screen_space"].get_xdata(), 8)
    assert lines["screen_space"].get_ydata().max() == pytest.approx(0.5, abs=5e-3)


def test_a_coarse_grid_is_drawn_where_it_lies():
    camera = cam((40, 30))
    figure = rp.compare(scene_of(SLANTED), camera, pixels_of(camera, 10), methods="frmp").plot(Figure())
    assert list(figure.axes[0].images[0].get_extent()) == [-5, 35, 25, -5]


@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")  # old matplotlib raises some of its own
@pytest.mark.parametrize(
    ("scene", "xy", "methods"),
    [
        (scene_of(SLANTED), np.random.default_rng(0).uniform(0, 20, (5, 6, 2)), "id_buffer"),
        (scene_of(SLANTED), (10, 10), "screen_space"),
        (scene_of(SLANTED), [], "screen_space"),
        (scene_of(SLANTED), None, "reference"),
        (scene_of(SLANTED), None, "depth"),
        (scene_of(Q, shift(z=-2)), None, "screen_space"),
        (rp.Scene(), None, "screen_space"),
    ],
    ids=["scattered", "one pixel", "no pixels", "no error", "no weights", "no slant", "no objects"],
)
def test_every_report_takes_odd_results(scene, xy, methods):
    result = rp.compare(scene, cam((21, 21)), xy, methods=methods)
    assert methods in repr(result.summary())
    assert len(result.to_dataframe()) == result.reference.size
    picture = io.BytesIO()
    result.plot(Figure()).savefig(picture, dpi=40)
    assert picture.getvalue().startswith(b"\x89PNG")


def test_extras_are_needed_only_where_used():
    script = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "matplotlib", "tqdm"]))
import raypick as rp
result = rp.compare(rp.Scene(), rp.Camera.fit(rp.Scene(), size=(4, 4)), progress=True)
print(result.summary())
for call in (result.plot, result.to_dataframe, lambda: rp.to_dataframe(result.reference)):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert re.findall(r'pip install "raypick\[(\w+)\]"', output) == ["plot", "pandas", "pandas"]


def test_a_table_of_chosen_fields():
    scene = rp.as_scene(rp.Mesh(*rp.scenes.cube()))
    hits = scene.cast([(0.2, 0.1, 5), (9, 9, 5)], (0, 0, -1), fields=("t", "hit"))
    assert rp.to_dataframe(hits).to_dict("list") == {"t": [4, np.inf], "hit": [True, False]}
    with pytest.raises(ValueError, match="'object'"):
        rp.to_dataframe(hits, scene)
