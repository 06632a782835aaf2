"""Writes glTF and GLB files."""

import base64
import io
import json
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

Json = dict[str, Any]

SQUARE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], np.float32)
QUARTER_TURN = [0, 0, math.sqrt(0.5), math.sqrt(0.5)]
REPEAT, CLAMP, MIRROR = 10497, 33071, 33648
DRACO = "KHR_draco_mesh_compression"
COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "f4": 5126}
# Four texels wide and three high, with no symmetry.
ALPHA = np.array([[255, 0, 90, 200], [0, 0, 255, 90], [200, 255, 0, 255]], np.uint8)


class Gltf:
    """A file under construction."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.root: Json = {"asset": {"version": "2.0"}}
        self.buffer = b""

    def add(self, kind: str, **item: Any) -> int:
        self.root.setdefault(kind, []).append(item)
        return len(self.root[kind]) - 1

    def view(self, data: bytes, **more: Any) -> int:
        offset = len(self.buffer)
        self.buffer += data + bytes(-len(data) % 4)
        return self.add("bufferViews", buffer=0, byteOffset=offset, byteLength=len(data), **more)

    def accessor(self, values: Any, dtype: str = "f4", **more: Any) -> int:
        array = np.asarray(values, "<" + dtype).reshape(len(values), -1)
        return self.add(
            "accessors",
            bufferView=self.view(array.tobytes()),
            componentType=COMPONENTS[dtype],
            type={1: "SCALAR", 16: "MAT4"}.get(array.shape[1], f"VEC{array.shape[1]}"),
            count=len(array),
            **more,
        )

    def square(self, x: float = 0, attributes: Json | None = None, **more: Any) -> Json:
        attributes = {"POSITION": self.accessor(SQUARE + np.array([x, 0, 0])), **(attributes or {})}
        return {"attributes": attributes, "indices": self.accessor([0, 1, 2, 0, 2, 3], "u1"), **more}

    def masked(
        self,
        x: float,
        span: tuple[float, float],
        alpha: Any = ALPHA,
        wraps: Any = (REPEAT, REPEAT),
        **more: Any,
    ) -> Json:
        """A square whose u and v both run over `span`."""
        png = io.BytesIO()
        Image.fromarray(np.dstack([np.zeros_like(alpha)] * 3 + [alpha])).save(png, "png")
        image = self.add("images", bufferView=self.view(png.getvalue()), mimeType="image/png")
        sampler = self.add("samplers", wrapS=wraps[0], wrapT=wraps[1])
        colour = {
            "baseColorTexture": {"index": self.add("textures", source=image, sampler=sampler)},
            "baseColorFactor": [1, 1, 1, more.pop("factor", 1)],
        }
        material = self.add("materials", **{"pbrMetallicRoughness": colour, "alphaMode": "MASK", **more})
        texcoords = self.accessor(span[0] + SQUARE[:, :2] * (span[1] - span[0]))
        return self.square(x, {"TEXCOORD_0": texcoords}, material=material)

    def show(self, *primitives: Json, **node: Any) -> int:
        return self.add("nodes", mesh=self.add("meshes", primitives=list(primitives)), **node)

    def gltf(self, uri: str | None = None, encoding: str = "utf-8") -> Path:
        uri = uri or "data:application/octet-stream;base64," + base64.b64encode(self.buffer).decode()
        root = {**self.root, "buffers": [{"uri": uri, "byteLength": len(self.buffer)}]}
        (self.folder / "a.gltf").write_text(json.dumps(root, ensure_ascii=False), encoding)
        return self.folder / "a.gltf"

    def glb(self) -> Path:
        source = json.dumps({**self.root, "buffers": [{"byteLength": len(self.buffer)}]}).encode()
        chunks = (source + b" " * (-len(source) % 4), b"JSON"), (self.buffer, b"BIN\0")
        body = b"".join(struct.pack("<I", len(data)) + kind + data for data, kind in chunks)
        (self.folder / "a.glb").write_bytes(b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body)
        return self.folder / "a.glb"
