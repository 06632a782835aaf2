"""The materials of an OBJ file, as exporters really write them."""

import numpy as np
import pytest
import trimesh
from PIL import Image
from textured_square import at

import raypick as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0.5 0.5\n"
RED, WHITE = [1, 0, 0, 1], [1, 1, 1, 1]
MESHLAB = "#\n# Wavefront material file\n# Converted by Meshlab Group\n#\n"


@pytest.fixture
def with_library(tmp_path):
    Image.new("RGB", (1, 1), "red").save(tmp_path / "t.png")

    def load(library, use="usemtl m\n", mtllib="a.mtl", start=TRIANGLE, faces="f 1/1 2/1 3/1\n"):
        (tmp_path / "a.mtl").write_text(library)
        (tmp_path / "a.obj").write_text(f"mtllib {mtllib}\n{start}{use}{faces}")
        return rp.load(tmp_path / "a.obj")

    return load


def color(scene):
    return at(scene, "color", (0.25, 0.25)).tolist()


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        ("t.png", "t.png # the skin"),
        ("t.png", "t.png#2"),
        ("t.png", "-s 2 2 1 t.png\t#1 # -o 1"),
        ("a b.png", '"a b.png" # quoted'),
        ("map #2.png", "map #2.png"),
        ("map # b.png", "map # b.png # and a comment"),
    ],
)
def test_a_hash_after_a_texture_is_a_comment_unless_the_file_has_it(with_library, tmp_path, name, argument):
    (tmp_path / "t.png").rename(tmp_path / name)
    (tmp_path / "map").write_text("a shorter name")
    assert color(with_library(f"newmtl m\nmap_Kd {argument}\n")) == RED


def test_a_missing_texture_is_named_without_its_comment(with_library):
    with pytest.warns(UserWarning, match="'absent.png', which is missing"):
        assert color(with_library("newmtl m\nmap_Kd absent.png # gone\n")) == WHITE
    assert color(with_library("newmtl m\nmap_Kd # none\n")) == WHITE


@pytest.mark.parametrize(
    ("mtllib", "newmtl", "usemtl"),
    [
        ("a.mtl # ours", "m", "m"),
        ("b.mtl a.mtl # both", "m", "m"),
        ("a.mtl", "m # red", "m"),
        ("a.mtl", "m", "m #red"),
        ("a.mtl", "m #25 # red", "m #25 # the lid"),
    ],
)
def test_comments_after_names(with_library, tmp_path, mtllib, newmtl, usemtl):
    (tmp_path / "b.mtl").write_text("")
    library = f"newmtl m #24\nKd 0 1 0\nnewmtl {newmtl}\nKd 1 0 0 # red\n"
    assert color(with_library(library, f"usemtl {usemtl}\n", mtllib)) == RED
    lines = with_library(library, f"usemtl {usemtl}\n", mtllib, faces="l 1 2\n")
    assert lines.mesh(0).vertex_data["color"][0].tolist() == RED


@pytest.mark.parametrize("statement", ["map_Kd t.png", "Kd 1 0 0"])
@pytest.mark.parametrize("use", ["", "usemtl\n"])
def test_with_no_usemtl_the_only_material_is_used(with_library, use, statement):
    assert color(with_library(f"newmtl only\n{statement}\n", use)) == RED


def test_a_material_is_not_guessed(with_library):
    one = "newmtl m\nKd 1 0 0\n"
    with pytest.raises(KeyError):
        color(with_library(one + "newmtl n\nKd 0 1 0\n", ""))
    with pytest.raises(KeyError):
        color(with_library(one, "usemtl m #2\n"))
    before_any = with_library(one, "", faces="f 1 2 3\nv 1 1 0\nusemtl m\nf 2 4 3\n")
    assert at(before_any, "color", [(0.25, 0.25), (0.75, 0.75)]).tolist() == [WHITE, RED]
    painted = "v 0 0 0 0 1 1\nv 1 0 0 0 1 1\nv 0 1 0 0 1 1\nvt 0 0\n"
    assert color(with_library(one, "", start=painted)) == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("Kd 0.00 0.00 0.00; map_Kd t.png", RED),
        ("map_Kd t.png; Kd 0 0 0; d 0.5", [1, 0, 0, 0.5]),
        ("Kd 0 0 0", [0, 0, 0, 1]),
        ("Kd 0 0 0; map_Ks t.png; map_Bump t.png", [0, 0, 0, 1]),
        ("Kd 0.01 0 0; map_Kd t.png", [0.01, 0, 0, 1]),
        ("Kd 0 1 1; map_Kd t.png", [0, 0, 0, 1]),
        ("Tr 1.000000; illum 2; map_Kd t.png", RED),
        ("Tr 1", [1, 1, 1, 0]),
        ("Tr 0.75; map_Kd t.png", [1, 0, 0, 0.25]),
        ("Tr 1; illum 7; map_Kd t.png", [1, 0, 0, 0]),
        ("d 0; Tr 1; map_Kd t.png", [1, 0, 0, 0]),
        ("Tr 1; d 0; map_Kd t.png", [1, 0, 0, 0]),
    ],
)
def test_black_and_invisible_mean_nothing_only_beside_a_texture(with_library, statements, expected):
    other = "newmtl other\nmap_Kd t.png\n"
    assert color(with_library(f"{other}newmtl m\n{statements.replace('; ', chr(10))}\n")) == expected


def test_meshlabs_heading_makes_tr_1_opaque_without_a_texture(with_library):
    assert color(with_library(f"{MESHLAB}newmtl m\nKd 1 0 0\nTr 1.000000\n")) == RED
    assert color(with_library(f"{MESHLAB}newmtl m\nKd 1 0 0\nTr 0.000000\n")) == RED


def test_mayas_black_through_trimesh(with_library, tmp_path):
    with_library("newmtl m\nKd 0 0 0\nmap_Kd t.png\n")
    assert color(rp.as_scene(trimesh.load(tmp_path / "a.obj"))) == RED


@pytest.mark.parametrize("bad", ["Kd 0,5 0,5 0,5", "Kd", "Kd 0 0", "d", "Tr nan", "map_Kd -s . t.png"])
def test_a_bad_statement_costs_only_itself(with_library, bad):
    scene = with_library(f"newmtl first\n{bad}\nnewmtl m\n{bad}\nmap_Kd t.png\n")
    with pytest.warns(UserWarning, match=rf"2 statements .*a\.mtl.*a\.obj.*{bad}") as caught:
        np.testing.assert_array_equal(color(scene), RED)
    assert len(caught) == 1
