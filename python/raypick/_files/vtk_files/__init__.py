"""VTK, VTP and VTU files, read by VTK in a process of its own, since a damaged file can crash its readers."""

from raypick._files.vtk_files.parent import read

__all__ = ["read"]
