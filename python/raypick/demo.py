"""`python -m raypick.demo [OUT.png]`: pick in a generated scene, show what was pruned, and draw the pick."""

from __future__ import annotations

import sys

import raypick as rp
from raypick import scenes
from raypick._png import write_png


def main(picture: str = "demo.png") -> None:
    scene = scenes.crowd(rp.Mesh(*scenes.torus(2000)), 125)
    camera = rp.Camera.perspective(eye=(-9, 7, 15), target=(0, 0, 0))
    print(scene, camera, scene.context, sep="\n")

    pixels = [(512, 384), (470, 470), (300, 300), (700, 420), (5, 5)]
    hits, truth = scene.pick(camera, pixels), scene.pick(camera, pixels, method="reference")
    print(f"\n{'pixel':<12}{'object':>7}{'triangle':>10}{'t':>10}{'u':>9}{'v':>9}   against float64")
    for pixel, hit, true in zip(pixels, hits, truth, strict=True):
        if hit["hit"]:
            same = (hit["object"], hit["triangle"]) == (true["object"], true["triangle"])
            verdict = f"u off by {abs(hit['u'] - true['u']):.0e}" if same else "another triangle"
            print(
                f"{pixel!s:<12}{hit['object']:7}{hit['triangle']:10}{hit['t']:10.4f}"
                f"{hit['u']:9.4f}{hit['v']:9.4f}   {verdict}"
            )
        else:
            print(f"{pixel!s:<12}{'miss':>7}")

    scene.pick(camera, pixels[1])  # one pixel has a shader of its own, whose compiling is not to be timed
    for cull in ("view", "pixel"):
        print(f"\nPixel {pixels[1]} among {scene.triangle_count:,} triangles, culling to the {cull}:")
        print(scene.profile(camera, pixels[1], cull=cull))

    write_png(picture, scene.render(camera, highlight=hits[1], antialias=True))
    print(f"\nWrote {picture}: the picked object is in wireframe, and its triangle black.")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except rp.ContextError as error:
        sys.exit(f"The demo picks on OpenGL: {error}")
