"""Run the notebooks on the public models, and store their outputs in them.

usage: RAYPICK_MODELS=FOLDER python tools/run_notebooks.py [NOTEBOOK ...]

The stored outputs need no kernel, so GitHub and the documentation site can show them. A notebook that fails
is left as it was, and the others still run.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

TOP = Path(__file__).resolve().parent.parent
NOTEBOOKS = TOP / "notebooks"
MODELS = (
    "elk.off",
    "fandisk.obj",
    "regr01.obj",
    "spot.obj",
    "stanford-bunny.obj",
    "teapot.obj",
    "venusm.obj",
)
WHERE_FROM = '"The models" in docs/performance.md says where to get them'
SIZE_LIMIT = 1_000_000  # bytes
CELL_SECONDS = 600
# This replaces what a run records, which is the state of its widgets and the versions on this machine.
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
TQDM_TIMES = re.compile(r"\[[\d:]+[<,]")  # as in "[00:03<00:09, 2.1it/s]"


class Refusal(Exception):
    """The reason why nothing is stored."""


def models_folder() -> Path:
    named = os.environ.get("RAYPICK_MODELS")
    if not named:
        raise Refusal(f"set RAYPICK_MODELS to the folder of public models. {WHERE_FROM}")
    folder = Path(named).resolve()
    if not folder.is_dir():
        raise Refusal(f"RAYPICK_MODELS names {named}, which is not a folder")
    missing = [file for file in MODELS if not any(folder.rglob(file))]
    if missing:
        raise Refusal(f"RAYPICK_MODELS names {named}, which lacks {', '.join(missing)}. {WHERE_FROM}")
    return folder


def find_notebook(name: str) -> Path:
    """`name` is a path, or the name of a file in notebooks/, with or without its suffix."""
    for path in (Path(name), NOTEBOOKS / name, NOTEBOOKS / f"{name}.ipynb"):
        if path.suffix == ".ipynb" and path.is_file():
            return path
    raise Refusal(f"there is no notebook {name}")


def execute(notebook: NotebookNode, models: Path | None) -> None:
    """Runs every cell with this Python, in an empty folder that is then removed."""
    with tempfile.TemporaryDirectory() as folder:
        # The user's settings for IPython and matplotlib may hide pictures.
        environment = {**os.environ, "IPYTHONDIR": folder, "RAYPICK_MODELS": str(models or "")}
        environment.pop("MPLBACKEND", None)
        client = NotebookClient(
            notebook,
            kernel_name="python3",
            timeout=CELL_SECONDS,
            force_raise_errors=True,
            resources={"metadata": {"path": folder}},
        )
        manager = client.create_kernel_manager()
        # A "python3" kernel that the user installed may be another Python. With no folders to search,
        # Jupyter takes the one that is running.
        manager.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        if os.name == "posix":  # over TCP, the kernel warns that its messages are not encrypted
            manager.transport, manager.ip = "ipc", str(Path(folder, "kernel"))
        try:
            client.execute(env=environment)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            raise Refusal(f"a cell failed.\n{TERMINAL_COLOUR.sub('', str(error))}") from error


def without_progress_bars(text: str) -> str:
    """A bar in text redraws its line after each carriage return, and may blank the line when it ends."""
    kept = []
    for line in re.findall(r".*\n|.+", text.replace("\r\n", "\n")):
        _, redrawn, last = line.rpartition("\r")
        is_bar = redrawn and (not last.strip() or TQDM_TIMES.search(last))
        if not is_bar:
            kept.append(last)
    return "".join(kept)


def joined_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """The kernel sends printed text in pieces, which differ from run to run."""
    joined: list[NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def static_outputs(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Those of a cell's outputs that show something without a kernel."""
    outputs = joined_streams([output for output in outputs if WIDGET_VIEW not in output.get("data", {})])
    for output in outputs:
        if output.output_type == "stream":
            output.text = without_progress_bars(output.text)
        elif "image/png" in output.data and output.data["image/png"] in output.data.get("text/html", ""):
            # A viewer's still picture comes a second time inside HTML, which hides it while the widget lives.
            output.data = {"image/png": output.data["image/png"]}
    return joined_streams(
        [output for output in outputs if output.get("data") or output.get("text", "").strip()]
    )


def make_static(notebook: NotebookNode) -> None:
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)  # when it ran
        if cell.cell_type == "code":
            cell.outputs = static_outputs(cell.outputs)


def refuse_local_paths(notebook: NotebookNode, models: Path) -> None:
    of_python = map(Path, [tempfile.gettempdir(), sys.prefix, sys.base_prefix, *sys.path])
    paths = [path for path in (models, TOP, Path.home(), *of_python) if path.is_absolute() and path.name]
    for number, cell in enumerate(notebook.cells, 1):
        stored = json.dumps([cell.get("outputs"), cell.metadata])
        for path in paths:
            # A path follows a line break or punctuation. The same letters inside a PNG's base64 do not.
            if re.search(rf"(\\n|[^\w+/]|file://){re.escape(json.dumps(str(path))[1:-1])}(?!\w)", stored):
                raise Refusal(f"cell {number} shows {path}, which is a path of this machine")


def store(path: Path, models: Path) -> int:
    """Runs one notebook and rewrites its file. Returns the file's size."""
    try:
        notebook = nbformat.read(path, as_version=4)
    except (ValueError, nbformat.ValidationError) as error:
        raise Refusal(f"it cannot be read: {error}") from error
    execute(notebook, models)
    make_static(notebook)
    refuse_local_paths(notebook, models)
    content = f"{nbformat.writes(notebook)}\n".encode()
    if len(content) >= SIZE_LIMIT:
        raise Refusal(
            f"it would have {len(content):,} bytes, and must have fewer than {SIZE_LIMIT:,}. "
            "Show fewer or smaller pictures"
        )
    # An interrupted write must not leave half a notebook.
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_bytes(content)
        draft.replace(path)
    return len(content)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Run the notebooks, and store their outputs in them.")
    parser.add_argument("notebooks", nargs="*", help="paths, or names such as 4-layers (default: all)")
    names = parser.parse_args(arguments).notebooks
    try:
        models = models_folder()
        paths = [find_notebook(name) for name in names] or sorted(NOTEBOOKS.glob("*.ipynb"))
    except Refusal as refusal:
        print(f"No notebook was run: {refusal}.", file=sys.stderr)
        return 1

    status = 0
    for path in paths:
        start = time.monotonic()
        try:
            size = store(path, models)
        except Refusal as refusal:
            print(f"{path.name} is unchanged: {refusal}", file=sys.stderr)
            status = 1
        else:
            print(f"{path.name}: {size:,} bytes, in {time.monotonic() - start:.0f} s", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
