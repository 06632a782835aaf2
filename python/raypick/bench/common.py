"""Timing, meshes and the machine's description, for all benchmarks."""

from __future__ import annotations

import importlib
import platform
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._checks import Doubles
from raypick._extras import require

# Thread pools (TBB, OpenBLAS) spin for a while after their work, on a core that the next rival needs.
_SETTLE = 0.15


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    result = work()
    elapsed = time.perf_counter() - start
    del result  # freeing it is not part of the call
    return elapsed


def alternate(rivals: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The median seconds of each. They take turns, so that a drift in the machine's speed falls on all."""

    def settled(work: Callable[[], object]) -> float:
        time.sleep(_SETTLE)
        return seconds(work)

    for work in rivals.values():
        work()
    times = [[settled(work) for work in rivals.values()] for _ in range(rounds)]
    return {
        name: statistics.median(column) for name, column in zip(rivals, zip(*times, strict=True), strict=True)
    }


def race(
    work: str, rivals: Mapping[str, Callable[[], object]], peers: Sequence[str], rounds: int
) -> dict[str, Any]:
    """Prints and returns one row: each rival's milliseconds, and the fastest peer's over raypick's."""
    spent = alternate(rivals, rounds)
    ratio = min(time for name, time in spent.items() if name != "raypick") / spent["raypick"]
    cells = "".join(
        f"{1e3 * spent[name]:11.2f}" if name in spent else f"{'':11}" for name in ("raypick", *peers)
    )
    print(f"  {work:<44}{cells}{ratio:9.2f}x{'  (slower)' * (ratio < 1)}", flush=True)
    return {"work": work, "ms": {name: 1e3 * value for name, value in spent.items()}, "ratio": ratio}


def versions(modules: Mapping[str, str]) -> dict[str, str]:
    """Of each peer, given its module. A missing one is named before any time is spent."""
    for module in modules.values():
        require(module, "bench")
    makers = metadata.packages_distributions()  # it leaves out a module that is one compiled file
    return {name: metadata.version(makers.get(module, [module])[0]) for name, module in modules.items()}


def installed(module: str) -> ModuleType | None:
    """A peer that a benchmark can do without."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def print_heading(versions: Mapping[str, str], peers: Sequence[str]) -> None:
    print(f"Peers: {', '.join(f'{name} {version}' for name, version in versions.items())}")
    print(f"  {'median ms':<44}{''.join(f'{name:>11}' for name in ('raypick', *peers))}{'ratio':>10}")


def find_model(models: Path, file: str) -> Path:
    path = next(models.rglob(file), None)
    if path is None:
        raise ValueError(f"there is no {file} under {models}")
    return path


def model(models: Path | None, file: str, triangles: int) -> tuple[scenes.Arrays, str]:
    """A public model under `models`, centred, or with no folder a torus of its size; and its label."""
    if models is None:
        vertices, indices = scenes.torus(triangles + triangles % 2 + 2 * int(triangles**0.5))
        return (vertices, indices[:triangles]), "generated"
    with rp.load(find_model(models, file)) as scene:
        meshes = [scene.mesh(id) for id in scene.objects]
        centre = scene.bounds.mean(axis=0)
    starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
    indices = np.concatenate([mesh.indices + start for mesh, start in zip(meshes, starts, strict=False)])
    return (np.concatenate([mesh.vertices for mesh in meshes]) - centre, indices.astype(np.int32)), file


def hit_pixels(scene: rp.Scene, camera: rp.Camera, count: int, seed: int = 0) -> Doubles:
    """Random pixel centres that show something."""
    shown = np.argwhere(scene.hit_map(camera, method="cpu_bvh")["hit"])[:, ::-1]
    return np.asarray(np.random.default_rng(seed).choice(shown, count), np.float64)


def all_pixels(camera: rp.Camera) -> Doubles:
    width, height = camera.size
    return np.stack(np.meshgrid(np.arange(width), np.arange(height)), axis=-1).astype(np.float64)


def machine() -> dict[str, Any]:
    """Prints and returns what the figures were measured on."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    processor = next(
        (line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine()
    )
    info = rp.Scene().context.info
    kind = "hardware" if info["hardware"] else "a software renderer"
    print(f"raypick {rp.__version__} on {processor}, {rp.get_threads()} threads, kernel {rp.get_kernel()}")
    print(f"Renderer: {info['renderer']}, OpenGL {info['version']} ({kind})")
    return {
        "raypick": rp.__version__,
        "processor": processor,
        "threads": rp.get_threads(),
        "kernel": rp.get_kernel(),
        "renderer": info["renderer"],
        "version": info["version"],
        "hardware": info["hardware"],
    }
