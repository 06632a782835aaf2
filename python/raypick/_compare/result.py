"""What `compare` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from raypick._compare import frames, plots
from raypick._compare.measurements import Measurements
from raypick._compare.scene_copy import SceneCopy
from raypick._compare.summary import Summary, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Measurements):
    """The result of `compare`. Arrays have the shape of the pixels, and dicts are keyed by method.

    Later changes to the scene do not reach it. So that `view` can show it, it keeps a list of the scene's
    objects, which shares their meshes. A pickle leaves that list out.
    """

    def summary(self) -> Summary:
        """Returns each method's median, 99th percentile and largest error, and its id disagreements.

        It prints as a table, and is a dict: `summary["frmp"]["barycentric_max"]`. Its own
        `to_dataframe()` has a row for each method. Each method has these keys:

        - "barycentric_median", "barycentric_p99" and "barycentric_max", and the same for "position" and
          "pixel". They are taken over the pixels where that error is not NaN.
        - "missed" and "extra" count the pixels that only the truth hit, or only the method.
        - "wrong_object" counts the pixels with another object, and "wrong_triangle" those with another
          triangle of the right object.
        - "disagreements" is the sum of those four, and "hits" counts the pixels that the method hit.
        - "ties" is how many of the disagreements are ties. If there are any, the printed table gives them a
          column, and leaves them out of its other columns.
        """
        return summarise(self)

    def to_dataframe(self) -> DataFrame:
        """Returns a row for each method and pixel.

        The columns are the hit, "true_object" to "true_v", the depth ratio, the errors, "disagreement" and
        "tie".
        """
        return frames.comparison_frame(self)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Returns a figure of error maps on shared log scales, and error against the triangle's depth ratio.

        Disagreements are red, and ties are grey. The foot of a scale also stands for all smaller errors. The
        scatter plots show up to 4,000 pixels for each method, and the worst pixel is among them.

        Args:
            figure: an empty one to draw on. None makes a new pyplot figure.
        """
        return plots.plot(self, figure)

    @property
    def _scene_copy(self) -> SceneCopy | None:
        return vars(self).get("_compared")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compared"}

    def __repr__(self) -> str:
        return (
            f"<raypick.Comparison: {', '.join(self.methods)} against {self.truth}, "
            f"{np.count_nonzero(self.reference['hit']):,} of {self.reference.size:,} pixels hit>"
        )
