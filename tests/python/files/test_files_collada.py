"""COLLADA: accessors, primitives, the scene, and materials in the forms that exporters write."""

import gzip

import numpy as np
import pytest
from loaded import down, names, world_corners
from textured_square import png

import raypick as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TRIANGLE = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
RED, GREEN, BLUE, WHITE = [1, 0, 0, 1], [0, 1, 0, 1], [0, 0, 1, 1], [1, 1, 1, 1]
VERTEX = '<input semantic="VERTEX" source="#v" offset="0"/>'


def source(id, numbers, params="XYZ", layout=""):
    """A space among `params` is one with no name."""
    count = len(numbers.split())
    layout = layout or f'count="{count // len(params)}" stride="{len(params)}"'
    named = "".join(f'<param name="{name}"/>' if name.strip() else "<param/>" for name in params)
    array = f'<float_array id="{id}-array" count="{count}">{numbers}</float_array>'
    accessor = f'<accessor source="#{id}-array" {layout}>{named}</accessor>'
    return f'<source id="{id}">{array}<technique_common>{accessor}</technique_common></source>'


def primitive(kind="triangles", lists=("0 1 2",), inputs="", symbol="s"):
    indices = "".join(f"<p>{each}</p>" for each in lists)
    return f'<{kind} count="{len(lists)}" material="{symbol}">{VERTEX}{inputs}{indices}</{kind}>'


def uv_input(id, set=0):
    return f'<input semantic="TEXCOORD" source="#{id}" offset="0" set="{set}"/>'


POSITIONS = source("p", "0 0 0 1 0 0 0 1 0")
# These lie on the red texel and on the green one.
UVS = source("red", ".25 .75 " * 3, "ST") + source("green", ".75 .75 " * 3, "ST")
FACE = primitive(inputs=uv_input("red") + uv_input("green", 1))


def geometry(primitives=FACE, sources=POSITIONS + UVS, id="g", of_vertices=""):
    vertices = f'<vertices id="v"><input semantic="POSITION" source="#p"/>{of_vertices}</vertices>'
    return f'<geometry id="{id}"><mesh>{sources}{vertices}{primitives}</mesh></geometry>'


def instance(bindings=None, inside="", kind="geometry", id="g"):
    bound = "".join(
        f'<instance_material symbol="{symbol}" target="#{target}">{inside}</instance_material>'
        for symbol, target in (bindings or {}).items()
    )
    common = f"<bind_material><technique_common>{bound}</technique_common></bind_material>"
    return f'<instance_{kind} url="#{id}">{common}</instance_{kind}>'


def material(id, term, params="", shader="lambert", slot="diffuse", settings=""):
    technique = f'<technique sid="t"><{shader}><{slot}>{term}</{slot}></{shader}></technique>'
    return (
        f'<library_effects><effect id="{id}-effect"><profile_COMMON>{params}{technique}</profile_COMMON>'
        f'</effect></library_effects><library_materials><material id="{id}">'
        f'<instance_effect url="#{id}-effect">{settings}</instance_effect></material></library_materials>'
    )


def image(content="<init_from>t.png</init_from>"):
    return f'<library_images><image id="i">{content}</image></library_images>'


def dae(geometries=None, node=None, libraries=""):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        f'<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">{libraries}'
        f"<library_geometries>{geometries or geometry()}</library_geometries>"
        f'<library_visual_scenes><visual_scene id="w"><node name="top">{node or instance()}</node>'
        '</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#w"/></scene></COLLADA>'
    ).encode()


def color(scene):
    return scene.interpolate(down(scene, (0.25, 0.25)), "color").tolist()


# ---- Geometry ----

BORROWED = source("p", "", layout='count="3" offset="2" stride="3"').replace(
    '<float_array id="p-array" count="0"></float_array>', ""
)


