"""A comparison in a few numbers, and their table."""

from __future__ import annotations

import contextlib
import html
import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from raypick._checks import Doubles
from raypick._compare import errors, scoring
from raypick._compare.jobs import Jobs
from raypick._compare.measurements import Measurements
from raypick._extras import require
from raypick._methods import RASTER

if TYPE_CHECKING:
    from pandas import DataFrame

_STATISTICS = {"median": 0.5, "p99": 0.99, "max": 1.0}
_IDS = "pixels with other ids"
# A heading, and under it each column's label and key.
_GROUPS = {
    "barycentric error": {name: f"barycentric_{name}" for name in _STATISTICS},
    "position error": {name: f"position_{name}" for name in _STATISTICS},
    "pixel error": {name: f"pixel_{name}" for name in _STATISTICS},
    _IDS: {
        "missed": "missed",
        "extra": "extra",
        "object": "wrong_object",
        "triangle": "wrong_triangle",
    },
}


def _cell(value: float) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    return "-" if math.isnan(value) else f"{value:.1e}" if value else "0"


class Summary(dict[str, dict[str, float]]):
    """Figures by method and then by name, which show as a table. A figure with no pixels behind it is NaN.

    "wrong_object", "wrong_triangle" and "disagreements" include the "ties". The table shows them apart.
    """

    title = ""
    note = ""
    _untied: Mapping[str, Mapping[str, int]] = MappingProxyType({})  # by method, what the table shows instead

    def to_dataframe(self) -> DataFrame:
        """A row for each method."""
        frame: DataFrame = require("pandas", "pandas").DataFrame.from_dict(self, orient="index")
        return frame.rename_axis("method")

    def _groups(self) -> dict[str, dict[str, str]]:
        """Ties get a column if there are any."""
        has_ties = any(row.get("ties") for row in self.values())
        return {**_GROUPS, _IDS: {**_GROUPS[_IDS], "ties": "ties"}} if has_ties else _GROUPS

    def _table(self, headings: Iterable[str]) -> list[list[str]]:
        columns = {key: label for heading in headings for label, key in self._groups()[heading].items()}
        shown = {method: {**row, **self._untied.get(method, {})} for method, row in self.items()}
        rows = [[method, *(_cell(row[key]) for key in columns)] for method, row in shown.items()]
        return [["method", *columns.values()], *rows]

    def _text(self, *headings: str) -> list[str]:
        labels = ["", "method", *self]
        lines = [label.ljust(max(map(len, labels))) for label in labels]
        for heading in headings:
            rows = [row[1:] for row in self._table([heading])]
            least = 8 if len(rows[0]) <= len(_GROUPS[heading]) else 0  # a column of ties needs the room
            widths = [max(least, *map(len, column)) for column in zip(*rows, strict=True)]
            block = [heading, *(" " + " ".join(map(str.rjust, row, widths)) for row in rows)]
            width = max(map(len, block))
            lines = [f"{line}  {text:>{width}}" for line, text in zip(lines, block, strict=True)]
        return lines

    def __repr__(self) -> str:
        headings = list(_GROUPS)  # in two tables, to fit 80 columns
        parts = (
            self.title.splitlines(),
            self._text(*headings[:2]),
            self._text(*headings[2:]),
            textwrap.wrap(self.note, 80),
        )
        return "\n\n".join("\n".join(lines) for lines in parts if lines)

    def _repr_html_(self) -> str:
        labels, *rows = ([html.escape(text) for text in row] for row in self._table(_GROUPS))
        headings = "".join(
            f'<th colspan="{len(group)}">{name}</th>' for name, group in self._groups().items()
        )
        body = "".join(f"<tr><th>{row[0]}</th><td>{'</td><td>'.join(row[1:])}</td></tr>" for row in rows)
        return (
            f"<p>{html.escape(self.title)}</p><table><thead><tr><th></th>{headings}</tr>"
            f"<tr><th>{'</th><th>'.join(labels)}</th></tr></thead><tbody>{body}</tbody></table>"
            + (f"<p>{html.escape(self.note)}</p>" if self.note else "")
        )


def _quantile(rising: Doubles, fraction: float) -> float:
    """What `np.quantile` gives. Sorting once, and showing it two neighbours, is several times as fast."""
    if not rising.size:
        return math.nan
    below, between = divmod((len(rising) - 1) * fraction, 1)
    # Infinities cannot be interpolated.
    way: Literal["linear", "higher"] = "linear" if math.isfinite(rising[-1]) else "higher"
    return float(np.quantile(rising[int(below) :][:2], between, method=way))


