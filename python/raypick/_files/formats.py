"""`load`: the choice of reader, and errors that name the file."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from raypick._files import collada, gltf, obj, off, ply, stl, three_mf, vtk_files
from raypick._files.build import build
from raypick._files.model import Geometry, Placement, Wanted
from raypick._files.source import ModelFile
from raypick._scene import Scene

READERS: dict[str, Callable[[bytes, ModelFile], list[Placement]]] = {
    ".obj": obj.read,
    ".stl": stl.read,
    ".ply": ply.read,
    ".off": off.read,
    ".gltf": gltf.read,
    ".glb": gltf.read,
    ".3mf": three_mf.read,
    ".dae": collada.read,
    ".vtk": vtk_files.read,
    ".vtp": vtk_files.read,
    ".vtu": vtk_files.read,
}
# For other extensions. The tests run each way that is an expression.
_WAYS_ROUND = {
    ".step .stp .iges .igs .brep .sldprt .f3d": "export it from a CAD program as STL or glTF",
    ".fbx .blend .usd .usda .usdc .usdz .abc": "export it from Blender as glTF",
    ".3ds .x3d .ifc": "convert it with Assimp: assimp export FILE model.glb",
    ".wrl": "export it as STL or glTF from the program that made it",
    ".msh .mesh .inp .bdf": "use as_scene(meshio.read(path))",
    ".xdmf .med": "install h5py, and use as_scene(meshio.read(path))",
    ".exo": "install netCDF4, and use as_scene(meshio.read(path))",
    ".vts .vtr .vti .vtm .pvtu": "use as_scene(pyvista.read(path))",
    ".pvtp": "with VTK 9.4 or later, use as_scene(vtk.vtkXMLPPolyDataReader(file_name=str(path))())",
    ".xyz": "use as_scene(Points(np.loadtxt(path, usecols=(0, 1, 2), ndmin=2)))",
    ".las": "use as_scene(Points(laspy.read(path).xyz))",
    ".laz": "install lazrs, and use as_scene(Points(laspy.read(path).xyz))",
    ".gii": 'use as_scene(Mesh(*nibabel.load(path).agg_data(("pointset", "triangle"))))',
    ".pcd": "use as_scene(open3d.io.read_point_cloud(str(path)))",
    ".zip .7z .tar .tgz .bz2 .xz .zae": "unpack it first",
}
_ANY_WAY = "read it with trimesh, meshio, PyVista or Open3D and give that to as_scene, or convert it to glTF"


def load(
    path: str | os.PathLike[str], *, holes: bool = True, points: bool | None = None, lines: bool | None = None
) -> Scene:
    """Returns a new scene with the objects of a model file.

    Triangle ids follow the file's face order within each object. Names, transforms, instancing and the
    meshes' data are kept, and materials become parts. A harmless flaw, such as a face with two corners or a
    vertex that is not finite, is passed over with a warning.

    Raises `FileNotFoundError` if there is no such file, and a `ValueError` that names the file and the
    cause if it cannot be read in full. Nothing is ever fetched from the network.

    Args:
        path: an OBJ, STL, PLY, OFF, glTF, GLB, 3MF, DAE, VTK, VTP or VTU file, or a .gz of one.
        holes: whether glTF MASK materials and OBJ map_d images become alpha holes.
        points: whether its points become `Points`, after the other objects. None is only if the file has no
            triangles.
        lines: the same for `Lines`.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path must be a file's path, not {type(path).__name__}; for a mesh, use as_scene")
    file = ModelFile(Path(os.fsdecode(path)), holes, Wanted(points, lines))
    try:
        return build(describe(file), str(file.path), file.flaws, file.spend)
    except ValueError as error:
        raise ValueError(f"cannot load {file.path}: {error}") from error
    except ImportError as error:
        raise ImportError(f"cannot load {file.path}: {error}", name=error.name) from error


def _way_round(file: ModelFile) -> str:
    way = next((way for suffixes, way in _WAYS_ROUND.items() if file.suffix in suffixes.split()), _ANY_WAY)
    # Few of the other libraries read a .gz.
    return f"decompress it, then {way}" if file.is_compressed and "as_scene(" in way else way


def describe(file: ModelFile) -> list[Placement]:
    """The objects of a file, as plain arrays."""
    with file.path.open("rb") as opened:
        reader = READERS.get(file.suffix)
        if reader is None:
            known = ", ".join(READERS)
            raise ValueError(f"the extension {file.suffix!r} is not one of {known}; {_way_round(file)}")
        data = opened.read()
    if data.startswith(b"version https://git-lfs"):
        raise ValueError("the file is a Git LFS pointer; run `git lfs pull` to get the model")
    file.allow_for(len(data))
    data = file.decompressed(data) if file.is_compressed else data
    if not data:
        raise ValueError("the file is empty")

    placements = reader(data, file)
    if all(isinstance(each.geometry, Geometry) and not len(each.geometry.indices) for each in placements):
        raise ValueError(
            "the file has no faces: it has only points, lines or faces of one corner, which were left out, "
            "or it is truncated"
        )
    return placements
