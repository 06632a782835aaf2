"""Hits and comparisons as pandas tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from raypick._checks import Records
from raypick._compare.measurements import Measurements
from raypick._extras import require
from raypick._hits import HIT_DTYPE
from raypick._objects import checked_scene
from raypick._subset import Queryable

if TYPE_CHECKING:
    from pandas import DataFrame


def names_of(scene: Queryable, objects: NDArray[Any]) -> dict[int, str | None]:
    return {id: scene.name(id) for id in np.unique(objects).tolist() if id != -1}


def _columns(records: Records, names: dict[int, str | None] | None) -> dict[str, NDArray[Any]]:
    columns = {}
    for field in records.dtype.names or ():
        values = records[field]
        if values.shape[1:] == (3,):
            columns.update({f"{field}_{axis}": values[:, i] for i, axis in enumerate("xyz")})
        else:
            columns[field] = values
        if field == "object" and names is not None:
            ids, places = np.unique(values, return_inverse=True)
            columns["name"] = np.array([names.get(id) for id in ids.tolist()], object)[places]
    return columns


def to_dataframe(hits: Records | np.void, scene: Queryable | None = None) -> DataFrame:
    """Returns a pandas table with a row for each record, misses included.

    Args:
        hits: of any shape, or the result of `select_triangles`. `position` and `normal` become the columns
            `position_x` to `normal_z`.
        scene: adds a `name` column after `object`, which is missing for a miss or an object without a name.
    """
    records = np.asarray(hits).reshape(-1)
    fields = set(records.dtype.names or ())
    if not fields & set(HIT_DTYPE.names or ()):
        found = f"an array of {hits.dtype}" if isinstance(hits, np.ndarray) else type(hits).__name__
        raise TypeError(f"hits must be the records of a pick, a cast or select_triangles, not {found}")
    if scene is not None and "object" not in fields:
        raise ValueError("hits need the field 'object' to be given the scene's names")
    names = None if scene is None else names_of(checked_scene(scene), records["object"])
    frame: DataFrame = require("pandas", "pandas").DataFrame(_columns(records, names), copy=True)
    return frame


def comparison_frame(result: Measurements) -> DataFrame:
    pandas = require("pandas", "pandas")
    truth, (x, y) = result.reference.reshape(-1), result.xy.reshape(-1, 2).T

    def rows(number: int, method: str) -> Any:
        return pandas.DataFrame(
            {
                "method": pandas.Categorical.from_codes(np.full(len(x), number), result.methods),
                "x": x,
                "y": y,
                **_columns(result.hits[method].reshape(-1), result._names),
                **{f"true_{field}": truth[field] for field in ("object", "triangle", "t", "u", "v")},
                "depth_ratio": result.depth_ratio.reshape(-1),
                "barycentric_error": result.barycentric_error[method].reshape(-1),
                "position_error": result.position_error[method].reshape(-1),
                "pixel_error": result.pixel_error[method].reshape(-1),
                "disagreement": result.disagreement[method].reshape(-1),
                "tie": result.tie[method].reshape(-1),
            },
        )

    frame: DataFrame = pandas.concat(
        [rows(number, method) for number, method in enumerate(result.methods)], ignore_index=True
    )
    return frame
