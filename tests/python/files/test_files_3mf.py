"""3MF: the build, components, parts and extensions, and packages that are damaged or expand without end."""

import io
import zipfile

import numpy as np
import pytest
from loaded import down, names, world_corners

from raypick._files.three_mf import part

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
ROOT = "3D/3dmodel.model"
TRIANGLE = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0)], float)


def mesh(id, z=0, attributes="", inside=""):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, _ in TRIANGLE)
    triangles = '<triangles><triangle v1="0" v2="1" v3="2"/></triangles>'
    content = f"<vertices>{vertices}</vertices>{triangles}{inside}"
    return f'<object id="{id}" {attributes}><mesh>{content}</mesh></object>'


def reference(tag, id, transform=None, path=None):
    attributes = f' transform="{transform}"' * bool(transform) + f' p:path="{path}"' * bool(path)
    return f'<{tag} objectid="{id}"{attributes}/>'


def item(*arguments, **more):
    return reference("item", *arguments, **more)


def component(*arguments, **more):
    return reference("component", *arguments, **more)


def assembly(id, components, attributes=""):
    return f'<object id="{id}" {attributes}><components>{components}</components></object>'


def lifted(z):
    return f"1 0 0 0 1 0 0 0 1 0 0 {z}"


def model(resources, build="", attributes=""):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><model xmlns="{SCHEMAS}/core/2015/02" '
        f'xmlns:p="{SCHEMAS}/production/2015/06" {attributes}>'
        f"<resources>{resources}</resources><build>{build}</build></model>"
    )


def package(root, others=None, root_name=ROOT, target=None, method=zipfile.ZIP_DEFLATED):
    relationships = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        '<Relationship Id="a" Target="/picture.png" Type="thumbnail"/>'
        f'<Relationship Id="b" Target="{target or "/" + root_name}" Type="{SCHEMAS}/2013/01/3dmodel"/>'
        "</Relationships>"
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in {**(others or {}), "_rels/.rels": relationships, root_name: root}.items():
            archive.writestr(name, content)
    return data.getvalue()


def heights(scene):
    return world_corners(scene)[:, 0, 2].tolist()


def test_an_item_with_a_path_takes_the_object_of_that_part(load):
    root = model(mesh(1, z=2), item(1) + item(1, path="/3D/other.model"), 'requiredextensions="p"')
    assert heights(load("a.3mf", package(root, {"3D/other.model": model(mesh(1, z=5))}))) == [2, 5]


def test_a_component_with_no_path_stays_in_its_own_part(load):
    other = model(mesh(1, z=5) + assembly(2, component(1, lifted(1))))
    root = model(mesh(1, z=2), item(2, path="/3D/other.model"))
    assert heights(load("a.3mf", package(root, {"3D/other.model": other}))) == [6]


def test_only_the_root_has_a_build_and_other_parts_are_not_read(load):
    others = {"3D/other.model": model(mesh(1, z=5), item(1)), "3D/unused.model": "not even XML"}
    root = model(assembly(3, component(1, lifted(20), "/3D/other.model")), item(3))
    assert heights(load("a.3mf", package(root, others))) == [25]


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("shapes/top.xml", "/shapes/top.xml"),
        ("3D/Top.model", "3d/TOP.model"),
        ("3D/a b.model", "/3D/a%20b.model"),
        ("3D/%C3%A9.model", "/3D/é.model"),
        ("3D\\top.model", "./3D/top.model"),
    ],
)
def test_the_relationship_names_the_root(load, name, target):
    data = package(model(mesh(1, z=3), item(1)), {ROOT: model(mesh(1), item(1))}, name, target)
    assert heights(load("a.3mf", data)) == [3]


def test_transforms_apply_to_row_vectors_from_the_inside_out(load):
    shear = "1 0 0  2 1 0  0 0 1  0 0 3"  # (x + 2y, y, z + 3)
    turn = "0 1 0  -1 0 0  0 0 1  10 0 0"  # (10 - y, x, z)
    mirror = "-1 0 0  0 1 0  0 0 1  0 0 0"
    resources = mesh(1) + assembly(2, component(1, shear)) + assembly(3, component(2, turn))
    scene = load("a.3mf", package(model(resources, item(3, mirror))))
    assert world_corners(scene).tolist() == [[[-10, 0, 3], [-10, 1, 3], [-9, 2, 3]]]
    assert down(scene, (-9.75, 0.9))["front"]  # a mirror does not turn an object inside out


def test_every_path_through_nested_components_is_an_instance(load):
    levels = [assembly(i + 2, component(i + 1) + component(i + 1, lifted(2**i))) for i in range(7)]
    scene = load("a.3mf", package(model(mesh(1) + "".join(levels), item(8))))
    assert sorted(heights(scene)) == list(range(128))
    assert scene.mesh(0) is scene.mesh(127)


def test_a_long_chain_of_components(load):
    chain = "".join(assembly(i + 1, component(i, lifted(1))) for i in range(1, 2001))
    assert heights(load("a.3mf", package(model(mesh(1) + chain, item(2001))))) == [2000]


