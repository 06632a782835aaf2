"""Each notebook runs from top to bottom, and what its text concludes holds for what it computed. It is stored
with the outputs of a run on the public models, which tools/run_notebooks.py makes."""

import base64
import importlib.util
import io
import itertools
import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

TOP = Path(__file__).parents[3]
NOTEBOOKS = sorted((TOP / "notebooks").glob("*.ipynb"))

spec = importlib.util.spec_from_file_location("run_notebooks", TOP / "tools" / "run_notebooks.py")
run_notebooks = importlib.util.module_from_spec(spec)
spec.loader.exec_module(run_notebooks)

CREDITS = {
    "elk.off": "CGAL Project",
    "fandisk.obj": "Pratt & Whitney, and Hugues Hoppe",
    "regr01.obj": "Assimp team",
    "spot.obj": "Keenan Crane",
    "stanford-bunny.obj": "Stanford Computer Graphics Laboratory",
    "teapot.obj": "Martin Newell",
    "venusm.obj": "Norbert Nopper",
}


class Expected(NamedTuple):
    figures: int  # by matplotlib
    stills: int  # of viewers
    models: list[str]
    conclusions: str  # a last cell to run


EXPECTED = {
    "1-first-picks": Expected(
        figures=2,
        stills=1,
        models=["spot.obj"],
        conclusions="""
np.testing.assert_allclose(point, hit["position"], atol=1e-6)
assert layers["name"].tolist() == ["near model", "far model", "box"]
assert viewer.get_frame().shape == (480, 640, 3) and len(viewer.landmarks) == 1
def labels(widget):
    return {getattr(widget, "description", "")}.union(*map(labels, getattr(widget, "children", ())))
assert labels(viewer.toolbar) >= {"Select", "Rectangle", "Lasso", "Landmark", "Measure", "Freeze"}
""",
    ),
    "2-barycentrics": Expected(
        figures=3,
        stills=1,
        models=["elk.off", "teapot.obj", "venusm.obj", "stanford-bunny.obj", "fandisk.obj", "regr01.obj"],
        conclusions="""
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
linear = errors[errors["method"] == "screen-space weights"].dropna(subset="weights")
root = np.sqrt(linear["depth_ratio"])
assert (linear["weights"] <= (root - 1) / (root + 1) + 1e-3).all()
""",
    ),
    "3-scene-analysis": Expected(
        figures=1,
        stills=2,
        models=["stanford-bunny.obj"],
        conclusions="""
assert 0.45 < share.max() < 0.55 and share.min() < 0.4 and covered[1] > 0.9 and covered[:6][-1] > 0.99
assert outwards[thickness.argmin(), 2] > 0.9 and outwards[thickness.argmax(), 2] < -0.9
assert abs(thickness - expected).max() < 0.005
assert core["object"].tolist() == [skin, cavity, cavity, skin]
np.testing.assert_allclose(walls, [0.04, 0.16], atol=1e-3)
""",
    ),
    "4-layers": Expected(
        figures=2,
        stills=1,
        models=["teapot.obj", "elk.off", "venusm.obj"],
        conclusions="""
none, objects, clusters = by_layers["triangles_tested"]
assert none == 64 * len(mesh.indices) and objects < 6 * len(mesh.indices) and clusters < objects / 4
assert viewer.profile.hits["hit"] and viewer.profile.objects_passed < viewer.profile.object_queries == 8
assert (by_size["cluster_queries"] == 2**15 // sizes)[:-1].all()
tested = by_size["triangles_tested"]
assert (tested.shift() / tested).dropna().between(0.49, 0.76).all()
view, pixel = by_count.values()
assert (view["object_queries"] == counts).all() and (view["ms p10"] < view["ms p90"]).all()
assert (view.loc[4096] / view.loc[1])[COUNTS[1:]].max() < 12 and pixel["object_queries"].max() < 60
assert [row["scene"] for row in table["scenes"]] == ["elk", "Venus", "teapots", "tori"]
""",
    ),
    "5-distances": Expected(
        figures=2,
        stills=1,
        models=[],
        conclusions="""
assert abs(deviation - dent - noise).max() < 0.02 and np.linalg.norm(worst["position"] - [30, 0, 12]) < 5
assert -0.7 < deviation.min() < -0.5 and not scan.mesh(0).closed
radii = np.hypot(y + 30, z)
assert (field[radii < 9] < 0).all() and (field[radii > 12.3] > 0).all()
assert abs(field - (radii - 12))[(z > 0) & (radii > 1)].max() < 0.3
assert ((field < 0) == (winding > 0.5)).all() and abs(np.diff(field, axis=0)).max() > 10
""",
    ),
    "6-assembly": Expected(
        figures=2,
        stills=1,
        models=[],
        conclusions="""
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


each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def printed_by(notebook):
    return "".join(output.get("text", "") for output in outputs_of(notebook))


def prose_of(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def models_named_by(notebook):
    return set(re.findall(r"[\w-]+\.(?:obj|off|glb|gltf|ply|stl)\b", printed_by(notebook)))


def check_pictures(notebook, expected):
    pictures = [output.data for output in outputs_of(notebook) if "image/png" in output.get("data", {})]
    figures = [data for data in pictures if data.get("text/plain", "").startswith("<Figure")]
    stills = [data for data in pictures if list(data) == ["image/png"]]
    assert (len(figures), len(stills)) == (expected.figures, expected.stills)
    assert len(pictures) == len(figures) + len(stills)
    for data in pictures:
        darkest, lightest = (
            Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).convert("L").getextrema()
        )
        assert lightest - darkest > 100, "a picture is blank"


# ---- As they are stored ----


def test_every_notebook_and_model_is_checked():
    assert [path.stem for path in NOTEBOOKS] == list(EXPECTED)
    used = {file for expected in EXPECTED.values() for file in expected.models}
    assert used == set(CREDITS) == set(run_notebooks.MODELS)


@each_notebook
def test_stored_notebook_was_run_in_order_without_errors(path):
    notebook = read(path)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    for output in outputs_of(notebook):
        assert output.output_type != "error" and output.get("name") != "stderr", output


@each_notebook
def test_stored_notebook_has_its_pictures_and_is_small(path):
    check_pictures(read(path), EXPECTED[path.stem])
    assert path.stat().st_size < 1_000_000


@each_notebook
def test_stored_notebook_needs_no_kernel_and_shows_no_path(path):
    notebook = read(path)
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert not any("execution" in cell.metadata for cell in notebook.cells)
    texts = [
        printed_by(notebook),
        json.dumps([notebook.metadata, *(cell.metadata for cell in notebook.cells)]),
    ]
    for output in outputs_of(notebook):
        data = output.get("data", {})
        assert set(data) <= {"image/png", "text/html", "text/plain"}
        assert data or output.text.strip()
        texts += [text for kind, text in data.items() if kind != "image/png"]
    assert not re.findall(r"(?<![\w<])/[\w.-]+/\S*|\b[A-Z]:\\\S*|<script|\r", "\n".join(texts))


@each_notebook
def test_stored_notebook_names_and_credits_its_models(path):
    notebook, models = read(path), EXPECTED[path.stem].models
    assert models_named_by(notebook) == set(models)
    assert [file for file in models if CREDITS[file] not in prose_of(notebook)] == []


@each_notebook
def test_headings_start_with_one_title_and_skip_no_level(path):
    notebook = read(path)
    levels = [len(marks) for marks in re.findall(r"^(#+) ", prose_of(notebook), re.MULTILINE)]
    assert notebook.cells[0].cell_type == "markdown" and notebook.cells[0].source.startswith("# ")
    assert all(2 <= level <= before + 1 for before, level in itertools.pairwise(levels))


# ---- Run again ----


def run_and_check(path, models):
    notebook, expected = read(path), EXPECTED[path.stem]
    notebook.cells.append(new_code_cell(expected.conclusions))
    run_notebooks.execute(notebook, models)
    run_notebooks.make_static(notebook)
    check_pictures(notebook, expected)
    return notebook


@each_notebook
def test_notebook_on_generated_models(path):
    notebook = run_and_check(path, None)
    assert not models_named_by(notebook)
    if EXPECTED[path.stem].models:
        assert re.search("^Models?: (a )?generated", printed_by(notebook), re.MULTILINE)


@pytest.mark.parametrize("name", [name for name, expected in EXPECTED.items() if expected.models])
def test_notebook_on_public_models(name, models):
    notebook = run_and_check(TOP / "notebooks" / f"{name}.ipynb", models.resolve())
    assert models_named_by(notebook) == set(EXPECTED[name].models)


# ---- The script ----


@pytest.fixture
def empty_models(tmp_path, monkeypatch):
    """RAYPICK_MODELS is a relative path, to a folder that has an empty file for each model."""
    folder = tmp_path / "models" / "deep"
    folder.mkdir(parents=True)
    for file in CREDITS:
        (folder / file).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RAYPICK_MODELS", "models")
    return folder


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a notebook of these code cells, into the folder that the script takes for notebooks/."""
    folder = tmp_path / "notebooks"
    folder.mkdir()
    monkeypatch.setattr(run_notebooks, "NOTEBOOKS", folder)

    def write_notebook(name, *sources):
        path = folder / f"{name}.ipynb"
        nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
        return path

    return write_notebook


@pytest.fixture
def refusal(capsys):
    """Runs the script, which must fail and leave a notebook as it was. Returns its message."""

    def run(path, *arguments):
        before = path.read_bytes()
        assert run_notebooks.main(list(arguments)) == 1
        assert path.read_bytes() == before
        assert {each.suffix for each in path.parent.iterdir()} == {".ipynb"}
        return capsys.readouterr().err

    return run


def test_script_refuses_to_run_without_the_models(empty_models, write, refusal, monkeypatch):
    path = write("sum", "1 + 1")
    (empty_models / "elk.off").unlink()
    (empty_models / "spot.obj").unlink()
    assert "lacks elk.off, spot.obj" in refusal(path)
    monkeypatch.setenv("RAYPICK_MODELS", "elsewhere")
    assert "elsewhere, which is not a folder" in refusal(path)
    monkeypatch.delenv("RAYPICK_MODELS")
    assert "set RAYPICK_MODELS" in refusal(path)


def test_script_refuses_an_unknown_or_damaged_notebook(empty_models, write, refusal):
    path = write("sum", "1 + 1")
    assert "there is no notebook product" in refusal(path, "sum", "product")
    path.write_text("<<<<<<< a merge conflict")
    assert "sum.ipynb is unchanged: it cannot be read" in refusal(path)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero"),
        ("import os; os._exit(1)", "a cell failed"),
        ("print('x' * 999_900)", "must have fewer than 1,000,000"),
        ("import os; print('Read', os.environ['RAYPICK_MODELS'])", "cell 2 shows"),
        ("import json; json", "which is a path of this machine"),
    ],
    ids=["error", "crash", "size", "path of the models", "path of a module"],
)
def test_script_leaves_a_failed_notebook_unchanged(empty_models, write, refusal, source, message):
    assert message in refusal(write("bad", "1 + 1", source))


