"""The ways to install raypick, each ending in a pick from a new venv outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

TOP = Path(__file__).parents[3]
PICK = """
import raypick as rp
scene = rp.Scene()
scene.add(rp.Mesh([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [0, 1, 2]))
hit = scene.pick(rp.Camera.perspective((0.25, 0.5, 2), (0.25, 0.5, 0), size=(3, 3)), (1, 1))
print("site-packages" in rp.__file__, *(f"{hit[field]:.4f}" for field in "tuv"))
"""
PICKED = "True 2.0000 0.2500 0.5000\n"


def run(*command, cwd, check=True):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"  # for patchelf
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done.stdout if check else done.stderr


def install(folder, requirement):
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    run("venv/bin/pip", "install", "pip>=24.1", cwd=folder)  # older ones refuse "name @ git+file:///"
    run("venv/bin/pip", "install", "--no-compile", requirement, cwd=folder)
    return folder / "venv" / "bin"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, committed to a repository of its own."""
    folder = tmp_path_factory.mktemp("repository")
    run("git", "init", "-q", cwd=folder)
    git = (
        "git",
        f"--git-dir={folder}/.git",
        f"--work-tree={TOP}",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
    )
    run(*git, "add", "-A", cwd=TOP)
    run(*git, "commit", "-qm", "The working tree", cwd=TOP)
    run("git", "checkout", "-q", ".", cwd=folder)
    return folder


def test_a_wheel_from_the_sdist_is_portable_and_needs_only_numpy(repository, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", "dist", repository, cwd=tmp_path)
    (built,) = tmp_path.glob("dist/*.whl")
    run(sys.executable, "-m", "auditwheel", "repair", built, cwd=tmp_path)
    (wheel,) = tmp_path.glob("wheelhouse/*manylinux*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        (extension,) = (archive.extract(name, tmp_path / "unpacked") for name in names if ".so" in name)
    assert {"raypick/py.typed", "raypick/_core.pyi"} <= set(names)
    assert {"raypick/_viewer/page.js", "raypick/_viewer/page.css"} <= set(names)
    needed = {
        name.split(".")[0] for name in run("patchelf", "--print-needed", extension, cwd=tmp_path).split()
    }
    assert {name for name in needed if not name.startswith("ld-")} <= {"libc", "libm", "libdl", "libpthread"}

    tools = install(tmp_path, wheel)
    assert run(tools / "python", "-c", PICK, cwd=tmp_path) == PICKED
    for call, extra in (
        ("view(rp.Scene())", "viewer"),
        ("to_dataframe(rp.Scene().cast_all([0] * 3, [1] * 3))", "pandas"),
        ("dask.cast(rp.Scene(), [0] * 3, [1] * 3)", "dask"),
    ):
        complaint = run(tools / "python", "-c", f"import raypick as rp; rp.{call}", cwd=tmp_path, check=False)
        assert f'pip install "raypick[{extra}]"' in complaint


def test_everything_installs_from_git(repository, tmp_path):
    tools = install(tmp_path, f"raypick[all] @ git+{repository.as_uri()}")
    assert run(tools / "python", "-c", PICK, cwd=tmp_path) == PICKED
    (tmp_path / "one.obj").write_text("v -1 -1 0\nv 1 -1 0\nv 0 1 0\nf 1 2 3\n")
    assert '"triangle": 0' in run(
        tools / "raypick", "pick", "one.obj", "--pixel", 512, 384, "--json", cwd=tmp_path
    )
