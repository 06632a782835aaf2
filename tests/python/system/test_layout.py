"""The source keeps to the layers of docs/development.md, and no files depend on each other in a circle."""

import ast
import collections
import graphlib
import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.light

TOP = Path(__file__).parents[3]
CSRC, PYTHON = TOP / "csrc", TOP / "python"

# Each folder may use itself, the folders named here, and whatever those may use.
USES = {
    "include": [],
    "base": ["include"],
    "math": ["base"],
    "bvh": ["math"],
    "mesh": ["bvh"],
    "camera": ["math"],
    "scene": ["mesh", "camera"],
    "kernels": ["scene"],
    "rays": ["kernels"],
    "distance": ["rays"],
    "contact": ["distance"],
    "section": ["scene"],
    "surface": ["scene"],
    "screen": ["rays"],
    "render": ["screen"],
    "gl/context": ["scene"],
    "gl/methods": ["gl/context"],
    "gl/frmp": ["gl/methods"],
    "query": ["rays", "gl/frmp"],
    "binding": ["include"],
}


def allowed(folder):
    return {folder}.union(*map(allowed, USES[folder]))


def unit(path):
    """A header and the source file of the same name are one unit."""
    return path.relative_to(CSRC).with_suffix("").as_posix()


def c_code():
    code = {}
    for path in CSRC.rglob("*.[ch]"):
        code[unit(path)] = code.get(unit(path), "") + re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)
    return code


def includes(text):
    names = re.findall(r'#include "(.+)\.h"', text)
    return {
        "include/raypick" if name == "raypick" else name
        for name in names
        if name not in ("shaders", "moller_trumbore")
    }


def c_graph():
    """What each unit includes, and the units whose functions it calls."""
    code = c_code()
    definers = {}
    for name, text in code.items():
        for function in re.findall(r"^(?!static|RP_|typedef)\w[^;{}()#=]*?\b(\w+)\([^;{}]*\) \{", text, re.M):
            definers.setdefault(function, set()).add(name)
    assert definers["rp_pick"] == {"query/methods"}
    graph = {}
    for name, text in code.items():
        bodies = "\n".join(re.findall(r"\) \{\n.*?^\}", text, re.M | re.S))
        calls = {
            function
            for function in re.findall(r"\b(\w+)\(", bodies)
            if name not in definers.get(function, ())
        }
        graph[name] = includes(text).union(*(definers.get(function, ()) for function in calls)) - {name}
    return graph


def test_c_files_include_only_the_layers_below():
    for name, text in c_code().items():
        used = {other.rpartition("/")[0] for other in includes(text)}
        assert used <= allowed(name.rpartition("/")[0]), name


def test_no_folder_holds_many_more_than_thirty_files():
    for top in CSRC, PYTHON / "raypick", TOP / "tests", TOP / "glsl":
        sources = [path for path in top.rglob("*") if path.is_file() and path.suffix not in (".pyc", ".so")]
        folder, count = collections.Counter(path.parent for path in sources).most_common(1)[0]
        assert count <= 33, folder


def test_no_c_files_are_in_a_circle():
    graph = c_graph()
    assert "mesh/snapshot" in graph["mesh/mesh"]
    graphlib.TopologicalSorter(graph).prepare()


def test_no_header_declares_a_static_function_for_its_includer_to_define():
    for path in CSRC.rglob("*.h"):
        assert not re.search(r"^(static|RP_INLINE|RP_OUTLINE) [^={};]*\);", path.read_text(), re.M), path


def test_no_python_modules_are_in_a_circle():
    """Imports inside functions, and those only for type checkers, count too."""
    modules = {
        ".".join(path.relative_to(PYTHON).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (PYTHON / "raypick").rglob("*.py*")
        if path.suffix in (".py", ".pyi")
    }
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {member if member in modules else node.module for member in members}
    assert "raypick._camera" in graph["raypick._queries.pixels"]
    graphlib.TopologicalSorter(graph).prepare()