def off_centre_note(result: Measurements) -> str:
    xy, count = result.xy.reshape(-1, 2), 0
    for piece in scoring.pieces(len(xy)):
        is_fractional = xy[piece] != np.floor(xy[piece])
        count += int(np.count_nonzero(is_fractional[:, 0] | is_fractional[:, 1]))
    raster = [method for method in result.methods if result._kind(method) in RASTER]
    if not count or not raster:
        return ""
    return (
        f"{count:,} of the pixels are fractional: the errors of {', '.join(raster)} include the shift "
        "to the nearest pixel centre. Pass snap=True to leave it out."
    )


def _undefined_notes(result: Measurements, tallies: Mapping[str, Tally]) -> Iterable[str]:
    """NaN errors are left out of the figures, which must not hide a driver that answers NaN."""
    if result._ties is None:
        yield "This comparison was saved without its ties, so they count as other ids."
    for method, tally in tallies.items():
        if tally.undefined and method not in result._without_position:
            yield f"{method} gave NaN for {tally.undefined:,} of its hits, which the figures leave out."


class Tally:
    """What a summary needs of one method, gathered over one comparison or several."""

    def __init__(self) -> None:
        self.errors: dict[str, list[Doubles]] = {"barycentric": [], "position": [], "pixel": []}
        self.counts: Counter[str] = Counter()
        self.untied: Counter[str] = Counter()
        self.undefined = 0  # hits whose position is NaN

    def add(self, result: Measurements, method: str, unit: float = 1) -> None:
        """Position errors are measured in `unit`."""
        self._count_disagreements(result, method)
        telling = result._telling_pixels(method)
        for piece in scoring.pieces(len(telling)):
            self._add_pixels(result, method, telling[piece], unit)

    def _count_disagreements(self, result: Measurements, method: str) -> None:
        rows = np.flatnonzero(result.disagreement[method])
        kinds = errors.disagreements(
            scoring.take(result.hits[method], rows), scoring.take(result.reference, rows)
        )
        tie = np.take(result.tie[method], rows)
        self.counts.update({key: int(np.count_nonzero(where)) for key, where in kinds.items()})
        self.counts.update(ties=int(np.count_nonzero(tie)), disagreements=len(rows), hits=0)
        self.untied.update({key: int(np.count_nonzero(where & ~tie)) for key, where in kinds.items()})

    def _add_pixels(self, result: Measurements, method: str, rows: NDArray[np.intp], unit: float) -> None:
        hits, xy = scoring.take(result.hits[method], rows), result.xy.reshape(-1, 2).take(rows, axis=0)
        measures = {
            "barycentric": np.take(result.barycentric_error[method], rows),
            "position": np.take(result.position_error[method], rows) / unit,
            "pixel": errors.pixel_error(hits["position"], result.camera, xy),
        }
        for measure, values in measures.items():
            self.errors[measure].append(values[~np.isnan(values)])
        self.counts["hits"] += int(np.count_nonzero(hits["hit"]))
        doubtful = hits[np.isnan(measures["pixel"])]
        self.undefined += int(np.count_nonzero(doubtful["hit"] & np.isnan(doubtful["position"]).any(axis=-1)))

    def figures(self) -> dict[str, float]:
        figures: dict[str, float] = {}
        for measure, known in self.errors.items():
            rising = np.concatenate([np.empty(0), *known])
            rising.sort()
            figures |= {f"{measure}_{name}": _quantile(rising, at) for name, at in _STATISTICS.items()}
        return figures | dict(self.counts)


def summary_of(tallies: Mapping[str, Tally]) -> Summary:
    with contextlib.closing(Jobs(sum(tally.counts["hits"] for tally in tallies.values()))) as jobs:
        figures = {method: jobs.start(tally.figures) for method, tally in tallies.items()}
        summary = Summary({method: job.result() for method, job in figures.items()})
    summary._untied = {method: dict(tally.untied) for method, tally in tallies.items()}
    return summary


def summarise(result: Measurements) -> Summary:
    tallies = {method: Tally() for method in result.methods}
    with contextlib.closing(Jobs(result.reference.size)) as jobs:
        for method, tally in tallies.items():
            jobs.start(tally.add, result, method)
        jobs.finish()
    summary = summary_of(tallies)
    summary.title = (
        f"{np.count_nonzero(~np.isnan(result.depth_ratio)):,} of {result.reference.size:,} pixels hit; "
        f"truth from {result.truth}" + (f"\nrenderer: {result.renderer}" if result.renderer else "")
    )
    summary.note = " ".join(
        filter(None, [off_centre_note(result), *result._notes, *_undefined_notes(result, tallies)])
    )
    return summary