@pytest.mark.parametrize(
    "sources",
    [
        source("p", "7 7 0 0 0 1 0 0 0 1 0 7 7 7", layout='count="3" offset="2" stride="3"'),
        source("p", "0 0 0 7 7 1 0 0 7 7 0 1 0", layout='count="3" stride="5"'),
        source("p", "0 7 0 0 1 7 0 0 0 7 1 0", "X YZ"),
        source("p", "0 0 0 1 1 0 0 1 0 1 0 1", "XYZW"),
        source("p", "0 0 0 1 0 0 0 1 0", layout='count="1"'),
        source("all", "7 7 0 0 0 1 0 0 0 1 0 7 7 7", "A") + BORROWED.replace("#p-array", "#all-array"),
        source("p", "0 0 0 1 0 0 0 1 0 7 7 7", layout='count="3" stride="3"')
        + BORROWED.replace('id="p"', 'id="other"'),
    ],
    ids=["offset", "stride", "unnamed", "four", "wrong count", "another's array", "shared array"],
)
def test_accessors(load, sources):
    assert load("a.dae", dae(geometry(primitive(), sources))).mesh(0).vertices.tolist() == TRIANGLE


def test_data_follows_its_accessor_too_and_keeps_its_digits(load):
    uvs = source("t", "9 " + "0.123456789012 0.25 9 9 " * 3, "STP", 'count="3" offset="1" stride="4"')
    others = (
        '<input semantic="NORMAL" source="#n" offset="0"/><input semantic="HEAT" source="#t" offset="1"/>'
    )
    sources = POSITIONS + uvs + source("n", "-1.#IND00 0 1 " * 3) + source("unused", "text")
    scene = load(
        "a.dae", dae(geometry(primitive(lists=["0 2 1 2 2 2"], inputs=uv_input("t") + others), sources))
    )
    assert scene.mesh(0).corner_data["uv"][0].tolist() == [[0.123456789012, 0.75]] * 3


def test_a_negative_index_of_data_is_not_counted_from_the_end(load):
    inputs = uv_input("red").replace('offset="0"', 'offset="1"')
    scene = load("a.dae", dae(geometry(primitive(lists=["0 0 1 1 2 -1"], inputs=inputs))))
    with pytest.warns(UserWarning, match="negative"):
        assert "uv" not in scene.mesh(0).corner_data


@pytest.mark.parametrize(
    ("kind", "triangles"),
    [
        ("tristrips", [[0, 1, 2], [2, 3, 4], [2, 1, 3]]),
        ("trifans", [[0, 1, 2], [0, 2, 3], [0, 3, 4]]),
        ("polygons", [[0, 1, 2], [0, 2, 3], [0, 3, 4]]),
    ],
)
def test_strips_fans_and_polygons(load, kind, triangles):
    pentagon = source("p", "0 0 0 2 0 0 3 1 0 1 3 0 -1 1 0")
    scene = load("a.dae", dae(geometry(primitive(kind, ["0 1 2 3 4"]), pentagon)))
    assert scene.mesh(0).indices.tolist() == triangles


def test_lines_keep_their_transform_and_colours(load):
    lines = primitive("lines", ["0 1"]) + primitive("linestrips", ["1 2 0", "2 1"], symbol="other")
    node = "<rotate>0 0 1 90</rotate>" + instance({"s": "m"})
    scene = load("a.dae", dae(geometry(lines), node, material("m", "<color>1 0 0 1</color>")))
    assert isinstance(scene.mesh(0), rp.Lines) and names(scene) == ["top"]
    turned = np.array([(0, 0, 0), (0, 1, 0), (-1, 0, 0)])
    np.testing.assert_allclose(world_corners(scene), turned[[[0, 1], [1, 2], [2, 0], [2, 1]]], atol=1e-15)
    colors = scene.mesh(0).vertex_data["color"][scene.mesh(0).indices]
    assert colors.tolist() == [[RED] * 2] + [[WHITE] * 2] * 3


