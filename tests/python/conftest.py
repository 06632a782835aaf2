import os
from pathlib import Path

import pytest

import raypick as rp


def pytest_terminal_summary(terminalreporter):
    if os.environ.get("RAYPICK_TEST_RENDERER"):
        terminalreporter.write_line(f"renderer: {rp.Scene().context.info['renderer']}")


@pytest.fixture(scope="session", autouse=True)
def expected_renderer():
    """Mesa falls back to llvmpipe in silence if the driver that was asked for does not start."""
    if name := os.environ.get("RAYPICK_TEST_RENDERER"):
        assert rp.Scene().context.info["renderer"].startswith(name)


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
