"""`raypick pick`."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from raypick import HIT_DTYPE, Scene
from raypick._cli import methods, viewpoint
from raypick._cli.output import UsageError, output_path, print_fields, print_json
from raypick._png import write_png


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--pixel",
        nargs=2,
        type=float,
        metavar=("X", "Y"),
        required=True,
        action="append",
        help="0 0 is the top left pixel; repeat it for more",
    )
    add("--method", type=methods.method, default="frmp", metavar="NAME", help=f"{methods.HELP} (frmp)")
    add("--radius", type=float, default=0, help="if the pixel misses, take the nearest hit within this many")
    add("--drill", action="store_true", help="list every object under the pixel, nearest first")
    add("--limit", type=int, metavar="N", help="drill through at most N objects")
    add("--image", type=output_path, metavar="OUT.png", help="save the view, with the hit marked")
    add("model", metavar="MODEL", help=f"a model file: {viewpoint.FORMATS}")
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


def _print_pixel(hits: list[dict[str, Any]], pixel: list[float], size: tuple[int, int]) -> None:
    if any(hit["hit"] for hit in hits):
        for number, hit in enumerate(hits):
            print(end="\n" if number else "")
            _print(hit)
    elif all(-0.5 <= value < side - 0.5 for value, side in zip(pixel, size, strict=True)):
        print("miss")
    else:
        print("miss: the pixel is outside the {}x{} image".format(*size))


def run(options: argparse.Namespace) -> None:
    if options.drill and options.radius:
        raise UsageError("--drill takes no --radius")
    if options.limit is not None and not options.drill:
        raise UsageError("--limit needs --drill")
    viewpoint.check(options)
    scene = viewpoint.load(options.model, options)
    camera = viewpoint.camera(scene, options, options.direction)
    pixels, how = options.pixel, {"method": options.method, "faces": options.faces}
    if options.drill:
        records = scene.drill(camera, pixels, limit=options.limit, **how)
    else:
        records = scene.pick(camera, pixels, radius=options.radius, **how)
    if options.image:
        write_png(options.image, scene.render(camera, highlight=records, antialias=True))

    found = [
        [_plain(record, scene) for record in records[records["ray"] == ray]] for ray in range(len(pixels))
    ]
    if options.json and len(pixels) == 1:
        print_json(found[0] if options.drill else found[0][0])
    elif options.json:
        print_json(
            [{"pixel": pixel, **hit} for pixel, hits in zip(pixels, found, strict=True) for hit in hits]
        )
    else:
        for number, (pixel, hits) in enumerate(zip(pixels, found, strict=True)):
            if len(pixels) > 1:
                print(end="\n" if number else "")
                print_fields({"pixel": "{:g} {:g}".format(*pixel)})
            _print_pixel(hits, pixel, camera.size)
