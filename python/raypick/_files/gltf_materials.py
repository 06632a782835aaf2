"""The base colours and textures of a glTF file's materials."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from raypick._files.gltf_storage import Document, Json, Weights, extension
from raypick._files.holes import Wrap
from raypick._materials import Material, Texture, to_srgb
from raypick._ranges import Array

_NEAREST = 9728


def base_colour(material: Json) -> tuple[list[float], Json | None]:
    """The linear RGBA factor and the texture reference."""
    if glossy := extension(material, "KHR_materials_pbrSpecularGlossiness"):
        return glossy.get("diffuseFactor", [1] * 4), glossy.get("diffuseTexture")
    metallic = material.get("pbrMetallicRoughness", {})
    return metallic.get("baseColorFactor", [1] * 4), metallic.get("baseColorTexture")


def _sampler_of(document: Document, texture: Json) -> Json:
    return document.item("samplers", texture["sampler"]) if "sampler" in texture else {}


def wraps_of(document: Document, texture: Json) -> tuple[Wrap, Wrap]:
    sampler = _sampler_of(document, texture)
    return Wrap(sampler.get("wrapS", Wrap.REPEAT)), Wrap(sampler.get("wrapT", Wrap.REPEAT))


def image_of(document: Document, texture: Json) -> tuple[int, int | str]:
    """Its index, and where its bytes are. Exporters list the same bytes as an image of its own for each
    material."""
    extensions = texture.get("extensions", {})
    # KTX2 is not read, so any other image that the texture offers comes first.
    names = sorted(extensions, key=lambda name: name == "KHR_texture_basisu")
    places = [texture, *(extensions[name] for name in names)]
    index = next((place["source"] for place in places if "source" in place), None)
    if index is None:
        raise ValueError("the texture of a material has no image")
    entry = document.item("images", index)
    return index, entry["uri"] if "uri" in entry else entry["bufferView"]


def texcoords_of(document: Document, primitive: Json, reference: Json, weights: Weights) -> Array | None:
    """Where a texture is sampled: its set of coordinates, under its transform."""
    transform = extension(reference, "KHR_texture_transform")
    name = f"TEXCOORD_{transform.get('texCoord', reference.get('texCoord', 0))}"
    if name not in primitive["attributes"]:
        return None
    texcoords = document.morphed(primitive, name, weights).astype(np.float64)
    cos, sin = math.cos(transform.get("rotation", 0)), math.sin(transform.get("rotation", 0))
    # Counter-clockwise in an image whose v points down.
    turned = (texcoords * transform.get("scale", (1, 1))) @ np.array([[cos, -sin], [sin, cos]])
    return np.asarray(turned + transform.get("offset", (0, 0)))


class Materials:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._textures: dict[tuple[int | str, bool], Texture] = {}

    def _entry_of(self, primitive: Json) -> Json:
        return self._document.item("materials", primitive["material"]) if "material" in primitive else {}

    def reference_of(self, primitive: Json) -> Json:
        """That of its base texture; empty if it has none."""
        return base_colour(self._entry_of(primitive))[1] or {}

    def is_opaque(self, primitive: Json) -> bool:
        """OPAQUE, the default mode, ignores the alpha of the factor, the texture and the vertices."""
        try:
            return self._entry_of(primitive).get("alphaMode") not in ("MASK", "BLEND")
        except (ValueError, LookupError, TypeError, AttributeError):
            return True  # `of` warns of the bad material, and the default one stands in

    def of(self, primitive: Json) -> Material:
        document, material = self._document, Material()
        with document.file.optional("a material"):
            factor, reference = base_colour(self._entry_of(primitive))
            is_opaque = self.is_opaque(primitive)
            red, green, blue, alpha = to_srgb(np.reshape(factor, 4)).tolist()
            material.color = red, green, blue, 1.0 if is_opaque else alpha
            if reference:
                texture = document.item("textures", reference["index"])
                along_u, along_v = wraps_of(document, texture)
                material.texture = self._texture(texture, is_opaque)
                material.wraps = along_u.name.lower(), along_v.name.lower()
                # A hit is a point, which is smaller than any texel, so minFilter never applies.
                material.nearest = _sampler_of(document, texture).get("magFilter") == _NEAREST
        return material

    def _texture(self, texture: Json, is_opaque: bool) -> Texture:
        file = self._document.file
        index, key = image_of(self._document, texture)
        label = f"images[{index}] of {file.path}"
        new = Texture(label, partial(self._image, index), limit=file, opaque=is_opaque)
        return self._textures.setdefault((key, is_opaque), new)

    def _image(self, index: int) -> bytes:
        try:
            return self._document.image(index)
        except (LookupError, TypeError, AttributeError) as error:
            raise ValueError(f"it is not valid glTF ({type(error).__name__}: {error})") from error
