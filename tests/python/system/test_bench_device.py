"""`bench device` reports what the profiles say, and gets its estimate right."""

import dataclasses
import json

import pytest
from helpers import cam, scene_of, shift

import raypick as rp
from raypick import bench, scenes
from raypick._subset import Queryable

pytestmark = pytest.mark.light


def test_the_estimate_adds_waits_queries_and_bytes_to_the_hosts_time(tmp_path, monkeypatch, capsys):
    profile = Queryable.profile

    def with_known_times(*arguments, **options):
        return dataclasses.replace(profile(*arguments, **options), seconds={"cull": 0.005}, gl_seconds=0.003)

    monkeypatch.setattr(Queryable, "profile", with_known_times)
    assert bench.main(["device", "--scale", "0.005", "--json", str(tmp_path / "out.json")]) == 0
    assert "an estimate" in capsys.readouterr().out
    found = json.loads((tmp_path / "out.json").read_text())
    for work in "a pick in 4,096 tori", "a frame of the bunny (generated)":
        assert list(found[work]) == ["frmp", "id_buffer", "screen_space", "depth", "gl_bvh", "cpu_bvh"]
        for method, row in found[work].items():
            assert (row["draws"] > 0, row["waits"] > 0, row["bytes"] > 0) == (method != "cpu_bvh",) * 3
            assert (row["host_ms"], row["total_ms"]) == pytest.approx((2, 5))
            least = 2 + row["bytes"] / 13e6
            assert row["estimate_low_ms"] == pytest.approx(least + row["waits"] / 50 + row["queries"] / 1000)
            assert row["estimate_high_ms"] == pytest.approx(least + row["waits"] / 10 + row["queries"] / 500)
    assert found["a pick in 4,096 tori"]["frmp"]["queries"] > 0
    assert found["hit_map of 4,096 tori"] > 0


@pytest.mark.parametrize("method", ["frmp", "id_buffer", "depth", "gl_bvh", "cpu_bvh"])
def test_gls_seconds_are_a_part_of_this_picks_alone(method):
    scene = scene_of(scenes.torus(800), shift(z=-5), context=rp.Context())
    for _ in range(5):
        work = scene.profile(cam(), (60, 50), method=method)
        assert (work.gl_seconds > 0) == (method != "cpu_bvh")
        assert 0 < work.host_seconds <= sum(work.seconds.values())
