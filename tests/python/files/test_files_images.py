"""A bad image costs only itself, and images keep to the limit on a file's expansion."""

import io
import pickle
import resource
import struct
import zlib

import numpy as np
import psutil
import pytest
from gltf_files import Gltf
from isolation import isolated
from PIL import Image
from textured_square import UPRIGHT, at, gltf_square

import raypick as rp
from raypick._files import source

pytestmark = pytest.mark.filterwarnings("error")

RED, WHITE = [1, 0, 0, 1], [1, 1, 1, 1]
KTX2 = b"\xabKTX 20\xbb\r\n\x1a\n" + bytes(80)


def saved(image, format="png", **options):
    data = io.BytesIO()
    image.save(data, format, **options)
    return data.getvalue()


def red(side, format="png", **options):
    return saved(Image.new("RGB", (side, side), "red"), format, **options)


def black_png(width, height):
    """One bit a texel, so that a huge one is quick to write."""

    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = b"IHDR" + struct.pack(">II5B", width, height, 1, 0, 0, 0, 0)
    rows = b"IDAT" + zlib.compress(bytes(height * (1 + (width + 7) // 8)))
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(rows) + chunk(b"IEND")


def unknown_dds():
    """Pillow raises NotImplementedError for a compression that it does not know."""
    pixel_format = struct.pack("<II4s5I", 32, 4, b"ABCD", 0, 0, 0, 0, 0)
    return b"DDS " + struct.pack("<7I", 124, 0, 4, 4, 0, 0, 0) + bytes(44) + pixel_format + bytes(36)


def obj_with(folder, images):
    """A row of triangles, two apart, each with the next image as its texture."""
    lines, library = ["mtllib a.mtl", "vt 0.5 0.5"], []
    for i, data in enumerate(images):
        (folder / f"{i}.png").write_bytes(data)
        library += [f"newmtl m{i}", f"map_Kd {i}.png"]
        lines += [
            f"v {2 * i} 0 0",
            f"v {2 * i + 1} 0 0",
            f"v {2 * i} 1 0",
            f"usemtl m{i}",
            "f -3/1 -2/1 -1/1",
        ]
    (folder / "a.mtl").write_text("\n".join(library))
    (folder / "a.obj").write_text("\n".join(lines) + "\n")
    return folder / "a.obj"


def ply_with(folder, images):
    header = ["ply", "format ascii 1.0"]
    vertices, faces = [], []
    for i, data in enumerate(images):
        (folder / f"{i}.png").write_bytes(data)
        header.append(f"comment TextureFile {i}.png")
        vertices += [f"{2 * i} 0 0 0.5 0.5", f"{2 * i + 1} 0 0 0.5 0.5", f"{2 * i} 1 0 0.5 0.5"]
        faces.append(f"3 {3 * i} {3 * i + 1} {3 * i + 2} {i}")
    header += [f"element vertex {len(vertices)}", *(f"property float {name}" for name in "xyzst")]
    header += [
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "property int texnumber",
    ]
    (folder / "a.ply").write_text("\n".join([*header, "end_header", *vertices, *faces]) + "\n")
    return folder / "a.ply"


def glb_with(folder, images, **material):
    file = Gltf(folder)
    file.show(*(gltf_square(file, UPRIGHT, x=2 * i) for i in range(len(images))))
    for entry, data in zip(file.root["images"], images, strict=True):
        entry["bufferView"] = file.view(data)
    for entry in file.root["materials"]:
        entry.update(material)
    return file.glb()


WRITERS = [obj_with, ply_with, glb_with]


def colours(scene, count):
    return at(scene, "color", [(2 * i + 0.25, 0.2) for i in range(count)]).tolist()


@pytest.fixture
def small_limit(monkeypatch):
    """Room to decode one PNG of 1,000 x 1,000 texels, at 8 bytes each, but not beside another of 4."""
    monkeypatch.setattr(source, "FREE_BYTES", 9_000_000)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (red(64)[:60], "truncated"),
        (unknown_dds(), "not an image"),
        (b"", "not an image"),
        (KTX2, "KTX2"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ],
    ids=["cut", "dds", "empty", "ktx2", "lfs"],
)
def test_a_bad_image_costs_only_itself(tmp_path, write, bad, cause):
    path = write(tmp_path, [red(2), bad, red(3)])
    for scene in (rp.load(path), pickle.loads(pickle.dumps(rp.load(path)))):
        with pytest.warns(UserWarning, match=f"{path.name}.*{cause}") as caught:
            assert colours(scene, 3) == [RED, WHITE, RED]
        assert len(caught) == 1


def test_a_mask_in_ktx2_is_an_error_unless_another_image_is_offered(tmp_path):
    file = Gltf(tmp_path)
    file.show(file.masked(0, (0, 1), np.uint8([[0, 255]])))
    extensions = {"KHR_texture_basisu": {"source": file.add("images", bufferView=file.view(KTX2))}}
    file.root["textures"][0] = {"extensions": extensions}
    file.root["extensionsRequired"] = list(extensions)
    with pytest.raises(ValueError, match=r"a\.glb.*KTX2.*holes=False"):
        rp.load(file.glb())
    assert rp.load(file.glb(), holes=False).cast((0.25, 0.2, 1), (0, 0, -1))["hit"]
    extensions["EXT_texture_webp"] = {"source": 0}
    assert not rp.load(file.glb()).cast((0.25, 0.2, 1), (0, 0, -1))["hit"]


@pytest.mark.parametrize("mode", ["1", "L", "P", "LA", "RGB", "RGBA", "I;16"])
def test_every_row_of_a_large_image_is_converted(tmp_path, mode):
    grey = np.zeros((700, 600), np.uint8)
    grey[::3] = 255
    image = Image.fromarray(grey * np.uint16(257)) if mode == "I;16" else Image.fromarray(grey).convert(mode)
    scene = rp.load(glb_with(tmp_path, [saved(image)]))
    centres = np.stack([np.full(700, 0.3), 1 - (np.arange(700) + 0.5) / 700], axis=-1)
    np.testing.assert_allclose(at(scene, "color", centres)[:, 0], grey[:, 0] / 255, atol=1e-9)


# ---- The limit ----


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("pickled", [False, True])
def test_the_images_of_a_file_share_its_limit(tmp_path, small_limit, write, pickled):
    path = write(tmp_path, [red(2000), red(1000), red(1000), red(100)])
    scene = pickle.loads(pickle.dumps(rp.load(path))) if pickled else rp.load(path)
    with pytest.warns(UserWarning, match=f"{path.name}.*past the limit") as caught:
        assert colours(scene, 4) == [WHITE, RED, WHITE, RED]
    assert len(caught) == 2 and "2,000 x 2,000" in str(caught[0].message)


def test_a_damaged_image_leaves_its_room_to_others(tmp_path, small_limit):
    scene = rp.load(obj_with(tmp_path, [red(1000)[:99], red(1000)]))
    with pytest.warns(UserWarning, match="truncated"):
        assert colours(scene, 2) == [WHITE, RED]


def test_an_image_that_is_pickled_and_then_decoded_counts_once(tmp_path, small_limit):
    scene = rp.load(obj_with(tmp_path, [red(1000)]))
    pickle.dumps(scene)
    assert colours(scene, 1) == [RED]


@pytest.mark.parametrize("write", WRITERS)
def test_an_image_raises_the_limit_by_its_own_size(tmp_path, small_limit, write):
    assert colours(rp.load(write(tmp_path, [red(1500) + bytes(100_000)])), 1) == [RED]


def test_an_image_raises_the_limit_once_however_it_is_named(tmp_path, small_limit):
    path = obj_with(tmp_path, [red(1500) + bytes(50_000), b""])
    (tmp_path / "a.mtl").write_text(f"newmtl m0\nmap_Kd 0.png\nnewmtl m1\nmap_Kd ../{tmp_path.name}/0.png\n")
    with pytest.warns(UserWarning, match="past the limit"):
        assert colours(rp.load(path), 2) == [WHITE, WHITE]


@pytest.mark.parametrize(
    "image",
    [red(900, "webp", lossless=True), red(900, "jpeg", progressive=True), black_png(1, 500_000)],
    ids=["webp", "progressive", "thin"],
)
def test_images_that_take_more_to_decode_count_for_more(tmp_path, small_limit, image):
    with pytest.warns(UserWarning, match="past the limit"):
        assert colours(rp.load(obj_with(tmp_path, [image])), 1) == [WHITE]


@pytest.mark.parametrize("same_image", [False, True])
def test_the_masks_of_a_file_share_its_limit(tmp_path, small_limit, same_image):
    """Each mask keeps a megabyte or two, although its primitive uses only a few texels of it."""
    alpha = np.zeros((1000, 1000), np.uint8)
    alpha[0, 0] = 255
    file = Gltf(tmp_path)
    primitives = [file.masked(0, (0, 0.001), alpha if i < 3 else alpha[:1, :2]) for i in range(12)]
    if same_image:
        for i, material in enumerate(file.root["materials"]):
            material["pbrMetallicRoughness"]["baseColorTexture"]["index"] = 0
            material["alphaCutoff"] = 0.1 + i / 100
    file.show(*primitives)
    with pytest.raises(ValueError, match=r"a\.glb.*past the limit.*holes=False"):
        rp.load(file.glb())


def allow_only(megabytes):
    room = psutil.Process().memory_info().vms + (megabytes << 20)
    resource.setrlimit(resource.RLIMIT_AS, (room, resource.getrlimit(resource.RLIMIT_AS)[1]))


@isolated
def test_huge_images_are_refused_before_they_are_decoded(tmp_path):
    huge = black_png(12_500, 12_500)
    allow_only(100)
    for write in WRITERS:
        with pytest.warns(UserWarning, match="past the limit"):
            assert colours(rp.load(write(tmp_path, [huge, red(2)])), 2) == [WHITE, RED]
    with pytest.raises(ValueError, match=r"a\.glb.*past the limit.*holes=False"):
        rp.load(glb_with(tmp_path, [huge], alphaMode="MASK"))


@isolated
def test_a_texture_takes_no_more_than_it_counts_for(tmp_path):
    scene = rp.load(obj_with(tmp_path, [red(2), red(4000)]))
    colours(scene, 1)
    allow_only(8 * 16 + 10)
    assert colours(scene, 2) == [RED, RED]


@isolated
def test_small_masks_are_not_unrolled_into_huge_ones(tmp_path):
    many = Gltf(tmp_path)
    many.show(*(many.masked(2 * i, (0, 2000)) for i in range(20)))
    thin = Gltf(tmp_path)
    column = np.zeros((100_000, 2), np.uint8)
    column[:, 0] = 255
    primitive = thin.masked(0, (0, 1), column)
    primitive["attributes"]["TEXCOORD_0"] = thin.accessor([(0, 0), (4000, 0), (4000, 0), (0, 0)])
    thin.show(primitive, thin.masked(2, (0, 1)))
    allow_only(300)
    assert len(rp.load(many.glb()).objects) == 20
    assert len(rp.load(thin.glb()).objects) == 1
