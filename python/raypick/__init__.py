"""Exact 3D picking and ray casting: numpy arrays in, structured hit arrays out."""

import importlib as _importlib
import typing as _typing

from raypick import scenes as scenes
from raypick._camera import Camera
from raypick._context import Context, devices
from raypick._core import INTERSECTION_DTYPE, ContextError
from raypick._hits import CONTACT_DTYPE, HIT_DTYPE, SNAP_DTYPE, Hit
from raypick._mesh import Mesh
from raypick._method_options import DepthBuffer, Frmp, IdBuffer
from raypick._points_and_lines import Lines, Points
from raypick._queries.profile import PickProfile
from raypick._runtime import get_kernel, get_threads, kernels, set_kernel, set_threads
from raypick._scene import Scene
from raypick._section import Section
from raypick._subset import Subset

if _typing.TYPE_CHECKING:
    from raypick import dask as dask
    from raypick._compare import Comparison, compare, to_dataframe
    from raypick._files import as_scene, load
    from raypick._viewer import view

__version__ = "0.1.0"

__all__ = [
    "CONTACT_DTYPE",
    "HIT_DTYPE",
    "INTERSECTION_DTYPE",
    "SNAP_DTYPE",
    "Camera",
    "Comparison",
    "Context",
    "ContextError",
    "DepthBuffer",
    "Frmp",
    "Hit",
    "IdBuffer",
    "Lines",
    "Mesh",
    "PickProfile",
    "Points",
    "Scene",
    "Section",
    "Subset",
    "as_scene",
    "compare",
    "devices",
    "get_kernel",
    "get_threads",
    "kernels",
    "load",
    "set_kernel",
    "set_threads",
    "to_dataframe",
    "view",
]

# Pickles name a class by its module. The public one stays, however the private ones are rearranged.
for _class in (
    Camera,
    Context,
    DepthBuffer,
    Frmp,
    Hit,
    IdBuffer,
    Lines,
    Mesh,
    PickProfile,
    Points,
    Scene,
    Section,
    Subset,
):
    _class.__module__ = __name__
del _class

_LOADED_ON_USE = {
    "Comparison": "_compare",
    "compare": "_compare",
    "to_dataframe": "_compare",
    "as_scene": "_files",
    "load": "_files",
    "view": "_viewer",
}


# A type checker that saw this would let any misspelled name through.
if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> _typing.Any:
        if name in _LOADED_ON_USE:
            return getattr(_importlib.import_module(f"raypick.{_LOADED_ON_USE[name]}"), name)
        if name == "dask":
            return _importlib.import_module("raypick.dask")
        raise AttributeError(f"module 'raypick' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__", "dask", "scenes"])
