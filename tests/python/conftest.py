import os
from pathlib import Path

import pytest

import raypick as rp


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