def test_names_and_the_order_of_ids_stay_as_released(load):
    resources = (
        mesh(1, attributes='name="leg"')
        + mesh(2, attributes='name="leg"')
        + mesh(3)
        + mesh(4, attributes='name="pin_7"')
        + mesh(5, attributes='name="pin_7"')
        + assembly(6, component(1, path="/other.model"), 'name="lid"')
    )
    build = "".join(map(item, (1, 2, 3, 4, 5, 6, 2)))
    scene = load("a.3mf", package(model(resources, build), {"other.model": model(mesh(1))}))
    assert names(scene) == ["leg", "lid_1", "pin_8", "pin_7", "3", "leg_1", "leg_1"]


@pytest.mark.parametrize(("unit", "scale"), [("", 1), ('unit="centimeter"', 1), ('unit="inch"', 2.54)])
def test_everything_is_in_the_unit_of_the_root(load, unit, scale):
    root = model("", item(1, lifted(4), "/other.model"), 'unit="centimeter"')
    scene = load("a.3mf", package(root, {"other.model": model(mesh(1), attributes=unit)}))
    np.testing.assert_allclose(world_corners(scene)[0], scale * TRIANGLE + (0, 0, 4))


def test_a_large_mesh_keeps_its_order_and_its_digits(load, monkeypatch):
    monkeypatch.setattr(part, "_WORDS_AT_ONCE", 4)
    scene = load("a.3mf", package(model(mesh(1, z=" 4000000.001 "), item(1))))
    np.testing.assert_array_equal(world_corners(scene)[0], TRIANGLE + np.array([0, 0, 4000000.001]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(load, encoding):
    root = model(mesh(1, attributes='name="pièce &amp; co"'), item(1)).encode(encoding)
    assert names(load("a.3mf", package(root))) == ["pièce & co"]


def test_what_only_describes_a_mesh_is_passed_over(load):
    attributes = f'xmlns:m="{SCHEMAS}/material/2015/02" xmlns:v="urn:vendor" requiredextensions="m p"'
    resources = mesh(1, inside='<v:vertex x="5"/><v:triangle/><!-- <vertex x="1"/> -->')
    unplaced = '<object id="2"><v:booleanshape objectid="1"/></object>'
    scene = load("a.3mf", package(model(resources + unplaced, item(1), attributes)))
    np.testing.assert_array_equal(scene.mesh(0).vertices, TRIANGLE)


GOOD = model(mesh(1), item(1))
BEAMS = f'xmlns:b="{SCHEMAS}/beamlattice/2017/02"'
DOUBLING = "".join(assembly(i + 1, component(i) * 2) for i in range(1, 99))
REFUSED = {
    "requires the extension .*beamlattice": package(
        model(mesh(1), item(1), f'{BEAMS} requiredextensions="p b"')
    ),
    "requires the extension urn:new": package(
        model("", item(1, path="/o")), {"o": model(mesh(1), "", 'xmlns:n="urn:new" requiredextensions="n"')}
    ),
    "<beamlattice>": package(model(mesh(1, inside="<b:beamlattice/>"), item(1), BEAMS)),
    "object '1' of 'gone'": package(model(mesh(1), item(1) + item(1, path="/gone"))),
    "no part 'gone'": package(GOOD, target="/gone"),
    "not a model": package("<html/>"),
    "inside itself": package(model(assembly(1, component(2)) + assembly(2, component(1)), item(1))),
    "two of its objects": package(model(mesh(1) + mesh(1, z=1), item(1))),
    "two meshes": package(model(mesh(1, inside="</mesh><mesh>"), item(1))),
    "has 11 numbers": package(model(mesh(1), item(1, lifted("")))),
    "no attribute 'v3'": package(GOOD.replace('v3="2"', "")),
    "not one number": package(GOOD.replace('z="0"', 'z=""', 1)),
    "decimal points": package(model(mesh(1, z="1,5"), item(1))),
    "not a whole number": package(GOOD.replace('v3="2"', 'v3="1.5"')),
    "ind(ex|ices)": package(GOOD.replace('v3="2"', 'v3="3"')),
    "'cubit' is not a unit": package(
        model("", item(1, path="/o")), {"o": model(mesh(1), "", 'unit="cubit"')}
    ),
    "truncated": package(GOOD[:-3]),
    "entities": package(GOOD.replace("<model", '<!DOCTYPE model [<!ENTITY a "b">]><model')),
    "nest over": package(model("<a>" * 300 + "</a>" * 300)),
    "Deflate": package(GOOD, method=zipfile.ZIP_BZIP2),
    "objects it would expand past the limit": package(model(assembly(1, "") + DOUBLING, item(99))),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_errors_name_the_file_and_the_cause(load, cause):
    with pytest.raises(ValueError, match=rf"a\.3mf.*{cause}"):
        load("a.3mf", REFUSED[cause])


def test_a_part_that_would_expand_past_the_limit_is_not_decompressed(load):
    data = bytearray(package(GOOD))
    size_at = data.rindex(b"PK\1\2") + 24  # in the root's entry of the central directory
    data[size_at : size_at + 4] = (1 << 30).to_bytes(4, "little")
    with pytest.raises(ValueError, match=r"a\.3mf.*decompressed data.*past the limit"):
        load("a.3mf", bytes(data))


def test_any_changed_byte_is_an_error_or_harmless(load):
    data = package(GOOD)
    for position in range(len(data)):
        changed = data[:position] + bytes([data[position] ^ 0xFF]) + data[position + 1 :]
        try:
            scene = load("a.3mf", changed)
        except ValueError as error:
            assert "a.3mf" in str(error)
        else:
            np.testing.assert_array_equal(world_corners(scene)[0], TRIANGLE)
