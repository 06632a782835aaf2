"""`raypick pick`."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from raypick import HIT_DTYPE, Scene
from raypick._cli import viewpoint
from raypick._cli.output import UsageError, picture_path, print_fields, print_json
from raypick._methods import PICKING
from raypick._png import write_png


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--pixel", nargs=2, type=float, metavar=("X", "Y"), required=True, help="0 0 is the top left pixel")
    add("--method", choices=list(PICKING), default="frmp", metavar="NAME", help="%(choices)s (frmp)")
    add("--radius", type=float, default=0, help="if the pixel misses, take the nearest hit within this many")
    add("--drill", action="store_true", help="list every object under the pixel, nearest first")
    add("--limit", type=int, metavar="N", help="drill through at most N objects")
    add("--image", type=picture_path, metavar="OUT.png", help="save the view, with the hit marked")
    viewpoint.describe(parser)


def _plain(hit: np.void, scene: Scene) -> dict[str, Any]:
    fields = {field: hit[field].tolist() for field in HIT_DTYPE.names or () if field != "ray"}
    return {**fields, "name": scene.name(fields["object"]) if fields["hit"] else None}


def _print(hit: dict[str, Any]) -> None:
    fields: dict[str, object] = {"object": f"{hit['object']}  {hit['name'] or ''}".rstrip()}
    if hit["triangle"] >= 0:  # the depth method knows only the object and the point
        fields |= {"part": hit["part"], "triangle": hit["triangle"], "u v": f"{hit['u']:.7g} {hit['v']:.7g}"}
        fields["normal"] = " ".join(f"{value + 0.0:.6g}" for value in hit["normal"])
    # Ten digits keep the millimetres of map coordinates.
    fields["position"] = " ".join(f"{value + 0.0:.10g}" for value in hit["position"])
    print_fields({**fields, "t": f"{hit['t']:.7g}", "face": "front" if hit["front"] else "back"})


def run(options: argparse.Namespace) -> None:
    if options.drill and options.radius:
        raise UsageError("--drill takes no --radius")
    if options.limit is not None and not options.drill:
        raise UsageError("--limit needs --drill")
    scene, camera = viewpoint.load(options)
    how = {"method": options.method, "faces": options.faces}
    if options.drill:
        records = scene.drill(camera, options.pixel, limit=options.limit, **how)
    else:
        records = scene.pick(camera, [options.pixel], radius=options.radius, **how)
    if options.image:
        write_png(options.image, scene.render(camera, highlight=records))

    hits = [_plain(record, scene) for record in records]
    if options.json:
        print_json(hits if options.drill else hits[0])
    elif records["hit"].any():
        for number, hit in enumerate(hits):
            print(end="\n" if number else "")
            _print(hit)
    elif all(-0.5 <= value < side - 0.5 for value, side in zip(options.pixel, camera.size, strict=True)):
        print("miss")
    else:
        print("miss: the pixel is outside the {}x{} image".format(*camera.size))
