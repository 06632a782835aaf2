"""The figures of `raypick compare` over several models and views, as a table, JSON or CSV."""

from __future__ import annotations

import csv
import io
from collections import defaultdict
from pathlib import Path
from typing import Any

from raypick._cli.output import as_json
from raypick._compare import Comparison
from raypick._compare.summary import Summary, Tally, summary_of

# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def report_of(result: Comparison, summary: Summary) -> dict[str, Any]:
    return {
        "truth": result.truth,
        "renderer": result.renderer,
        "pixels": result.reference.size,
        "hits": int(result.reference["hit"].sum()),
        "methods": summary,
    }


def _cell(value: object) -> object:
    if isinstance(value, str):
        return "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return "" if value != value else value  # NaN


class Study:
    """It keeps each run's figures, and its errors for the figures over all runs, but none of its hits."""

    def __init__(self) -> None:
        self._runs: list[dict[str, Any]] = []
        self._tallies: defaultdict[str, Tally] = defaultdict(Tally)

    def add(self, model: str, view: int, diagonal: float, result: Comparison, summary: Summary) -> None:
        direction = (0.0 - result.camera.view[2, :3]).tolist()
        place = {"model": model, "view": view, "direction": direction, "diagonal": diagonal}
        self._runs.append(place | report_of(result, summary))
        for method in result.methods:
            self._tallies[method].add(result, method, unit=diagonal or 1)

    def overall(self) -> Summary:
        summary = summary_of(self._tallies)
        hits, pixels = (sum(run[key] for run in self._runs) for key in ("hits", "pixels"))
        summary.title = f"all {len(self._runs)} views together: {hits:,} of {pixels:,} pixels hit"
        summary.note = "Position errors are fractions of the diagonal of each model's box."
        return summary

    def as_json(self) -> str:
        return as_json({"runs": self._runs, "overall": self.overall()})

    def as_csv(self) -> str:
        """A row for each model, view and method."""
        rows = [
            {
                "model": run["model"],
                "view": run["view"],
                "method": method,
                **figures,
                "true_hits": run["hits"],
                **{key: run[key] for key in ("pixels", "diagonal")},
                **{f"direction_{axis}": value for axis, value in zip("xyz", run["direction"], strict=True)},
                **{key: run[key] for key in ("truth", "renderer")},
            }
            for run in self._runs
            for method, figures in run["methods"].items()
        ]
        text = io.StringIO()
        csv.writer(text).writerows([rows[0].keys(), *(map(_cell, row.values()) for row in rows)])
        return text.getvalue()

    def write(self, path: Path) -> None:
        text = self.as_csv() if path.suffix.lower() == ".csv" else self.as_json() + "\n"
        path.write_bytes(text.encode(errors="backslashreplace"))
