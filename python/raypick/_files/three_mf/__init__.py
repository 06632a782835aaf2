"""3MF: its core specification, and the production extension, which spreads objects over several parts."""

from raypick._files.three_mf.objects import read

__all__ = ["read"]
