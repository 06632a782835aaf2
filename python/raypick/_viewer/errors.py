"""A comparison in the viewer: which error is shown, and measuring it again for a new view."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raypick import _checks
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._compare import Comparison, run
from raypick._compare.errors import log_limits
from raypick._queries.color_maps import color_table
from raypick._queries.colors import given_limits
from raypick._subset import Queryable
from raypick._viewer.error_images import MEASURES, Coverage, ErrorImage, Measure, errors_of
from raypick._viewer.looks import Look


class Reading(NamedTuple):
    """One method's answer at one pixel."""

    hit: Records
    errors: dict[Measure, float]
    verdict: str  # "ids differ", "tie", or nothing

    @classmethod
    def of(cls, comparison: Comparison, name: str, row: int) -> Reading:
        errors = {measure: float(errors_of(comparison, measure)[name].flat[row]) for measure in MEASURES}
        verdict = (
            "tie"
            if comparison.tie[name].flat[row]
            else "ids differ" * bool(comparison.disagreement[name].flat[row])
        )
        return cls(comparison.hits[name].reshape(-1)[row], errors, verdict)


class Probe(NamedTuple):
    """All methods' answers at the cursor."""

    camera: Camera
    pixel: Doubles
    truth: Records
    readings: dict[str, Reading]  # without those of the user's results that did not measure this place


def holds_in(comparison: Comparison, scene: Queryable) -> bool:
    """Whether the comparison's true hits are those of this scene, as it is now."""
    truth = comparison.reference
    again = scene.pick(comparison.camera, comparison.xy, method="cpu_bvh", faces=comparison._faces or "both")
    is_same = np.array_equal(truth["object"], again["object"]) and np.array_equal(
        truth["triangle"], again["triangle"]
    )
    return is_same and np.allclose(truth["t"], again["t"], rtol=1e-9, atol=0)


def _limits(comparison: Comparison, measure: Measure, look: Look) -> tuple[float, float]:
    """All methods and all views share them, so that a colour keeps its meaning."""
    given, found = given_limits(look.clim), log_limits(errors_of(comparison, measure))
    low, high = (other if own is None else own for own, other in zip(given, found, strict=True))
    if any(each is not None and each <= 0 for each in given):
        raise ValueError(f"clim must be positive, since errors are shown on a log scale, not {look.clim!r}")
    if None in given and low >= high:
        return (high / 10, high) if given[0] is None else (low, 10 * low)
    return low, high


class Errors:
    """raypick's own methods pick again in each new view. A user's result cannot, so it stays on the model
    where the comparison's camera saw it."""

    def __init__(self, scene: Queryable, comparison: Comparison, look: Look) -> None:
        self.comparison = comparison
        self.choices: list[str | None] = [*comparison.methods, None]  # for `method`
        self.own_methods = comparison._methods or {}
        self.limits = {measure: _limits(comparison, measure, look) for measure in MEASURES}
        self._table = color_table(look.cmap)
        self._coverage = Coverage.of(scene, comparison)
        self.method: str | None = comparison.methods[0]
        has_weights = not np.isnan(comparison.barycentric_error[self.method]).all()
        self.measure: Measure = "barycentric" if has_weights else "position"
        self.image = self._image_of(comparison, self._coverage, self.method, self.measure)
        self.probe: Probe | None = None
        self._is_outdated = False

    def choose(self, method: str | None, measure: str) -> None:
        methods = {name: name for name in self.choices}
        chosen = _checks.choice("measure", measure, {name: name for name in MEASURES})
        self.method, self.measure = _checks.choice("method", method, methods), chosen

    def _image_of(
        self, comparison: Comparison, coverage: Coverage, method: str, measure: Measure
    ) -> ErrorImage:
        return ErrorImage.of(comparison, coverage, method, measure, self.limits[measure], self._table)

    def take(self, image: ErrorImage) -> None:
        self.image, self._is_outdated = image, False

    def follow_scene(self) -> None:
        self._is_outdated = True

    def is_current(self, shown: Queryable, camera: Camera) -> bool:
        """Whether `image` is the best there can be for this view."""
        if self.method is None:
            return True
        if (self.image.method, self.image.measure) != (self.method, self.measure):
            return False
        coverage = self.image.coverage
        is_of_view = coverage.is_whole and coverage.scene is shown and coverage.camera is camera
        return self.method not in self.own_methods or (is_of_view and not self._is_outdated)

    def _compare(self, shown: Queryable, camera: Camera, xy: Doubles | None, names: list[str]) -> Comparison:
        methods = {name: self.own_methods[name] for name in names}
        return run.measure(
            shown, camera, xy, methods, self.comparison.truth, self.comparison._faces or "both", snap=True
        )

    def measuring(self, shown: Queryable, camera: Camera) -> Callable[[], ErrorImage]:
        """The work of making the image for the method and the measure that are chosen now."""
        assert self.method is not None
        return functools.partial(self._measure, shown, camera, self.method, self.measure)

    def _measure(self, shown: Queryable, camera: Camera, method: str, measure: Measure) -> ErrorImage:
        if method not in self.own_methods:
            return self._image_of(self.comparison, self._coverage, method, measure)
        comparison = self._compare(shown, camera, None, [method])
        return self._image_of(comparison, Coverage.of(shown, comparison), method, measure)

    def probe_at(self, shown: Queryable, camera: Camera, pixel: Doubles) -> Probe:
        """At the pixel's centre, as the image is."""
        fresh = self._compare(shown, camera, pixel[None], list(self.own_methods))
        readings = {name: Reading.of(fresh, name, 0) for name in self.own_methods}
        stored = [name for name in self.comparison.methods if name not in readings]
        if stored and (row := int(self._coverage.rows_at(shown, camera, fresh.xy)[0])) >= 0:
            readings |= {name: Reading.of(self.comparison, name, row) for name in stored}
        return Probe(camera, pixel, fresh.reference[0], readings)
