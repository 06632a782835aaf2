"""The figure of a comparison."""

from __future__ import annotations

import functools
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from raypick._checks import Doubles
from raypick._compare.errors import log_limits, screen_space_bound
from raypick._compare.measurements import Measurements
from raypick._compare.summary import off_centre_note
from raypick._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DOTS = 4000  # for each method in a scatter plot
_TITLE = 22  # the characters that fit over a map
_FLAT = 1e-6  # where depth ratio - 1 is drawn if it is less


def _as_text(name: str) -> str:
    """matplotlib reads $ as mathematics, and leaves a label that starts with _ out of a legend."""
    return " " * name.startswith("_") + name.replace("$", r"\$")


def _title(name: str) -> str:
    """A long name gets a line for each option."""
    return _as_text(name if len(name) <= _TITLE else name.replace("(", "\n(", 1).replace(", ", ",\n"))


def _grid_extent(xy: Doubles) -> tuple[float, float, float, float] | None:
    """`imshow`'s extent, if the pixels are evenly spaced rows and columns."""
    if xy.ndim != 3 or min(xy.shape) < 2:
        return None
    first, last = xy[0, 0], xy[-1, -1]
    counts = xy.shape[1::-1]
    columns, rows = (np.linspace(*ends) for ends in zip(first, last, counts, strict=True))
    if (first == last).any() or not (np.allclose(xy[..., 0], columns) and np.allclose(xy[..., 1].T, rows)):
        return None
    half = (last - first) / (np.array(counts) - 1) / 2
    (left, top), (right, bottom) = first - half, last + half
    return left, right, bottom, top


def _draw_map(axes: Axes, result: Measurements, method: str, errors: Doubles, norm: Any, field: str) -> Any:
    shown, known = np.maximum(errors, norm.vmin), ~np.isnan(errors)
    if extent := _grid_extent(result.xy):
        drawn: Any = axes.imshow(shown, norm=norm, cmap="viridis", extent=extent, interpolation="nearest")
    else:
        x, y = result.xy[known].T
        drawn = axes.scatter(x, y, c=shown[known], s=9, linewidths=0, norm=norm, cmap="viridis")
        drawn.set_rasterized(True)
    if known.any():
        # As markers: shrinking the image to the panel would drop most single pixels.
        tie = result.tie[method]
        style: dict[str, Any] = {"markersize": 1.6, "markeredgewidth": 0, "rasterized": True}
        axes.plot(*result.xy[result.disagreement[method] & ~tie].T, "s", color="red", zorder=3, **style)
        if tie.any():
            axes.plot(*result.xy[tie].T, "s", color="0.6", **style)
    else:
        hits = result.hits[method]
        lacks = hits["hit"].any() and np.isnan(hits[field]).all()
        reason = f"gives no {'barycentrics' if field == 'u' else field}" if lacks else None
        axes.text(0.5, 0.5, reason or "no shared hits", ha="center", color="0.4", transform=axes.transAxes)
    width, height = result.camera.size
    axes.set(xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5), aspect="equal", xticks=[], yticks=[])
    return drawn


def _draw_against_ratio(axes: Axes, result: Measurements, errors: dict[str, Doubles], foot: float) -> None:
    axes.set(xscale="log", yscale="log", xlabel="depth ratio of the triangle - 1")
    ratio = result.depth_ratio.reshape(-1)
    for number, (method, values) in enumerate(errors.items()):
        flat = values.reshape(-1)
        rows = np.flatnonzero(np.isfinite(ratio) & ~np.isnan(flat))
        if len(rows) > _DOTS:
            worst = rows[np.argmax(flat[rows])]
            rows = np.append(np.random.default_rng(0).choice(rows, _DOTS - 1, replace=False), worst)
        if len(rows):
            x, y = np.maximum(ratio[rows] - 1, _FLAT), np.maximum(flat[rows], foot)
            style: dict[str, Any] = {
                "markersize": 2.5,
                "markeredgewidth": 0,
                "alpha": 0.5,
                "rasterized": True,
            }
            # C3 is red, which the maps use for ids.
            axes.plot(x, y, "o", color=f"C{number + (number >= 3)}", label=_as_text(method), **style)
    if axes.lines:  # whole decades, or a narrow range gets no labels or crowded ones
        left, right = np.log10(axes.dataLim.intervalx)
        axes.set_xlim(10 ** np.floor(left - 0.01), 10 ** np.ceil(right + 0.01))
    else:
        axes.set(xlim=(_FLAT, 1), ylim=(foot, 10 * foot))
    axes.tick_params(which="minor", labelbottom=False)


def _close(figure: Figure, **_: object) -> None:
    require("matplotlib.pyplot", "plot").close(figure)


def _new_figure() -> Figure:
    pyplot = require("matplotlib.pyplot", "plot")
    figure: Figure = pyplot.figure()
    if "inline" in pyplot.get_backend():
        # A notebook shows a cell's value, and then each open figure. Closing it at the first makes that once.
        vars(figure)["_repr_mimebundle_"] = functools.partial(_close, figure)
    return figure


def plot(result: Measurements, figure: Figure | None) -> Figure:
    colors = require("matplotlib.colors", "plot")
    if figure is None:
        figure = _new_figure()
    elif not isinstance(figure, require("matplotlib.figure", "plot").Figure):
        raise TypeError(f"figure must be a matplotlib Figure or None, not {type(figure).__name__}")

    count, (width, height) = len(result.methods), result.camera.size
    panel = max(2.4, 6.4 / count)  # inches
    map_height = min(max(panel * height / width, 1.6), 3.2)
    figure.set_size_inches(panel * count + 1.2, 2 * map_height + 4.2)
    figure.set_layout_engine("constrained")
    upper, lower = figure.subfigures(2, height_ratios=[2 * map_height + 0.6, 3.2], squeeze=False).flat
    maps, charts = upper.subplots(2, count, squeeze=False), lower.subplots(1, 2)

    measures = {"barycentric error": result.barycentric_error, "position error": result.position_error}
    for row, chart, (label, errors) in zip(maps, charts, measures.items(), strict=True):
        norm = colors.LogNorm(*log_limits(errors))
        for axes, method in zip(row, result.methods, strict=True):
            drawn = _draw_map(
                axes,
                result,
                method,
                errors[method],
                norm,
                "u" if errors is result.barycentric_error else "position",
            )
        upper.colorbar(drawn, ax=row, label=label, extend="min", pad=0.02, aspect=14)
        _draw_against_ratio(chart, result, errors, norm.vmin)
        chart.set_ylabel(label)
    for axes, method in zip(maps[0], result.methods, strict=True):
        axes.set_title(_title(method), fontsize="large" if len(method) <= _TITLE else "small")

    if "screen_space" in map(result._kind, result.methods) and charts[0].lines:
        left, right = charts[0].get_xlim()
        span = np.geomspace(left, right, 100)
        charts[0].plot(span, screen_space_bound(1 + span), "k--", linewidth=1, label="screen-space bound")
    legend = {str(line.get_label()): line for chart in charts[::-1] for line in chart.lines}
    if legend:
        columns = int(np.clip(10 * figure.get_figwidth() // (max(map(len, legend)) + 6), 1, 5))
        lower.legend(
            legend.values(), legend, loc="outside lower center", ncols=columns, markerscale=3, frameon=False
        )
    title = f"Error against {result.truth}. Red: the ids differ. Grey: they differ in a tie."
    figure.suptitle("\n".join([title, *textwrap.wrap(off_centre_note(result), 90)]), fontsize="medium")
    return figure
