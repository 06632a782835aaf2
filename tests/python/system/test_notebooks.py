"""Each notebook runs from top to bottom, and what its text concludes holds for what it computed."""

import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[3] / "notebooks").glob("*.ipynb"))

# For each notebook: how many pictures it shows, and a last cell to run.
EXPECTED = {
    "1-first-picks": (
        2,
        """
np.testing.assert_allclose(point, hit["position"], atol=1e-6)
assert layers["name"].tolist() == ["near ring", "far ring", "box"]
assert viewer.get_frame().shape == (480, 640, 3)
""",
    ),
    "2-barycentrics": (
        3,
        """
rows = pd.concat(sweeps.values()).fillna({"bound": 0})
assert rows.notna().all(axis=None)
assert (rows["screen_space"] <= rows["bound"] + 1e-5).all()
assert (rows["screen_space"] >= 0.85 * rows["bound"]).all()
error = {name: table["screen_space"] for name, table in sweeps.items()}
assert error["slant"][0] < 1e-5
assert round(error["slant"][60], 2) == 0.09
assert (round(error["fov"][2], 3), round(error["fov"][90], 2)) == (0.004, 0.23)
assert abs(error["size"][0.2] / error["size"][0.1] - 2) < 0.1
assert set(error["resolution"].round(2)) == {0.09}
square, view = setup()
first = rp.compare(square, view, methods="screen_space")
assert round(np.nanmax(first.pixel_error["screen_space"])) == 13
assert round(np.nanmax(texel_error(square, first, "screen_space")), -1) == 130
assert leaks.pop("the paper") > len(aimed) / 50 and not any(leaks.values()) and len(leaks) == 14
assert counts.loc["the paper", COUNTS[:2]].sum() < 20
pixels, position = spread["pixels"], spread["position"][0.5]
assert pixels[1.0]["frmp"] < 1e-3 and pixels[0.99]["frmp"] < 1e-4
assert (pixels[1.0][["the paper", "ID buffer, ideal"]] > 10 * pixels[1.0]["frmp"]).all()
assert 20 * pixels[0.5]["ID buffer, ideal"] < pixels[0.5]["GPU, float weights"] < 1.5e-3
assert pixels[0.5]["GPU, float weights"] > 0.7e-3
assert 1e-3 < spread["weights"][0.5]["GPU, 8-bit weights"] < 2e-3
assert 0.9 < position["depth, float32"] / position["depth, unorm24"] < 1.1
assert position["depth, reversed_float32"] < 1.5 * position["depth, lossless"]
assert 230 < position["depth, unorm16"] / position["depth, unorm24"] < 280
assert len(gains) == 6 and (gains["the paper's choice"] > 0.1).all() and (gains["raypick's"] < 1e-5).all()
assert rows["frmp, between centres"].max() < 1e-5
assert sweeps["resolution"]["id_buffer, between centres"].is_monotonic_decreasing
assert (sweeps["size"]["id_buffer, between centres"] > error["size"]).loc[:0.1].all()
""",
    ),
    "3-scene-analysis": (
        1,
        """
share = seen.mean(axis=0)
assert share.max() <= 0.5 and covered[1] > 0.9 and covered[5] == 1
assert centres[share.argmin(), 0] < -1.3 and scene.sees(visibility.camera, centres[share < 0.1]).mean() > 0.3
assert abs(thickness - expected).max() < 0.005
assert core["object"].tolist() == [skin, cavity, cavity, skin]
np.testing.assert_allclose(walls, [0.04, 0.16], atol=1e-3)
""",
    ),
    "4-layers": (
        2,
        """
none, objects, clusters = by_layers["triangles_tested"]
assert none == 204_800 and objects < 6 * 3200 and clusters < objects / 4
assert (by_size["cluster_queries"] == 2**15 // sizes)[:-1].all()
assert by_size["triangles_tested"].is_monotonic_increasing
view, pixel = by_count.values()
assert (view["object_queries"] == counts).all() and (view["ms p10"] < view["ms p90"]).all()
assert (view.loc[4096] / view.loc[1])[COUNTS[1:]].max() < 12 and pixel["object_queries"].max() < 60
assert [row["scene"] for row in table["scenes"]] == ["elk", "Venus", "teapots", "tori"]
""",
    ),
    "5-distances": (
        2,
        """
assert abs(deviation - dent - noise).max() < 0.02 and np.linalg.norm(worst["position"] - [30, 0, 12]) < 5
assert not scan.mesh(0).closed
radii = np.hypot(y + 30, z)
assert (field[radii < 9] < 0).all() and (field[radii > 12.3] > 0).all()
assert abs(field - (radii - 12))[(z > 0) & (radii > 1)].max() < 0.3
assert ((field < 0) == (winding > 0.5)).all() and abs(np.diff(field, axis=0)).max() > 10
""",
    ),
    "6-assembly": (
        2,
        """
found = {tuple(map(assembly.name, each["objects"])): round(each["distance"], 3) for each in contacts}
assert found.pop(("base", "shaft")) == 2 and found.pop(("bushing", "shaft")) == 0.3
assert len(found) == 5 and not any(found.values())
assert contacts[contacts["nested"]]["objects"].tolist() == [[ids["base"], ids["stray pin"]]]
assert heights.tolist() == [5, 25]
assert degrees[worst] == 180 and np.allclose(sweep["distance"][[0, worst]], [17, 1])
np.testing.assert_allclose(viewer.landmarks["position"], gaps.reshape(-1, 3), atol=1e-9)
assert abs(areas[ids["housing"]] / (500 * np.pi) - 1) < 3e-4 and len(upright.loops) == 11
""",
    ),
}


def test_notebooks_are_all_checked_and_hold_no_outputs():
    assert [path.stem for path in NOTEBOOKS] == list(EXPECTED)
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, as_version=4)
        nbformat.validate(notebook)
        assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells), path


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, tmp_path, monkeypatch):
    # A "python3" kernel that the user installed may be another Python, and their settings may hide pictures.
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    pictures, conclusions = EXPECTED[path.stem]
    notebook = nbformat.read(path, as_version=4)
    same_python = f"import sys; assert sys.prefix == {sys.prefix!r}"
    notebook.cells += [nbformat.v4.new_code_cell(source) for source in (same_python, conclusions)]
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()

    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    figures = [
        data for data in shown if "image/png" in data and data.get("text/plain", "").startswith("<Figure")
    ]
    assert len(figures) == pictures