def test_lines_and_points_come_after_the_meshes_and_only_if_asked_for(tmp_path):
    cloud = geometry(
        '<triangles count="0"/>',
        POSITIONS + source("c", "1 0 0 0 1 0 0 0 1", "RGB"),
        "cloud",
        '<input semantic="COLOR" source="#c"/>',
    )
    path = tmp_path / "a.dae"
    path.write_bytes(
        dae(cloud + geometry(primitive("lines", ["0 1"]) + FACE), instance(id="cloud") + instance())
    )
    assert len(rp.load(path).objects) == 1
    scene = rp.load(path, points=True, lines=True)
    assert [type(scene.mesh(id)) for id in scene.objects] == [rp.Mesh, rp.Lines, rp.Points]
    np.testing.assert_array_equal(scene.mesh(2).vertex_data["color"][:, :3], np.eye(3))


def test_a_skin_over_a_morph_in_sheared_turned_and_mirrored_nodes(load):
    shear = "<bind_shape_matrix>1 2 0 0  0 1 0 0  0 0 1 3  0 0 0 1</bind_shape_matrix>"  # (x + 2y, y, z + 3)
    libraries = (
        f'<library_controllers><controller id="skin"><skin source="#morph">{shear}</skin></controller>'
        '<controller id="morph"><morph source="#g"/></controller></library_controllers>'
        '<library_nodes><node id="a b"><translate>10 0 0</translate><rotate>0 0 1 90</rotate>'
        f"{instance(kind='controller', id='skin')}</node></library_nodes>"
    )
    node = '<scale>-1 1 1</scale><node id="a b"><instance_node url="#a%20b"/></node>'
    scene = load("a.dae", dae(node=node, libraries=libraries))
    np.testing.assert_allclose(world_corners(scene), [[[-10, 0, 3], [-10, 1, 3], [-9, 2, 3]]], atol=1e-14)


def test_a_spline_costs_only_itself(load):
    data = dae('<geometry id="curve"><spline/></geometry>' + geometry(), instance(id="curve") + instance())
    with pytest.warns(UserWarning, match="a.dae has 1 spline"):
        assert world_corners(load("a.dae", data)).tolist() == [TRIANGLE]


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [
        ("utf-8", "utf-16"),
        ("utf-8", "utf-32-be"),
        ("utf-16", "utf-8"),
        ("utf-8", "cp1252"),
        ("cp850", "cp850"),
    ],
)
def test_encodings(load, declared, encoding):
    written = "\r\n" + dae().decode().replace("utf-8", declared).replace("top", "pièce") + "\n\0\0"
    assert names(load("a.dae", written.encode(encoding))) == ["pièce"]


