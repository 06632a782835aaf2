"""COLLADA 1.4 and 1.5.

pycollada reads the faces and lines of each mesh. It is not given the whole document, since it would ignore an
accessor's offset and stride, keep only float32, and refuse everything for one bad light or image.
"""

from raypick._files.collada.scene import read

__all__ = ["read"]
