"""`raypick info`."""

from __future__ import annotations

import argparse
import platform
from typing import Any

import numpy as np

import raypick
from raypick import scenes
from raypick._cli.output import print_fields, print_json


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _working_context() -> dict[str, Any]:
    """A context that opens may still fail to compile or run the shaders, so this picks with it. A first pick
    is checked."""
    with raypick.Context() as context, raypick.Scene(context=context) as scene:
        scene.add(raypick.Mesh(*scenes.cube()))
        scene.pick(raypick.Camera.fit(scene, size=(3, 3)), (1, 1))
        return dict(context.info)


def _print(report: dict[str, Any]) -> None:
    print_fields({key: report[key] for key in ("raypick", "python", "numpy", "threads", "kernel")})
    kinds = {True: "hardware", False: "software"}
    found = {f"device {d['index']}": f"{d['name']} ({kinds[d['hardware']]})" for d in report["devices"]}
    print_fields({**found} or {"devices": "EGL lists none"})
    if context := report["context"]:
        print_fields(
            {
                "backend": context["backend"],
                "renderer": f"{context['renderer']} ({kinds[context['hardware']]})",
                "OpenGL": context["version"],
            }
        )
    else:
        print_fields({"OpenGL": "not available; the methods cpu_bvh, reference and auto work without it"})


def run(options: argparse.Namespace) -> None:
    report: dict[str, Any] = {
        "raypick": raypick.__version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "threads": raypick.get_threads(),
        "kernel": raypick.get_kernel(),
        "devices": [],
        "context": None,
        "error": None,
    }
    try:
        report["devices"] = raypick.devices()
        report["context"] = _working_context()
    except (raypick.ContextError, ValueError) as error:
        report["error"] = str(error)
        raise
    finally:  # the rest is most wanted when OpenGL fails
        (print_json if options.json else _print)(report)
