"""The colour or texture of each COLLADA material. A fault in one costs only that material."""

from __future__ import annotations

from dataclasses import dataclass

from raypick._files import text
from raypick._files.collada.document import Document, Element, kind_of
from raypick._files.source import ModelFile
from raypick._materials import Material, Texture
from raypick._warning import counted

_SHADERS = ("constant", "lambert", "phong", "blinn")
_WRAPS = {"MIRROR": "mirror", "MIRROR_ONCE": "mirror", "CLAMP": "clamp", "BORDER": "clamp", "NONE": "clamp"}
# A Gazebo model keeps its meshes in "meshes", and they name their textures as if those were there too.
_GAZEBO_TEXTURES = "../materials/textures"


@dataclass(frozen=True)
class Binding:
    """A material as one instance uses it, with the set of texture coordinates that it names, if any."""

    material: Material
    uv_set: str | None = None


class Materials:
    def __init__(self, document: Document, file: ModelFile) -> None:
        self._document = document
        self._file = file
        self._by_url: dict[str, tuple[Material, str | None]] = {}
        self._textures: dict[str | Element, Texture] = {}
        self._faults: list[str] = []

    def bound_by(self, instance: Element) -> dict[str, Binding]:
        """For each symbol that an <instance_geometry> or an <instance_controller> binds."""
        bindings = {}
        for bound in instance.iterfind("{*}bind_material/{*}technique_common/{*}instance_material"):
            material, uv_name = self._at(bound.get("target", ""))
            sets = {
                each.get("semantic"): each.get("input_set")
                for each in bound.iterfind("{*}bind_vertex_input[@semantic]")
            }
            bindings[bound.get("symbol")] = Binding(material, sets.get(uv_name))
        return bindings

    def flaws(self) -> list[str]:
        if not self._faults:
            return []
        count = counted(len(self._faults), "material")
        return [f"{count} that cannot be read, left white ({self._faults[0]})"]

    def _at(self, url: str) -> tuple[Material, str | None]:
        if url not in self._by_url:
            try:
                self._by_url[url] = self._read(self._document.follow(url, "material"))
            except ValueError as error:
                self._faults.append(str(error).removeprefix("the file is damaged: "))
                self._by_url[url] = Material(), None
        return self._by_url[url]

    def _read(self, material: Element) -> tuple[Material, str | None]:
        """Also returns the effect's own name for its texture coordinates."""
        instance = material.find("{*}instance_effect")
        if instance is None:
            raise ValueError(f"the material {material.get('id')!r} has no effect")
        effect = self._document.follow(instance.get("url"), "effect")
        base = _base_color(effect)
        if base is None:
            return Material(), None
        params = {each.get("sid"): each for each in effect.iterfind("{*}newparam")}
        params |= {each.get("sid"): each for each in effect.iterfind("{*}profile_COMMON//{*}newparam")}
        settings = {each.get("ref"): each for each in instance.iterfind("{*}setparam")}

        if kind_of(base) == "texture":
            name = base.get("texture", "")
            image = self._image(name, params | settings)
            sampler = params.get(name)
            wraps = _wrap(sampler, "wrap_s"), _wrap(sampler, "wrap_t")
            return Material(texture=self._texture(image), wraps=wraps), base.get("texcoord")
        if kind_of(base) == "param":
            name = base.get("ref", "")
            base = _child((params | settings).get(name), "float4", "float3")
            if base is None:
                raise ValueError(f"the colour {name!r} is not defined")
        numbers = text.xml_numbers(base.text).clip(0, 1).tolist()
        if len(numbers) < 3:
            raise ValueError(f"the colour of {material.get('id')!r} has under three numbers")
        return Material(tuple([*numbers, 1.0][:4])), None

    def _image(self, name: str, params: dict[str, Element]) -> Element:
        """In 1.5 a sampler names its image. In 1.4 it names a surface, which names the image. Some exporters
        leave out a step, or both."""
        sampler = _child(params.get(name), "sampler2D", "sampler_image")
        if sampler is not None:
            instance = sampler if kind_of(sampler) == "sampler_image" else sampler.find("{*}instance_image")
            if instance is not None:
                return self._document.follow(instance.get("url"), "image")
            name = sampler.findtext("{*}source", "").strip()
        surface = _child(params.get(name), "surface")
        if surface is not None:
            name = surface.findtext("{*}init_from", "").strip()
        image = self._document.with_id("image", name)
        if image is None:
            raise ValueError(f"the image {name!r} is not defined")
        return image

    def _texture(self, image: Element) -> Texture:
        """In 1.5 the path or the embedded bytes are one element deeper than in 1.4."""
        path = image.findtext("{*}init_from/{*}ref", "").strip() or image.findtext("{*}init_from", "").strip()
        if path:
            if path not in self._textures:
                self._textures[path] = self._file.texture(path, self._folder_of(path))
            return self._textures[path]
        if image not in self._textures:
            digits = image.findtext("{*}init_from/{*}hex", "") or image.findtext("{*}data", "")
            if not digits.strip():
                raise ValueError(f"the image {image.get('id')!r} names no file")
            label = f"a texture of {self._file.path}"
            self._textures[image] = Texture(
                label, lambda: bytes.fromhex("".join(digits.split())), limit=self._file
            )
        return self._textures[image]

    def _folder_of(self, path: str) -> str:
        for folder in ("", _GAZEBO_TEXTURES):
            try:
                self._file.locate(path, folder)
            except (ValueError, OSError):
                continue
            return folder
        return ""


def _child(parent: Element | None, *kinds: str) -> Element | None:
    """The first child of any of these kinds."""
    children = () if parent is None else parent
    return next((each for each in children if kind_of(each) in kinds), None)


def _base_color(effect: Element) -> Element | None:
    """The diffuse colour or texture. A constant shader is not lit, and has its emission instead."""
    shader = _child(effect.find("{*}profile_COMMON/{*}technique"), *_SHADERS)
    if shader is None:
        return None
    term = shader.find("{*}diffuse")
    if term is None and kind_of(shader) == "constant":
        term = shader.find("{*}emission")
    # Some exporters write a colour beside the texture.
    texture = _child(term, "texture")
    return _child(term, "color", "param") if texture is None else texture


def _wrap(sampler: Element | None, kind: str) -> str:
    word = "" if sampler is None else sampler.findtext(f".//{{*}}{kind}", "")
    return _WRAPS.get(word.strip(), "repeat")
