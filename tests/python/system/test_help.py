"""What a user meets before any answer: completion, help, types and the first mistakes."""

import inspect
import subprocess
import sys
import typing
from pathlib import Path

import pytest
from helpers import Q

import raypick as rp
import raypick.dask
from raypick import _core, _methods

MADE_BY_USERS = "Camera", "Context", "DepthBuffer", "Frmp", "IdBuffer", "Lines", "Mesh", "Points", "Scene"


def public_functions():
    for module in (rp, rp.scenes, rp.dask):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or name in MADE_BY_USERS:
                yield name, thing
            if inspect.isclass(thing):
                for member, value in inspect.getmembers(thing):
                    if not member.startswith("_") and (inspect.isfunction(value) or inspect.ismethod(value)):
                        yield f"{name}.{member}", value


@pytest.mark.parametrize(("name", "function"), list(public_functions()))
def test_help_gives_the_arguments_the_choices_and_the_result(name, function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    for parameter in signature.parameters.values():
        if parameter.name != "self" and parameter.kind != parameter.VAR_POSITIONAL:
            assert f"    {parameter.name}: " in text
            for choice in typing.get_args(getattr(_methods, parameter.annotation.split(" | ")[0], None)):
                assert f'"{choice}"' in text
    assert ("Returns" in text) == (signature.return_annotation != "None")


def test_the_types_of_choices_follow_the_cores_tables():
    for kind, table in (
        (_methods.PickMethod, _methods.PICKING),
        (_methods.DrillMethod, _methods.DRILLING),
        (_methods.CastMethod, _methods.CASTING),
        (_methods.Invalid, _methods.SKIPPING),
        (_methods.Faces, _core.FACES),
        (_methods.SnapTarget, _core.SNAP_TARGETS),
        (_methods.Preference, _core.PREFERENCES),
        (_methods.Cull, _core.CULLS),
        (_methods.Space, _core.SPACES),
        (_methods.Backend, _core.BACKENDS),
    ):
        assert set(typing.get_args(kind)) == set(table)
    assert {None, *typing.get_args(_methods.Rule)} == set(_core.RULES)
    assert {None, *typing.get_args(_methods.DepthFormat)} == set(_core.DEPTH_FORMATS)


def test_completion_offers_only_raypicks_own_names():
    public = {name for name in {*dir(rp), *vars(rp)} if not name.startswith("_")}
    assert public - {"bench", "demo"} == {*rp.__all__, "dask", "scenes"}


def test_a_mesh_given_to_scene_is_told_where_to_go():
    with pytest.raises(TypeError, match=r"^Scene\(\).*add\(mesh\).*as_scene"):
        rp.Scene(rp.Mesh(*Q))
    with pytest.raises(TypeError, match=r"^Scene\.add\(\)"):
        rp.Scene().add()


def test_another_librarys_mesh_is_told_of_as_scene():
    for call in (rp.Scene().add, rp.Camera.fit):
        with pytest.raises(TypeError, match="as_scene"):
            call(object())


SCRIPT = """\
import raypick as rp

scene = rp.Scene()
scene.add(rp.Mesh(*rp.scenes.cube()), name="cube")
camera = rp.Camera.fit(scene, (0, -1, 0))
hit = scene.pick(camera, (512, 384), faces="front")
if hit:
    print(scene.name(hit["object"]), float(hit["t"]), scene.cast(hit, hit["normal"], fields=("t", "hit")))
for each in scene.cast_all((0, 0, 5), (0, 0, -1), touches=False):
    print(scene.transform(each["object"]), camera.z(each["position"]))
print(rp.Mesh.from_polygons([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [[0, 1, 2], [0, 1, 2, 3]]))
print(rp.load, rp.view, rp.dask.cast, rp.compare(scene, camera, (1, 1)).summary())
"""


def test_mypy_passes_a_users_script_and_finds_its_slips(tmp_path, monkeypatch):
    monkeypatch.setenv("MYPYPATH", str(Path(rp.__file__).parents[1]))
    (tmp_path / "right.py").write_text(SCRIPT)
    (tmp_path / "faces.py").write_text(SCRIPT.replace('"front"', '"frnt"'))
    (tmp_path / "name.py").write_text(SCRIPT.replace("rp.view", "rp.veiw"))
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--strict",
        "--follow-imports=silent",
        "right.py",
        "faces.py",
        "name.py",
    ]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert sorted(line.split(": ")[0] for line in report.splitlines() if ": error" in line) == [
        "faces.py:6",
        "name.py:12",
    ], report
    exec(SCRIPT, {})
