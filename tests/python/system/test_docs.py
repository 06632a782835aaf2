"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import raypick as rp

TOP = Path(__file__).parents[3]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(TOP).as_posix()


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_python_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    command = [sys.executable, "-c", "\n".join(blocks(page, "python"))]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    if page.name == "tutorial.md":
        # Its last output is errors. Their digits depend on the driver, and so does the size of id_buffer's.
        *outputs, errors = blocks(page, "text")
        assert len(outputs) == 3 and all(output in done.stdout for output in outputs)
        for name, error in map(str.split, errors.splitlines()[::2]):
            found = float(re.search(rf"^{name} +(\S+)$", done.stdout, re.MULTILINE)[1])
            assert 0.3 < found / float(error) < 3


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link
    assert page == PAGES[0] or f"({name_of(page)})" in PAGES[0].read_text(encoding="utf-8")


def test_the_c_program_builds_and_picks():
    page = TOP / "docs" / "guides" / "c.md"
    done = subprocess.run(
        ["sh", "-ec", blocks(page, "sh")[0]], cwd=TOP, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith(blocks(page, "text")[0])


@pytest.mark.parametrize("page", sorted((TOP / "docs" / "guides").glob("*.md")), ids=name_of)
def test_a_guide_opens_with_an_example(page):
    assert "```" in page.read_text(encoding="utf-8").split("\n## ")[0]


def test_the_python_reference_has_every_public_name():
    text = (TOP / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\.\. auto\w+:: raypick\.(\w+)$|`(\w+_DTYPE)`", text, re.MULTILINE)) == {
        ("", name) if name.endswith("_DTYPE") else (name, "") for name in (*rp.__all__, "scenes", "dask")
    }


def test_the_tables_of_records_have_every_field():
    text = (TOP / "docs" / "reference" / "records.md").read_text(encoding="utf-8")
    tables = re.findall(r"^\| field .*?\n\n", text, re.MULTILINE | re.DOTALL)
    dtypes = rp.HIT_DTYPE, rp.SNAP_DTYPE, rp.CONTACT_DTYPE, rp.INTERSECTION_DTYPE
    for table, dtype in zip(tables, dtypes, strict=True):
        first_cells = " ".join(row.split("|")[1] for row in table.strip().splitlines())
        assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(dtype.names)


def test_the_c_reference_keeps_all_of_the_header():
    header = (TOP / "csrc" / "include" / "raypick.h").read_text(encoding="utf-8")
    page = runpy.run_path(str(TOP / "tools" / "c_reference.py"))["as_markdown"](header)
    body = re.sub(r"#pragma.*", "", header[header.index("Errors  ") : header.rindex("#ifdef __cplusplus")])
    lost = Counter(re.findall(r"\w+", body)) - Counter(re.findall(r"\w+", page))
    assert set(lost) <= {"ifndef", "define", "RAYPICK_H", "include", "stdbool", "stddef", "stdint", "h"} | {
        "ifdef",
        "__cplusplus",
        "extern",
        "C",
        "endif",
    }
    entry = page[page.index("### `rp_drill`") :].split("\n###")[0]
    assert "```c\nrp_status rp_drill(" in entry and "Each object's nearest `rp_hit` under each pixel" in entry