CIRCLE = '<library_controllers><controller id="c"><skin source="#c"/></controller></library_controllers>'
REFUSED = {
    "inside itself": dae(node='<node id="n"><instance_node url="#n"/></node>'),
    "leads to no geometry": dae(node=instance(kind="controller", id="c"), libraries=CIRCLE),
    "another file": dae(node='<instance_geometry url="other.dae#g"/>'),
    "count of the array": dae().replace(b">0 0 0 1", b">0 0 1"),
    "<triangles> cannot be read": dae(geometry(primitive(), source("p", "0 0 1 0 0 1", "XY"))),
    "one <triangles> cannot be read": dae().replace(b"0 1 2</p>", b"0 1 2 two 1 0</p>"),
    "offset of one <accessor>": dae().replace(b'stride="3"', b'stride="3" offset="-3"'),
    "counts of the geometry": dae().replace(b"<p>0 1 2</p>", b""),
    "counts of the geometry 'g'": dae().replace(b'triangles count="1"', b'triangles count="2"'),
    "decimal points": dae().replace(b">0 0 0 1", b">0 0 0 1,5"),
    "<translate> has 1 number": dae(node="<translate>1</translate>" + instance()),
    "skew": dae(node="<skew>45 0 1 0 1 0 0</skew>" + instance()),
    "holes": dae(geometry(f'<polygons count="1">{VERTEX}<ph><p>0 1 2</p><h>0 1 2</h></ph></polygons>')),
    "entities": dae().replace(b"<COLLADA", b'<!DOCTYPE COLLADA [<!ENTITY a "b">]><COLLADA'),
    "not COLLADA": b"<html/>",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_errors_name_the_file_and_the_cause(load, cause):
    with pytest.raises(ValueError, match=rf"a\.dae.*{cause}"):
        load("a.dae", REFUSED[cause])


def test_compressed_elements_count_against_the_limit(load):
    with pytest.raises(ValueError, match=r"a\.dae\.gz.*XML elements.*past the limit"):
        load("a.dae.gz", gzip.compress(dae(libraries="<a/>" * 5_000_000), 1))


# ---- Materials ----

TEXTURE = '<texture texture="sampler" texcoord="MAP"/>'
THROUGH_A_SURFACE = (
    '<newparam sid="surface"><surface type="2D"><init_from> i </init_from></surface></newparam>'
    '<newparam sid="sampler"><sampler2D><source> surface </source></sampler2D></newparam>'
)
TO_THE_IMAGE = '<newparam sid="sampler"><sampler2D><instance_image url="#i"/></sampler2D></newparam>'
TEXTURED = material("m", TEXTURE, THROUGH_A_SURFACE)
TINT = '<newparam sid="tint"><float4>{}</float4></newparam>'
REDS = {
    "a colour": material("m", "<color>1 0 0</color>", shader="phong"),
    "constant": material("m", "<color>1 0 0 1</color>", shader="constant", slot="emission"),
    "constant with a texture": image() + material("m", TEXTURE, TO_THE_IMAGE, "constant", "emission"),
    "a parameter": material("m", '<param ref="tint"/>', TINT.format("1 0 0 1")),
    "a parameter that is set": material(
        "m",
        '<param ref="tint"/>',
        TINT.format("0 0 1 1"),
        settings='<setparam ref="tint"><float4>1 0 0 1</float4></setparam>',
    ),
    "spaces round a path": image("<init_from>\n\t t.png \n</init_from>") + TEXTURED,
    "1.5": image("<init_from>\n<ref>t.png</ref></init_from>") + material("m", TEXTURE, TO_THE_IMAGE),
    "no sampler": image() + material("m", '<color>0 0 1 1</color><texture texture="i"/>'),
    "embedded in 1.4": image(f"<data>{png().hex(' ')}</data>") + TEXTURED,
    "embedded in 1.5": image(f'<init_from><hex format="PNG">{png().hex()}</hex></init_from>') + TEXTURED,
}


@pytest.mark.parametrize("form", REDS)
def test_the_forms_of_a_material(load, tmp_path, form):
    (tmp_path / "t.png").write_bytes(png())
    data = dae(node=instance({"s": "m"}), libraries=REDS[form])
    if "1.5" in form:
        data = data.replace(b"2005/11", b"2008/03").replace(b"1.4.1", b"1.5.0")
    assert color(load("a.dae", data)) == RED


def test_each_instance_binds_its_own_set_of_texture_coordinates(load, tmp_path):
    (tmp_path / "t.png").write_bytes(png())
    bind = '<bind_vertex_input semantic="{}" input_semantic="TEXCOORD" input_set="{}"/>'.format
    binds = [bind("LIGHT", 1) + bind("MAP", 0), bind("LIGHT", 0) + bind("MAP", 1), bind("MAP", 5)]
    nodes = [f"<node><translate>{x} 0 0</translate>{instance({'s': 'm'}, binds[x])}</node>" for x in range(3)]
    scene = load("a.dae", dae(node="".join(nodes), libraries=image() + TEXTURED))
    hits = down(scene, [(x + 0.25, 0.25) for x in range(3)])
    assert scene.interpolate(hits, "color").tolist() == [RED, GREEN, RED]


def test_a_sampler_wraps(load, tmp_path):
    (tmp_path / "t.png").write_bytes(png())
    clamped = TEXTURED.replace("</sampler2D>", "<wrap_s>CLAMP</wrap_s></sampler2D>")
    beyond = geometry(primitive(inputs=uv_input("t")), POSITIONS + source("t", "1.25 1.75 " * 3, "ST"))
    assert color(load("a.dae", dae(beyond, instance({"s": "m"}), image() + clamped))) == GREEN


def test_what_no_mesh_uses_may_be_broken(load):
    broken = (
        '<asset><created>soon</created><unit meter="x"/></asset>'
        '<library_lights><light id="l"/></library_lights>'
        '<library_animations><animation><source id="a"/></animation></library_animations>'
    )
    libraries = broken + image("<init_from/>") + material("unused", TEXTURE) + REDS["a colour"]
    node = '<instance_light url="#l"/><instance_camera url="#absent"/>' + instance({"s": "m"})
    unplaced = geometry(primitive(lists=["0 1 9"]), id="unplaced")
    assert color(load("a.dae", dae(unplaced + geometry(), node, libraries))) == RED


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (image("<init_from/>") + TEXTURED, "names no file"),
        (TEXTURED, "the image 'i' is not defined"),
        (material("m", "<color/>"), "under three numbers"),
        (material("m", '<param ref="tint"/>'), "'tint' is not defined"),
        ('<library_materials><material id="m"/></library_materials>', "no effect"),
        ("", "no <material> '#m'"),
    ],
    ids=lambda value: "" if "<lib" in value else value,
)
def test_a_bad_material_costs_only_itself(load, broken, cause):
    nodes = instance({"s": "m"}) + f"<node><translate>1 0 0</translate>{instance({'s': 'good'})}</node>"
    with pytest.warns(UserWarning, match=f"a.dae has 1 material that cannot be read.*{cause}") as caught:
        scene = load("a.dae", dae(node=nodes, libraries=broken + material("good", "<color>0 0 1 1</color>")))
    assert len(caught) == 1
    assert scene.interpolate(down(scene, [(0.25, 0.25), (1.25, 0.25)]), "color").tolist() == [WHITE, BLUE]


