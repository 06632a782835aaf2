"""The holes that `map_d` cuts in an OBJ file's faces."""

import pickle
import sys

import numpy as np
import pytest
from loaded import corners_of, down, names
from PIL import Image
from textured_square import at

import raypick as rp
from raypick._files import source

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Four texels wide and three high, top row first, with no symmetry.
GREY = np.array([[255, 0, 127, 128], [0, 0, 255, 90], [200, 255, 0, 255]], np.uint8)
# Points of the unit square that avoid its diagonal and every texel border used here.
SAMPLES = np.stack(np.meshgrid((np.arange(23) + 0.37) / 23, (np.arange(19) + 0.61) / 19), -1).reshape(-1, 2)


@pytest.fixture
def write(tmp_path):
    """Writes a row of unit squares that share their vertices. Each has a material of the given statements,
    and a u and a v from 0 to `span`."""
    Image.fromarray(GREY).save(tmp_path / "grey.png")

    def write_files(*materials, span=1, before_each=""):
        lines = ["mtllib a.mtl", "vt 0 0", f"vt {span} 0", f"vt {span} {span}", f"vt 0 {span}"]
        lines += [f"v {x} {y} 0 {x / 100} {y} 0" for x in range(len(materials) + 1) for y in (0, 1)]
        for i in range(len(materials)):
            face = f"f {2 * i + 1}/1 {2 * i + 3}/2 {2 * i + 4}/3 {2 * i + 2}/4"
            lines += [before_each.format(i), f"usemtl m{i}", face]
        library = "".join(f"newmtl m{i}\n{each}\n" for i, each in enumerate(materials))
        (tmp_path / "a.mtl").write_text(library)
        (tmp_path / "a.obj").write_text("\n".join(lines) + "\n")
        return tmp_path / "a.obj"

    return write_files


def solid(scene, square=0):
    return down(scene, SAMPLES + np.array([square, 0]))["hit"].tolist()


def sampled(uv, clamp=False):
    """GREY from 0 to 1, where v runs upwards."""
    u, v = (np.clip(uv, 0, 0.999) if clamp else uv % 1).T
    return GREY[2 - (3 * v).astype(int), (4 * u).astype(int)] / 255


LEAF = (sampled(SAMPLES) >= 0.5).tolist()
WHOLE = [True] * len(SAMPLES)


def test_a_grey_map_cuts_holes(write):
    path = write("map_d grey.png # the leaf")
    scene = rp.load(path)
    assert solid(scene) == solid(pickle.loads(pickle.dumps(scene))) == LEAF
    assert solid(rp.load(path, holes=False)) == WHOLE
    assert len(scene.mesh(0).vertices) == 4


def test_holes_in_a_sheared_and_mirrored_instance(write):
    scene = rp.load(write("", "map_d grey.png"))
    matrix = np.array([(0, 2, 0.5, 7), (1, 0.25, 0, -3), (0.5, 0, 1, 1), (0, 0, 0, 1)])
    scene.set_transforms([0], [matrix])
    origins = np.insert(SAMPLES + np.array([1, 0]), 2, 1, axis=1) @ matrix[:3, :3].T + matrix[:3, 3]
    assert scene.cast(origins.astype(np.float32), -matrix[:3, 2])["hit"].tolist() == LEAF


@pytest.mark.parametrize(
    ("statements", "opacities"),
    [
        ("map_d -s 3 2 1 -o -1.25 0.5 0 grey.png", sampled(SAMPLES * [3, 2] + [-1.25, 0.5])),
        ("map_d -clamp on -s 3 3 -o -1 -1 grey.png", sampled(SAMPLES * 3 - 1, clamp=True)),
        ("map_d -mm 1 -1 grey.png", 1 - sampled(SAMPLES)),
        ("map_d -mm 0.2 0.5 grey.png", 0.2 + 0.5 * sampled(SAMPLES)),
        ("map_d -mm 0 0 grey.png", 0 * sampled(SAMPLES)),
        ("map_Kd -s 5 5 -clamp on other.png\nMAP_D grey.png\nd 0", sampled(SAMPLES)),
    ],
)
def test_a_map_has_options_of_its_own(write, statements, opacities):
    assert solid(rp.load(write(statements))) == (opacities >= 0.5).tolist()


@pytest.mark.parametrize(
    ("bands", "statements", "expected"),
    [
        ("000x", "map_d t.png", LEAF),
        ("xxx1", "map_d t.png", LEAF),
        ("xxx", "map_d t.png", LEAF),
        ("0x", "map_d t.png", LEAF),
        ("xxx0", "map_d -imfchan l t.png", LEAF),
        ("x110", "map_d -imfchan r t.png", LEAF),
        ("1x1", "map_d -imfchan g t.png", LEAF),
        ("11x", "map_d -imfchan b t.png", LEAF),
        ("11x", "map_d t.png", WHOLE),
        ("xxx1", "map_d -imfchan m t.png", WHOLE),
        ("000x", "map_Kd t.png\nmap_d t.png", LEAF),
        ("xxx", "map_Kd t.png\nmap_d t.png", WHOLE),
        ("xxx", "map_Kd t.png\nmap_d -imfchan l t.png", LEAF),
    ],
)
def test_which_channel_is_the_opacity(write, tmp_path, bands, statements, expected):
    planes = {"x": GREY, "0": np.zeros_like(GREY), "1": np.full_like(GREY, 255)}
    Image.fromarray(np.dstack([planes[band] for band in bands])).save(tmp_path / "t.png")
    assert solid(rp.load(write(statements))) == expected


