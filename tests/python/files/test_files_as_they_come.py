"""Compressed files, the formats that libraries read, harmless flaws, and files that expand without end."""

import gzip
import io
import resource
import struct
import sys
import zipfile

import DracoPy
import numpy as np
import psutil
import pytest
from gltf_files import DRACO, QUARTER_TURN, SQUARE, Gltf
from isolation import isolated
from loaded import corners_of, down, names
from polygon_files import (
    CORNERS,
    FACES,
    FILES,
    TRIANGLES,
    VERTICES,
    binary_off,
    binary_stl,
    obj,
    off,
    ply,
    stl,
)
from textured_square import UPRIGHT, assert_upright, at, gltf_square, png

import raypick as rp
from raypick._files import source

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", FILES)
def test_gzip_of_any_format(load, name):
    data = gzip.compress(FILES[name])
    scene = load(name + ".GZ", data)
    np.testing.assert_array_equal(corners_of(scene), CORNERS)
    assert names(scene) == names(load(name, FILES[name]))
    for cut in (data[:-1], data[: len(data) // 2], data[:-5] + b"12345"):
        with pytest.raises(ValueError, match="truncated"):
            load(name + ".gz", cut)


# ---- Harmless flaws ----

SHORT = [*FACES[:2], (0, 1), *FACES[2:]]
FLAWS = [
    *((f"a.{write.__name__}", write(VERTICES, SHORT), "1 face of under three") for write in (obj, off, ply)),
    ("a.ply", ply(VERTICES, SHORT, ">"), "1 face of under three"),
    ("a.off", binary_off(VERTICES, SHORT), "1 face of under three"),
    ("a.off", off(VERTICES, FACES) + b"3 0 1 2\n", "1 face beyond"),
    ("a.ply", ply(VERTICES, FACES) + b"3 0 1 2\n4 0 1 2 3\n", "2 face records beyond"),
    ("a.ply", ply(VERTICES, FACES, "<") + struct.pack("<B3i", 3, 0, 1, 2), "1 face record beyond"),
    ("a.stl", binary_stl() + binary_stl()[-50:], "1 facet beyond"),
    (
        "a.ply",
        ply(VERTICES, FACES).replace(b"5 6\n", b"5 6 3 0.5\n").replace(b"1.5 0", b"1.5 0 9"),
        "3 numbers beyond",
    ),
]


@pytest.mark.parametrize(
    ("name", "data", "flaw"), FLAWS, ids=lambda value: value if isinstance(value, str) else ""
)
def test_a_flaw_costs_one_warning(load, name, data, flaw):
    with pytest.warns(UserWarning, match=f"{name} has {flaw}") as caught:
        scene = load(name, data)
    assert len(caught) == 1
    np.testing.assert_array_equal(corners_of(scene), CORNERS)
    assert at(scene, "polygon", [(6.2, 0.2)]) == (6 if "stl" in name else 4 if "three" in flaw else 3)


ODD = [
    *((name, FILES[name] + bytes(300)) for name in FILES if name != "a.obj"),
    ("a.off", off(VERTICES, FACES).replace(b"3 4 5 6", b"3 4\n5\n6")),
    ("a.off", b"OFF " + b" ".join(off(VERTICES, FACES).split(b"\n")[2:])),
    *(
        case
        for word in ("-nan(ind)", "nan(snan)", "-1.#IND00", "1.#QNAN0e+000", "1.#INF")
        for case in (
            ("a.obj", obj([*VERTICES, (0, word, word)], FACES)),
            ("a.off", off([*VERTICES, (word, 0, 0)], FACES)),
            ("a.ply", ply([*VERTICES, (word, 0, 0)], FACES)),
            ("a.stl", stl(VERTICES, TRIANGLES).replace(b"normal 0", b"normal " + word.encode())),
        )
    ),
]


@pytest.mark.parametrize(("name", "data"), ODD, ids=lambda value: value if isinstance(value, str) else "")
def test_an_oddity_that_loses_nothing_costs_nothing(load, name, data):
    np.testing.assert_array_equal(corners_of(load(name, data)), CORNERS)


def test_an_old_windows_nan_is_not_the_number_one(load):
    with pytest.warns(UserWarning, match="1 triangle with a vertex"):
        load("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 1.#QNAN\nf 1 2 3\n")


@pytest.mark.parametrize("count", [12, 13, 14, 16])
def test_a_wrong_vertex_count_is_no_harmless_flaw(load, count):
    for name, data in [
        ("a.off", off(VERTICES, FACES[:2]).replace(b"15 2", b"%d 2" % count)),
        *(
            ("a.ply", ply(VERTICES, FACES[:2], order).replace(b"vertex 15", b"vertex %d" % count))
            for order in ("", "<")
        ),
    ]:
        with pytest.raises(ValueError, match=name):
            load(name, data)


# ---- glTF ----


def draco_file(folder):
    file = Gltf(folder)
    primitive = gltf_square(file, UPRIGHT)
    data = DracoPy.encode(
        SQUARE, np.array([(0, 1, 2), (0, 2, 3)]), tex_coord=UPRIGHT.astype(float), create_metadata=True
    )
    ids = {each["attribute_type"]: each["unique_id"] for each in DracoPy.decode(data).attributes}
    primitive["extensions"] = {
        DRACO: {"bufferView": file.view(data), "attributes": {"POSITION": ids[0], "TEXCOORD_0": ids[3]}}
    }
    for accessor in file.root["accessors"]:
        del accessor["bufferView"]
    file.show(primitive)
    file.root["extensionsRequired"] = [DRACO]
    return file


@isolated
def test_draco(tmp_path):
    file = draco_file(tmp_path)
    assert_upright(rp.load(file.glb()))
    view = file.root["bufferViews"][-1]
    for view["byteLength"] in range(view["byteLength"] - 1):  # noqa: B020
        with pytest.raises(ValueError, match="Draco"):
            rp.load(file.glb())


@pytest.mark.skipif(sys.version_info < (3, 11), reason="meshopt needs Python 3.11")
@pytest.mark.parametrize("name", ["EXT_meshopt_compression", "KHR_meshopt_compression"])
def test_meshopt(tmp_path, name):
    import meshopt

    file = Gltf(tmp_path)
    file.show(gltf_square(file, UPRIGHT))
    arrays = [
        (UPRIGHT.astype("f4"), "ATTRIBUTES", 8),
        (SQUARE, "ATTRIBUTES", 12),
        (np.uint16([0, 1, 2, 0, 2, 3]), "TRIANGLES", 2),
    ]
    for accessor, (array, mode, stride) in zip(file.root["accessors"], arrays, strict=True):
        packed = file.root["bufferViews"][file.view(meshopt.encode_gltf_buffer(array, mode))]
        extension = {**packed, "mode": mode, "count": len(array), "byteStride": stride}
        accessor["bufferView"] = file.add(
            "bufferViews", buffer=1, byteLength=array.nbytes, extensions={name: extension}
        )
    file.root["accessors"][2]["componentType"] = 5123
    file.root["extensionsRequired"] = [name]
    assert_upright(rp.load(file.glb()))
    extension["byteLength"] -= 3
    with pytest.raises(ValueError, match="meshopt"):
        rp.load(file.glb())


def test_hidden_nodes_a_centre_and_extensions_that_only_shade(tmp_path):
    file = Gltf(tmp_path)
    child = file.show(file.square(), extensions={"KHR_node_visibility": {"visible": True}})
    file.add("nodes", children=[child], extensions={"KHR_node_visibility": {"visible": False}})
    file.show(file.square(), scale=[2, 2, 2])
    file.root["extensions"] = {"CESIUM_RTC": {"center": [4e6, 5, 0]}}
    file.root["extensionsRequired"] = [
        "CESIUM_RTC",
        "KHR_node_visibility",
        "KHR_techniques_webgl",
        "KHR_blend",
    ]
    scene = rp.load(file.glb())
    assert [scene.visible(id) for id in scene.objects] == [False, True]
    assert down(scene, (4e6 + 0.5, 0.2))[["object", "t"]].tolist() == (1, 15)


def test_many_instances_with_a_flat_one_among_them(tmp_path):
    file, scales = Gltf(tmp_path), np.ones((5000, 3))
    scales[4500, 2] = 0
    columns = {
        "TRANSLATION": np.arange(5000)[:, None] * [0, 2, 0],
        "SCALE": scales,
        "ROTATION": [QUARTER_TURN] * 5000,
    }
    attributes = {name: file.accessor(values) for name, values in columns.items()}
    file.show(
        file.square(),
        name="n",
        translation=[0, 0, 1],
        extensions={"EXT_mesh_gpu_instancing": {"attributes": attributes}},
    )
    scene = rp.load(file.glb())
    hits = down(scene, [(-0.5, 2 * i + 0.3) for i in (0, 4499, 4500, 4999)])
    assert hits["object"].tolist() == [0, 4499, 4500, 4999] and (hits["t"] == 9).all()
    assert set(names(scene)) == {"n"} and scene.mesh(0) is scene.mesh(4999) is not scene.mesh(4500)


# ---- 3MF, COLLADA and VTK ----


def three_mf(resources, build):
    mesh = (
        '<object id="1" name="tile"><mesh><vertices>'
        + "".join(f'<vertex x="{x}" y="{y}" z="0"/>' for x, y, _ in SQUARE)
        + '</vertices><triangles><triangle v1="0" v2="2" v3="3"/><triangle v1="0" v2="1" v3="2"/>'
        + "</triangles></mesh></object>"
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr(
            "3D/3dmodel.model",
            '<model xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
            f"<resources>{mesh}{resources}</resources><build>{build}</build></model>",
        )
    return data.getvalue()


def moved(tag, id, x, more=""):
    return f'<{tag} objectid="{id}" transform="1 0 0 0 1 0 0 0 1 {x} 0 0" {more}/>'


def pair(id, of, x=2):
    both = moved("component", of, 0) + moved("component", of, x)
    return f'<object id="{id}"><components>{both}</components></object>'


def test_3mf(load):
    data = three_mf(
        pair(2, 1), moved("item", 2, 0, 'partnumber="p"') + moved("item", 2, 10, 'partnumber="p"')
    )
    scene = load("a.3mf", data)
    hits = down(scene, [(x + 0.7, 0.2) for x in (0, 2, 10, 12)])
    assert sorted(hits["object"]) == [0, 1, 2, 3] and (hits["triangle"] == 1).all()
    assert names(scene) == ["tile"] * 4 and scene.mesh(0) is scene.mesh(3)
    for damaged in (
        data[:-9],
        data[:99],
        three_mf("", moved("item", 1, 0) + moved("item", 7, 0)),
        three_mf(pair(2, 2), moved("item", 2, 0)),
    ):
        with pytest.raises(ValueError, match=r"a\.3mf.*damaged"):
            load("a.3mf", damaged)


def dae(nodes="", scene='<instance_node url="#tile"/>'):
    def floats(id, values, names):
        params = "".join(f'<param name="{name}" type="float"/>' for name in names)
        return (
            f'<source id="{id}"><float_array id="{id}a" count="{values.size}">'
            f"{' '.join(map(str, values.ravel()))}</float_array>"
            f'<technique_common><accessor source="#{id}a" count="4" stride="{len(names)}">{params}</accessor>'
            "</technique_common></source>"
        )

    return f"""<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<library_images><image id="i"><init_from>t.png</init_from></image></library_images>
<library_effects><effect id="e"><profile_COMMON>
<newparam sid="s"><surface type="2D"><init_from>i</init_from></surface></newparam>
<newparam sid="p"><sampler2D><source>s</source></sampler2D></newparam>
<technique sid="c"><lambert><diffuse><texture texture="p" texcoord="UV"/></diffuse></lambert></technique>
</profile_COMMON></effect></library_effects>
<library_materials><material id="m"><instance_effect url="#e"/></material></library_materials>
<library_geometries><geometry id="g"><mesh>{floats("x", SQUARE + np.array([0, 0, 1 + 1e-12]), "XYZ")}
{floats("t", SQUARE[::-1, :2], "ST")}<vertices id="v"><input semantic="POSITION" source="#x"/></vertices>
<polylist count="1" material="own"><input semantic="VERTEX" source="#v" offset="0"/>
<input semantic="TEXCOORD" source="#t" offset="1"/><vcount>4</vcount><p>0 3 1 2 2 1 3 0</p></polylist>
</mesh></geometry></library_geometries>
<library_nodes><node id="tile" name="Tile"><translate>0 0 2</translate><instance_geometry url="#g">
<bind_material>
<technique_common><instance_material symbol="own" target="#m"/></technique_common></bind_material>
</instance_geometry></node>{nodes}</library_nodes>
<library_visual_scenes><visual_scene id="w"><node>{scene}</node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#w"/></scene></COLLADA>""".encode()


def test_collada(load, tmp_path):
    (tmp_path / "t.png").write_bytes(png())
    data = dae(
        scene='<instance_node url="#tile"/>'
        '<node><translate>5 0 0</translate><instance_node url="#tile"/></node>'
    )
    scene = load("a.dae", data)
    assert_upright(scene)
    assert names(scene) == ["Tile"] * 2 and scene.mesh(0) is scene.mesh(1)
    assert down(scene, (5.5, 0.2))["t"] == pytest.approx(7 - 1e-12, abs=1e-14)
    with pytest.warns(UserWarning, match="1 material"):
        assert load("a.dae", data.replace(b'url="#e"', b'url="#absent"')).triangle_count == 4
    for damaged in (
        data[:-20],
        data.replace(b"3 0</p>", b"</p>"),
        data.replace(b"#g", b"#absent"),
        data.replace(b"2 1 3 0", b"2 1 9 0"),
    ):
        with pytest.raises(ValueError, match=r"a\.dae.*damaged"):
            load("a.dae", damaged)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("name", "binary"), [("a.vtk", False), ("a.vtk", True), ("a.vtp", True), ("a.vtu", False)]
)
def test_vtk_files(load, tmp_path, name, binary):
    import pyvista

    mesh = pyvista.PolyData.from_irregular_faces(np.array(VERTICES), FACES)
    mesh.point_data["x"], mesh.cell_data["tag"] = mesh.points[:, 0], [10, 20, 30, 40]
    (mesh.cast_to_unstructured_grid() if name == "a.vtu" else mesh).save(tmp_path / name, binary=binary)
    data = (tmp_path / name).read_bytes()
    scene = load(name + ".gz", gzip.compress(data))
    np.testing.assert_array_equal(corners_of(scene), CORNERS)
    assert [at(scene, key, [(4.5, 0.25)])[0] for key in ("x", "tag", "polygon")] == [4.5, 30, 2]
    damaged = (
        data[: data.index(b"CELL_DATA") - 20]
        if name == "a.vtk"
        else data.replace(b'Points="15"', b'Points="19"')
    )
    with pytest.raises(ValueError, match=f"{name}.*damaged"):
        load(name, damaged)


@pytest.mark.heavy
def test_a_bare_vtk_mesh():
    from vtkmodules.vtkFiltersSources import vtkPlaneSource

    plane = vtkPlaneSource()
    plane.Update()
    assert at(rp.as_scene(plane.GetOutput()), "uv", [(0.25, 0.25)]).tolist() == [[0.75, 0.25]]


# ---- Limits ----


@pytest.mark.heavy  # for VTK
@isolated
def test_what_would_expand_past_the_limit_is_refused_before_it_is_allocated(tmp_path):
    def gltf(change):
        file = Gltf(tmp_path)
        file.show(file.square())
        change(file, file.root["nodes"][0])
        return file.glb().read_bytes()

    def instances(count, name="TRANSLATION"):
        def change(file, node):
            attributes = {name: file.add("accessors", componentType=5126, type="VEC3", count=count)}
            node["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}

        return gltf(change)

    def sparse(file, _):
        place = {"bufferView": 1, "componentType": 5121}
        file.root["accessors"][0].update(
            count=3 * 10**9, sparse={"count": 1, "indices": place, "values": {"bufferView": 0}}
        )
        del file.root["accessors"][0]["bufferView"]

    def meshopt(file, _):
        packed = {"buffer": 0, "byteLength": 8, "byteStride": 12, "count": 10**9, "mode": "ATTRIBUTES"}
        file.root["bufferViews"][0].update(buffer=1, extensions={"EXT_meshopt_compression": packed})

    draco = draco_file(tmp_path)
    draco.root["meshes"][0]["primitives"][0]["extensions"][DRACO]["bufferView"] = draco.view(
        b"DRACO\2\2\1\1\0\0\0" + b"\xff\xff\xff\x7f" * 2
    )
    doubling = "".join(
        f'<node id="n{i}">' + f'<instance_node url="#{f"n{i - 1}" if i else "tile"}"/>' * 2 + "</node>"
        for i in range(40)
    )
    files = [
        ("a.glb", instances(5_000_000)),
        ("a.glb", instances(100_000, "SCALE")),
        ("a.glb", gltf(sparse)),
        ("a.glb", gltf(meshopt)),
        ("a.glb", draco.glb().read_bytes()),
        ("a.obj.gz", gzip.compress(b" " * (1 << 24)) * 100),
        ("a.ply.gz", gzip.compress(b"\n" * (1 << 24)) * 8),
        ("a.3mf", three_mf("".join(pair(i + 1, i) for i in range(1, 40)), moved("item", 40, 0))),
        ("a.dae", dae(doubling, '<instance_node url="#n39"/>')),
        (
            "a.vtk",
            b"# vtk DataFile Version 3.0\nx\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 9000 9000 9000\n",
        ),
        (
            "a.vtp",
            b'<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="900000000"/></PolyData></VTKFile>',
        ),
    ]
    room = psutil.Process().memory_info().vms + (600 << 20)
    resource.setrlimit(resource.RLIMIT_AS, (room, resource.getrlimit(resource.RLIMIT_AS)[1]))
    for name, data in files:
        (tmp_path / name).write_bytes(data)
        with pytest.raises(ValueError, match=f"{name}.*past the limit"):
            rp.load(tmp_path / name)


def test_a_large_gzip_within_the_limit_is_read_whole(load, monkeypatch):
    monkeypatch.setattr(source, "_PIECE", 2)
    np.testing.assert_array_equal(corners_of(load("a.obj.gz", gzip.compress(FILES["a.obj"]))), CORNERS)


@pytest.mark.parametrize(
    ("step", "rows"),
    [
        ("<rotate>0 0 2 90</rotate>", [[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0]]),
        ("<lookat>1 2 3 0 2 3 0 1 0</lookat>", [[0, 0, 1, 1], [0, 1, 0, 2], [-1, 0, 0, 3]]),
        (
            "<translate>4000000.01 0 0</translate><scale>2 3 4</scale>",
            [[2, 0, 0, 4000000.01], [0, 3, 0, 0], [0, 0, 4, 0]],
        ),
    ],
)
def test_collada_transforms(load, step, rows):
    scene = load(
        "a.dae", dae(f'<node id="n">{step}<instance_geometry url="#g"/></node>', '<instance_node url="#n"/>')
    )
    np.testing.assert_allclose(scene.transform(0)[:3], rows, rtol=0, atol=1e-15)