def test_a_gazebo_model_has_its_textures_in_another_folder(load, tmp_path):
    (tmp_path / "meshes").mkdir()
    (tmp_path / "materials/textures").mkdir(parents=True)
    (tmp_path / "materials/textures/t.png").write_bytes(png())
    data = dae(node=instance({"s": "m"}), libraries=image() + TEXTURED)
    assert color(load("meshes/a.dae", data)) == RED
    with pytest.warns(UserWarning, match="only relative paths"):
        assert color(load("meshes/a.dae", data.replace(b">t.png", b">/t.png"))) == WHITE
    (tmp_path / "meshes/t.png").write_bytes(b"the one beside the model comes first")
    with pytest.warns(UserWarning, match="cannot open a texture"):
        assert color(load("meshes/a.dae", data)) == WHITE


def test_a_face_stored_for_each_side_keeps_both_windings_and_materials(load):
    faces = primitive(lists=["2 1 0"], symbol="back") + primitive(symbol="front")
    libraries = material("r", "<color>1 0 0 1</color>") + material("b", "<color>0 0 1 1</color>")
    scene = load("a.dae", dae(geometry(faces), instance({"front": "r", "back": "b"}), libraries))
    assert len(scene.objects) == 1 and scene.mesh(0).indices.tolist() == [[2, 1, 0], [0, 1, 2]]
    hits = scene.cast([(0.25, 0.25, 1), (0.25, 0.25, -1)], [(0, 0, -1), (0, 0, 1)], faces="front")
    assert scene.interpolate(hits, "color").tolist() == [RED, BLUE]
