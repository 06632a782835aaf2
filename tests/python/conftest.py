import ast
import os
from pathlib import Path

import pytest

import raypick as rp
from raypick import _method_options
from raypick._methods import RASTER
from raypick._queries import pixels

HEAVY_FOLDERS = {Path(__file__).parent / name for name in ("system", "viewer")}


def pytest_addoption(parser):
    parser.addoption("--no-heavy", action="store_true", help="leave out the tests marked heavy")
    parser.addoption("--subpixel-bits", type=int, help="make the raster methods snap corners, as GPUs do")


def is_heavy(path):
    """Whether a whole file is. Its `pytestmark` is read from the source, since its imports may be missing."""
    markers = {
        node.attr
        for statement in ast.parse(path.read_bytes()).body
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == "pytestmark"
        for node in ast.walk(statement.value)
        if isinstance(node, ast.Attribute)
    }
    return "heavy" in markers or ("light" not in markers and not HEAVY_FOLDERS.isdisjoint(path.parents))


def pytest_ignore_collect(collection_path, config):
    if config.getoption("--no-heavy") and collection_path.match("test_*.py") and is_heavy(collection_path):
        return True
    return None


@pytest.hookimpl(tryfirst=True)  # before -m reads the markers
def pytest_collection_modifyitems(config, items):
    heavy_files = set(filter(is_heavy, {item.path for item in items}))
    for item in items:
        if item.path in heavy_files or "models" in item.fixturenames:
            item.add_marker(pytest.mark.heavy)
    if config.getoption("--no-heavy"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("heavy")])
        items[:] = [item for item in items if not item.get_closest_marker("heavy")]


def pytest_terminal_summary(terminalreporter):
    if os.environ.get("RAYPICK_TEST_RENDERER"):
        terminalreporter.write_line(f"renderer: {rp.Scene().context.info['renderer']}")


@pytest.fixture(scope="session", autouse=True)
def expected_renderer():
    """Mesa falls back to llvmpipe in silence if the driver that was asked for does not start."""
    if name := os.environ.get("RAYPICK_TEST_RENDERER"):
        assert rp.Scene().context.info["renderer"].startswith(name)


@pytest.fixture(autouse=True)
def snapping(request, monkeypatch):
    """With --subpixel-bits, the name of a raster method stands for that method with snapped corners."""
    bits = request.config.getoption("--subpixel-bits")
    if bits is None:
        return

    def for_core(method, allowed):
        is_raster = isinstance(method, str) and method in RASTER and method in allowed
        return _method_options.for_core(
            _method_options.snapped(method, bits) if is_raster else method, allowed
        )

    monkeypatch.setattr(pixels, "for_core", for_core)


@pytest.fixture(scope="session")
def models():
    """The folder of public models."""
    folder = os.environ.get("RAYPICK_MODELS")
    if not folder:
        pytest.skip("set RAYPICK_MODELS to the folder of public models")
    assert Path(folder).is_dir(), f"RAYPICK_MODELS names {folder}, which is not a folder"
    return Path(folder)


@pytest.fixture
def load(tmp_path):
    """Writes bytes to a file of this name, and loads it."""

    def write_and_load(name, data):
        (tmp_path / name).write_bytes(data)
        return rp.load(tmp_path / name)

    return write_and_load
