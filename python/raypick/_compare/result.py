"""What `compare` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from raypick._compare import frames, plots
from raypick._compare.measurements import Measurements
from raypick._compare.summary import Summary, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Measurements):
    """The result of `compare`. Arrays have the shape of the pixels, and dicts are keyed by method.

    It keeps no link to the scene, so later changes to that do not reach it.
    """

    def summary(self) -> Summary:
        """Returns each method's median, 99th percentile and largest error, and its id disagreements.

        It prints as a table, and is a dict: `summary["frmp"]["barycentric_max"]`.
        """
        return summarise(self)

    def to_dataframe(self) -> DataFrame:
        """Returns a row for each method and pixel: the hit, the true ids and weights, and the errors."""
        return frames.comparison_frame(self)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Returns a figure of error maps on shared log scales, and error against the triangle's depth ratio.

        Args:
            figure: an empty one to draw on. None makes a new pyplot figure.
        """
        return plots.plot(self, figure)

    def __repr__(self) -> str:
        return (
            f"<raypick.Comparison: {', '.join(self.methods)} against {self.truth}, "
            f"{np.count_nonzero(self.reference['hit']):,} of {self.reference.size:,} pixels hit>"
        )
