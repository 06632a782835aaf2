"""`bench contact` times what it says and notices wrong answers, on the clock of test_bench.py."""

# ruff: noqa: F401, F811  (the fixtures are imported)

import sys

import pytest
from test_bench import charge, figures

import raypick as rp
from raypick import bench
from raypick.bench import contact_peers, processes


@pytest.fixture
def costs(charge, monkeypatch):
    monkeypatch.setitem(sys.modules, "trueform", None)
    for name, cost in {
        "collides": 2,
        "clearance": 4,
        "intersections": 1,
        "contacts": 5,
        "section": 8,
    }.items():
        charge(rp.Scene, name, lambda *_, cost=cost, **__: cost)
    charge(rp.Mesh, "__init__", lambda *_: 1)
    charge(rp.Mesh, "self_intersections", lambda _: 3)
    charge(processes.Processes, "_ask", lambda *_: 40)
    charge(
        contact_peers.require("igl.copyleft.cgal", "bench"), "remesh_self_intersections", lambda *_, **__: 12
    )


def test_each_row_is_set_against_its_peers(figures, costs, capsys):
    rows = figures("contact", "--scale", 0.01)["rows"]
    from_arrays = 40 / (67 + 5)
    ratios = [
        40 / 2,
        40 / 4,
        40 / 10,
        8,
        8,
        from_arrays,
        from_arrays,
        8,
        3,
        3,
        None,
        40 / 8,
    ]  # the open bunny has no rival
    assert [row.get("ratio") for row in rows] == pytest.approx(ratios)
    assert all(set(row["differences"]) == {"FCL", "coal"} for row in rows[:8])
    assert "10 poses" in capsys.readouterr().out


def nearer(found):
    found["distance"] *= 0.99
    return found


def smaller(section):
    section.loops["area"] *= 0.99
    return section


@pytest.mark.parametrize(
    ("owner", "query", "spoil", "peer"),
    [
        (rp.Scene, "collides", lambda found: ~found, "FCL"),
        (rp.Scene, "clearance", nearer, "FCL"),
        (rp.Scene, "intersections", lambda found: found[::2], "FCL"),
        (rp.Scene, "contacts", lambda found: found[::2], "FCL"),
        (rp.Mesh, "self_intersections", lambda found: found[::2], "CGAL"),
        (rp.Scene, "section", smaller, "manifold"),
    ],
)
def test_a_wrong_answer_stops_the_benchmark(owner, query, spoil, peer, costs, monkeypatch, capsys):
    right = getattr(owner, query)
    monkeypatch.setattr(owner, query, lambda *arguments, **options: spoil(right(*arguments, **options)))
    assert bench.main(["contact", "--scale", "0.01"]) == 1
    assert f"{peer} and raypick disagree" in capsys.readouterr().err


def squares(items):
    return lambda: [item**2 for item in items]


def failing(items):
    return lambda: [1 / item for item in items]


def test_processes_give_their_answers_in_order_and_report_failures():
    with processes.Processes(3) as workers:
        assert workers.prepare(squares, range(7))().tolist() == [0, 1, 4, 9, 16, 25, 36]
        with pytest.raises(ValueError, match="a peer failed: ZeroDivisionError"):
            workers.prepare(failing, range(7))()
