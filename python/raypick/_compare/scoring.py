"""Measures one picker's hits against the truth, for all pixels.

The work is done in pieces that fit in the cache, and only where the picker or the truth hit something.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._compare import errors
from raypick._compare.frames import names_of
from raypick._compare.jobs import Jobs
from raypick._subset import Queryable

_PIECE = 2**14  # pixels
_PART = 2**17  # the pixels of one job


class Survey(NamedTuple):
    """What is worked out once from the truth."""

    truth: Records
    is_hit: NDArray[np.bool_]
    depth_ratio: Doubles
    names: dict[int, str | None]


class Score(NamedTuple):
    barycentric_error: Doubles
    position_error: Doubles
    disagreement: NDArray[np.bool_]


def pieces(count: int, size: int = _PIECE) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def take(records: Records, rows: NDArray[np.intp]) -> Records:
    """The records at some flat indices. They are copied as bytes, for which numpy releases the GIL."""
    taken: Records = records.reshape(-1).view(f"V{records.itemsize}").take(rows).view(records.dtype)
    return taken


def survey(scene: Queryable, camera: Camera, truth: Records) -> Survey:
    """`truth` is flat."""
    found = Survey(truth, truth["hit"].copy(), np.full(len(truth), np.nan), {})
    hit_rows = np.flatnonzero(found.is_hit)
    for piece in pieces(len(hit_rows)):
        hits = take(truth, hit_rows[piece])
        found.depth_ratio[hit_rows[piece]] = errors.depth_ratio(scene, camera, hits)
        found.names.update(names_of(scene, hits["object"]))
    return found


def _score_part(hits: Records, surveying: Future[Survey], is_users: bool, part: slice, found: Score) -> None:
    """The misses of a user's result may hold anything, so none of them is passed over."""
    truth, truth_is_hit, *_ = surveying.result()
    found.barycentric_error[part] = found.position_error[part] = np.nan
    telling = part.start + np.flatnonzero(truth_is_hit[part] | hits["hit"][part] | is_users)
    for piece in pieces(len(telling)):
        rows = telling[piece]
        own, true = take(hits, rows), take(truth, rows)
        found.barycentric_error[rows] = errors.barycentric_error(own, true)
        found.position_error[rows] = errors.position_error(own, true)
        found.disagreement[rows] = np.any(list(errors.disagreements(own, true).values()), axis=0)


def start_score(jobs: Jobs, hits: Records, surveying: Future[Survey], *, is_users: bool) -> Score:
    """For flat records. The arrays are filled in once the jobs are finished."""
    count = len(hits)
    found = Score(np.empty(count), np.empty(count), np.zeros(count, bool))
    for part in pieces(count, _PART):
        jobs.start(_score_part, hits, surveying, is_users, part, found)
    return found