def test_script_goes_on_after_a_failure_and_runs_only_those_named(empty_models, write, refusal):
    bad, good, other = write("bad", "1 / 0"), write("good", "1 + 1"), write("other", "1 + 1")
    assert "bad.ipynb is unchanged" in refusal(bad, "bad", str(good))
    assert [output.data for output in outputs_of(read(good))] == [{"text/plain": "2"}]
    assert not outputs_of(read(other))


def test_script_stores_only_what_shows_without_a_kernel(empty_models, write):
    path = write(
        "live",
        "from raypick import scenes, view\nview(*scenes.cube(), size=(64, 48))",
        "import tqdm, tqdm.notebook\n"
        "for bar in tqdm.tqdm, tqdm.notebook.tqdm:\n"
        "    for leave in False, True:\n"
        "        list(bar(range(3), leave=leave))",
        "print()\ndisplay({}, raw=True)\nopen('stray.txt', 'w').close()",
        "print('one', flush=True)\nprint('two')",
    )
    assert run_notebooks.main([]) == 0
    notebook = read(path)
    viewer, bars, empty, text = (cell.outputs for cell in notebook.cells)
    assert [list(output.data) for output in viewer] == [["image/png"]]
    assert bars == empty == []
    assert [output.text for output in text] == ["one\ntwo\n"]
    assert "widgets" not in notebook.metadata and not any(cell.metadata for cell in notebook.cells)
    assert list(path.parent.iterdir()) == [path] and not Path("stray.txt").exists()


def test_script_ignores_the_users_kernel_and_settings(empty_models, write, tmp_path, monkeypatch):
    kernel, profile = tmp_path / "kernels" / "python3", tmp_path / "profile_default"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": ["false"], "display_name": "", "language": "python"})
    )
    profile.mkdir()
    (profile / "ipython_config.py").write_text("c.InlineBackend.figure_formats = ['svg']")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("MPLBACKEND", "agg")
    path = write(
        "plot",
        f"import sys\nassert sys.prefix == {sys.prefix!r}",
        "import os\nassert os.path.isdir(os.environ['RAYPICK_MODELS'])",
        "import matplotlib.pyplot as plt\nplt.plot([0, 1]);",
    )
    assert run_notebooks.main([]) == 0
    check_pictures(read(path), Expected(figures=1, stills=0, models=[], conclusions=""))