@pytest.mark.parametrize("before_each", ["", "g part{}"])
def test_holes_change_no_ids_and_no_data(write, before_each):
    path = write("map_d grey.png", "Kd 1 0 1", "map_d -s 2 2 grey.png", "", before_each=before_each)
    scene, plain = rp.load(path), rp.load(path, holes=False)
    doubled = (sampled(2 * SAMPLES) >= 0.5).tolist()
    assert [solid(scene, square) for square in range(4)] == [LEAF, WHOLE, doubled, WHOLE]
    assert names(scene) == names(plain)
    for id in plain.objects:
        given = plain.mesh(id).vertices
        np.testing.assert_array_equal(scene.mesh(id).vertices[: len(given)], given)
        np.testing.assert_array_equal(corners_of(scene, id), corners_of(plain, id))
    hits = down(plain, [(0.9, 0.1), (1.25, 0.5), (2.1, 0.9), (3.5, 0.25)])
    for name in ("uv", "color", "polygon"):
        np.testing.assert_array_equal(scene.interpolate(hits, name), plain.interpolate(hits, name))


def test_a_seam_within_one_material(write, tmp_path):
    path = write("map_d grey.png", "")
    path.write_text(path.read_text().replace("usemtl m1", "").replace("usemtl m0", ""))
    (tmp_path / "a.mtl").write_text("newmtl only\nmap_d grey.png\n")
    scene = rp.load(path)
    assert solid(scene, 0) == solid(scene, 1) == LEAF
    assert scene.mesh(0).vertices[6:].tolist() == [[1, 0, 0], [1, 1, 0]]


def test_maps_that_repeat_too_often_for_one_image_become_objects(write):
    scene = rp.load(write("map_d grey.png", "", "map_d -mm 1 -1 grey.png", "", span=4999))
    assert names(scene) == ["a"] * 3
    opacities = sampled(4999 * SAMPLES)
    assert solid(scene, 0) == (opacities >= 0.5).tolist() and solid(scene, 2) == (opacities < 0.5).tolist()
    assert at(scene, "polygon", [(1.5, 0.2), (3.5, 0.2)]).tolist() == [1, 3]


def test_a_clamped_map_that_is_too_large_to_unroll_costs_only_itself(write):
    path = write("map_d -clamp on -s 9999 9999 grey.png", "map_d grey.png")
    with pytest.warns(UserWarning, match=r"a\.obj.*too large an alpha image, left solid"):
        scene = rp.load(path)
    assert [solid(scene, 0), solid(scene, 1)] == [WHOLE, LEAF]


@pytest.mark.parametrize("fault", ["missing", "truncated", "relative", "past the limit"])
def test_a_map_that_cannot_be_opened_leaves_only_its_own_faces_solid(write, tmp_path, monkeypatch, fault):
    monkeypatch.setattr(source, "FREE_BYTES", 1_000_000)
    if fault == "truncated":
        (tmp_path / "bad.png").write_bytes((tmp_path / "grey.png").read_bytes()[:45])
    elif fault == "past the limit":
        Image.new("1", (1000, 1000)).save(tmp_path / "bad.png")
    path = write(f"map_d {tmp_path / 'grey.png' if fault == 'relative' else 'bad.png'}", "map_d grey.png")
    with pytest.warns(UserWarning, match=rf"a\.obj has 1 material whose map_d.*solid.*\.png.*{fault}"):
        scene = rp.load(path)
    assert [solid(scene, 0), solid(scene, 1)] == [WHOLE, LEAF]
    rp.load(path, holes=False)


def test_without_pillow_the_file_still_loads(write, monkeypatch):
    path = write("map_d grey.png")
    monkeypatch.setitem(sys.modules, "PIL.Image", None)
    with pytest.warns(UserWarning, match=r"left solid.*raypick\[files\]"):
        assert solid(rp.load(path)) == WHOLE


def test_faces_without_vt_stay_solid(write):
    path = write("map_d grey.png", "map_d grey.png")
    path.write_text(path.read_text().replace("f 1/1 3/2 4/3 2/4", "f 1 3 4 2"))
    with pytest.warns(UserWarning, match="2 triangles with a map_d but no vt"):
        scene = rp.load(path)
    assert [solid(scene, 0), solid(scene, 1)] == [WHOLE, LEAF]


def test_copies_of_a_map_keep_to_the_limit_and_leave_room_for_textures(write, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "FREE_BYTES", 3_000_000)
    Image.fromarray(GREY).resize((400, 300), Image.Resampling.NEAREST).save(tmp_path / "large.png")
    Image.new("RGB", (300, 300), "blue").save(tmp_path / "blue.png")
    path = write(*["map_d large.png\nmap_Kd blue.png"] * 30, before_each="o leaf{}")
    with pytest.warns(UserWarning, match=r"a\.obj has map_d.*left solid.*past the limit"):
        scene = rp.load(path)
    assert solid(scene, 0) == solid(scene, 29) == WHOLE
    assert at(scene, "color", (0.5, 0.25)).tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("face", ["f 1/1 2/2 99/3", "f 1/1 2/2 -99/3"])
def test_a_stray_vertex_is_still_an_error(write, face):
    path = write("map_d grey.png")
    path.write_text(f"{path.read_text()}{face}\n")
    with pytest.raises(ValueError, match=r"a\.obj"):
        rp.load(path)
