"""The time of `rp.load` against that of a reader alone: trimesh, with its clean-up of meshes turned off."""

from __future__ import annotations

import gc
import logging
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from raypick._extras import require
from raypick._files.formats import READERS, describe, load
from raypick._files.source import ModelFile

_COLUMNS = ("default", "reader", "arrays", "load")
_ROUNDS = 5
# Torus sections around each of its two circles: 100,000 triangles.
_SECTIONS = (250, 200)


def run(models: Path | None) -> dict[str, Any]:
    """Print and return the best seconds for each model under `models`, or for generated ones."""
    if models is not None:
        paths = sorted(path for path in models.rglob("*") if path.suffix.lower() in READERS)
        if not paths:
            raise ValueError(f"there are no model files under {models}")
        return _report({path.relative_to(models).as_posix(): path for path in paths})
    with tempfile.TemporaryDirectory() as folder:
        return _report({path.name: path for path in _generate(Path(folder))})


def _generate(folder: Path) -> list[Path]:
    creation = require("trimesh.creation", "files")
    torus = creation.torus(1.0, 0.3, major_sections=_SECTIONS[0], minor_sections=_SECTIONS[1])
    options: dict[str, dict[str, str]] = {
        "torus.obj": {},
        "torus.off": {},
        "torus_text.ply": {"encoding": "ascii"},
        "torus_text.stl": {"file_type": "stl_ascii"},
        "torus.ply": {},
        "torus.stl": {},
        "torus.glb": {},
    }
    for name, more in options.items():
        torus.export(str(folder / name), **more)
    return [folder / name for name in options]


def _report(paths: dict[str, Path]) -> dict[str, Any]:
    width = max(map(len, paths))
    print(
        f"Milliseconds, best of {_ROUNDS} alternating rounds; ratio is load / reader.\n"
        "default: trimesh.load. reader: the same with process=False.\n"
        "arrays: rp.load up to plain arrays. load: all of rp.load."
    )
    print(f"{'file':{width}} {'triangles':>10}", *(f"{key:>9}" for key in _COLUMNS), f"{'ratio':>6}")
    files = {}
    # trimesh logs a traceback for each missing texture.
    logger = logging.getLogger("trimesh")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        for name, path in paths.items():
            files[name] = row = _measure(path)
            times = " ".join(f"{row[f'{key}_seconds'] * 1e3:9.2f}" for key in _COLUMNS)
            print(f"{name:{width}} {row['triangles']:10,} {times} {row['ratio']:6.2f}", flush=True)
    finally:
        logger.setLevel(level)

    rows = files.values()
    total = sum(row["load_seconds"] for row in rows) / sum(row["reader_seconds"] for row in rows)
    worst = max(row["ratio"] for row in rows)
    print(f"Ratio of the total times: {total:.2f}. Worst ratio: {worst:.2f}.")
    return {"files": files, "total_ratio": total, "worst_ratio": worst}


def _measure(path: Path) -> dict[str, float]:
    calls: dict[str, Callable[[], object]] = {
        "reader_seconds": lambda: _read(path, process=False),
        "default_seconds": lambda: _read(path),
        "arrays_seconds": lambda: describe(ModelFile(path)),
        "load_seconds": lambda: load(path),
    }
    # An untimed round pays for the imports and fills the file cache.
    rounds = [{key: _seconds(call) for key, call in calls.items()} for _ in range(1 + _ROUNDS)][1:]
    # The least time is the one that other programs disturbed least.
    row = {key: min(times[key] for times in rounds) for key in calls}
    with load(path) as scene:
        return {
            "triangles": scene.triangle_count,
            **row,
            "ratio": row["load_seconds"] / row["reader_seconds"],
        }


def _read(path: Path, **options: bool) -> object:
    """trimesh puts off decoding textures. The masks among them are part of what has to be read."""
    result = require("trimesh", "files").load(str(path), **options)
    for mesh in getattr(result, "geometry", {}).values():
        material = getattr(mesh.visual, "material", None)
        if (
            material is not None
            and getattr(material, "alphaMode", None) == "MASK"
            and material.baseColorTexture
        ):
            material.baseColorTexture.load()
    return result


def _seconds(call: Callable[[], object]) -> float:
    # trimesh leaves cycles, whose collection would otherwise be charged to the next call.
    gc.collect()
    start = time.perf_counter()
    result = call()
    seconds = time.perf_counter() - start
    del result
    return seconds
