"""After each of a random sequence of edits, every query of a scene, and of subsets that were made on the
way, agrees with a scene built anew. The first few rays after an edit do without the top-level BVH."""

import numpy as np
import pytest
from every_query import assert_gl_agrees, assert_same_answers
from helpers import DOWN, C, Q, assert_same, random_rays, random_scene, scene_of, shift
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import raypick as rp
from raypick import scenes

CAMERA = rp.Camera.perspective((0.3, 0.4, 8), (0, 0, 0), size=(28, 21))
RAYS = random_rays(0, 200, reach=2)
TORUS = scenes.torus(300)
SHAPES = [
    (*C, {}),
    (C[0], C[1][2:], {}),
    (C[0], np.vstack([C[1][:4], C[1][:4, ::-1]]), {}),  # sheets, stored once for each side
    (TORUS[0][::3], None, {}),
    (TORUS[0][:40], np.arange(40).reshape(-1, 2), {}),
    (*TORUS, {"part_offsets": [0, 100, 300]}),
    (
        *TORUS,
        {"texcoords": TORUS[0][:, :2] * 0.41, "alpha": [[1, 0], [1, 1]], "cluster_offsets": [0, 7, 300]},
    ),
]

seeds, shapes = st.integers(0, 2**16), st.integers(0, len(SHAPES) - 1)
has_objects = precondition(lambda self: self.placed)


def made(vertices, indices, options):
    if indices is None:
        return rp.Points(vertices)
    return rp.Lines(vertices, indices) if indices.shape[1] == 2 else rp.Mesh(vertices, indices, **options)


class Edits(RuleBasedStateMachine):
    """The model is plain lists, so a box or BVH that an edit left stale cannot also spoil the truth."""

    def __init__(self):
        super().__init__()
        self.scene, self.made = rp.Scene(), 0
        self.meshes = [made(*shape) for shape in SHAPES]
        self.vertices = [vertices for vertices, _, _ in SHAPES]
        self.placed = []  # [id, shape, transform, visible]
        self.next_id = 0
        self.parts = [
            (self.scene, lambda id: True, [])
        ]  # a scene or subset, which ids it has, and its planes

    def transform(self, seed):
        """Never the same twice: coincident surfaces would tie, and float32 may break a tie either way."""
        self.made += 1
        rng = np.random.default_rng([seed, self.made])
        matrix = scenes.placements(rng.uniform(-2, 2, 3), seed=int(rng.integers(2**31)))[0]
        matrix[:3, :3] *= rng.uniform(0.5, 1.3, 3) * rng.choice([-1, 1], 3)
        return matrix

    def some(self, seed):
        rng = np.random.default_rng(seed)
        return [self.placed[i] for i in rng.permutation(len(self.placed))[: rng.integers(1, 4)]]

    @initialize(shape=shapes, seed=seeds)
    def start(self, shape, seed):
        for each in shape, 0, 2, len(SHAPES) - 1:
            self.add(each, seed, 2)
        self.choose(seed, only=False)

    @rule(shape=shapes, seed=seeds, count=st.integers(1, 3))
    def add(self, shape, seed, count):
        transforms = [self.transform(seed) for _ in range(count)]
        ids = self.scene.add_instances(self.meshes[shape], transforms).tolist()
        assert ids == list(range(self.next_id, self.next_id + count))
        self.next_id += count
        self.placed += [[id, shape, transform, True] for id, transform in zip(ids, transforms, strict=True)]

    @has_objects
    @rule(seed=seeds)
    def move(self, seed):
        chosen = self.some(seed)
        for entry in chosen:
            entry[2] = self.transform(seed)
        self.scene.set_transforms([entry[0] for entry in chosen], [entry[2] for entry in chosen])

    @has_objects
    @rule(seed=seeds)
    def hide_or_show(self, seed):
        for entry in self.some(seed):
            entry[3] = not entry[3]
            self.scene.set_visible(entry[0], entry[3])

    @has_objects
    @rule(seed=seeds, collapse=st.booleans())
    def deform(self, seed, collapse):
        shape, rng = self.some(seed)[0][1], np.random.default_rng(seed)
        original, indices, _ = SHAPES[shape]
        vertices = (
            original * rng.uniform(0.6, 1.4, 3) + rng.normal(0, 0.03, original.shape) + rng.normal(0, 0.3, 3)
        )
        if collapse and indices is not None:  # triangles with no area come and go
            vertices[indices[0, 0]] = vertices[indices[0, 1]]
        self.vertices[shape] = vertices
        self.meshes[shape].set_vertices(vertices)

    @has_objects
    @rule(seed=seeds)
    def remove(self, seed):
        ids = [entry[0] for entry in self.some(seed)]
        self.scene.remove(ids)
        self.placed = [entry for entry in self.placed if entry[0] not in ids]

    def keep(self, part):
        """The scene and the two latest subsets are checked."""
        self.parts = [self.parts[0], *self.parts[1:][-1:], part]

    @has_objects
    @rule(seed=seeds, only=st.booleans())
    def choose(self, seed, only):
        part, has, planes = self.parts[seed % len(self.parts)]
        ids = [entry[0] for entry in self.some(seed)]
        subset = part.only(ids) if only else part.without(ids)
        self.keep((subset, lambda id: has(id) and (id in ids) == only, planes))

    @rule(seed=seeds)
    def clip(self, seed):
        part, has, planes = self.parts[seed % len(self.parts)]
        plane = np.random.default_rng(seed).normal(size=(2, 3))
        if len(planes) < 6:
            self.keep((part.clipped(*plane), has, [*planes, plane]))

    def built_anew(self, has, planes):
        """The same ids, with a placeholder for each object that is hidden, left out or gone."""
        scene, shown = rp.Scene(), {entry[0]: entry for entry in self.placed if entry[3] and has(entry[0])}
        for id in range(self.next_id):
            if id in shown:
                _, shape, transform, _ = shown[id]
                scene.add(made(self.vertices[shape], *SHAPES[shape][1:]), transform)
            else:
                scene.remove(scene.add(rp.Mesh(*C)))
        for plane in planes:
            scene = scene.clipped(*plane)
        return scene

    @invariant()
    def every_query_agrees(self):
        for part, has, planes in self.parts:
            assert part.objects.tolist() == [entry[0] for entry in self.placed if has(entry[0])]
            fresh = self.built_anew(has, planes)
            assert_same_answers(part, fresh, CAMERA, RAYS, clipped=bool(planes))
            assert_gl_agrees(part, fresh, CAMERA, RAYS)


TestEdits = Edits.TestCase
TestEdits.settings = settings(
    max_examples=6,
    stateful_step_count=12,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def touch(scene):
    """An edit that changes nothing, but leaves the top level stale."""
    scene.set_transforms([0], [scene.transform(0)])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("count", [1, 3, 8])
def test_the_first_rays_after_a_jump_give_the_references_bits(count, dtype):
    scene, rng, hits = random_scene(count, objects=90), np.random.default_rng(count), 0
    scene.set_visible(4, False)
    scene.remove(5)
    ids = scene.objects
    transforms = np.array([scene.transform(id) for id in ids])
    parts = [scene, scene.without([1]), scene.only(ids[::2]), scene.clipped((0, 0, 0), (1, 1, 0))]
    for part in 3 * parts:
        transforms[:, :3, 3] = rng.uniform(-6, 6, (len(ids), 3))
        scene.set_transforms(ids, transforms)
        scene.mesh(1).set_vertices(C[0] * rng.uniform(0.5, 1.5))
        origins = rng.uniform(-8, 8, (count, 3)).astype(dtype)
        directions = (transforms[rng.integers(0, len(ids), count), :3, 3] - origins).astype(dtype)
        xy = rng.uniform(-1, 22, (count, 2))
        truth = part.cast(origins, directions, method="reference")
        hits += truth["hit"].sum()
        assert_same(part.cast(origins, directions), truth)
        touch(scene)
        np.testing.assert_array_equal(part.occluded(origins, directions), truth["hit"])
        for query in part.pick, part.drill:
            touch(scene)
            assert_same(query(CAMERA, xy, method="cpu_bvh"), query(CAMERA, xy, method="reference"))
        touch(scene)
        crossings = part.cast_all(origins, directions)
        part.cast(*RAYS)  # brings the top level up to date
        assert_same(crossings, part.cast_all(origins, directions))
    assert hits > 4 * count


def test_the_first_rays_after_an_edit_reach_the_very_corners_of_an_objects_box():
    scene, rng, hits = scene_of(C, shift(), shift(9)), np.random.default_rng(0), 0
    for corner in np.tile(C[0], (30, 1)):
        touch(scene)
        direction = rng.normal(size=3)
        origin = corner - 1e3 * direction
        truth = scene.cast(origin, direction, method="reference")
        hits += truth["hit"]
        assert_same(scene.cast(origin, direction), truth)
    assert hits > 30


def nodes_for(scene, count):
    """How many nodes some rays visit on their way down the z axis."""
    camera = rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=1, size=(1, 1), near=0, far=1000)
    return scene.profile(camera, np.zeros((count, 2)), method="cpu_bvh").nodes_visited


def test_the_top_level_is_left_stale_only_for_the_first_eight_rays():
    scene = scene_of(Q, shift(-5), shift(5))  # the rays pass between the two, and so visit only the top level
    for _ in range(2):
        assert [nodes_for(scene, count) > 0 for count in (1, 5, 2, 1, 1)] == [False] * 3 + [True] * 2
        touch(scene)
    assert nodes_for(scene, 9) > 0 and nodes_for(scene, 1) > 0


@pytest.mark.parametrize("sheets", [100, 3000])
def test_a_first_ray_does_not_enter_every_object_of_a_deep_stack(sheets):
    scene = rp.Scene()
    scene.add_instances(rp.Mesh(*Q), scenes.placements(np.outer(np.linspace(-9, 0, sheets), (0, 0, 1))))
    assert nodes_for(scene, 1) < 20
    touch(scene)
    assert scene.cast((0.1, 0.2, 1), DOWN)["object"] == sheets - 1


def test_a_bad_ray_among_the_first_after_an_edit_is_named_or_skipped():
    scene, origins = scene_of(Q, shift(), shift(5)), [(0, 0, 1), (np.nan, 0, 1), (5, 0, 1)]
    with pytest.raises(ValueError, match="row 1"):
        scene.cast(origins, DOWN)
    touch(scene)
    assert scene.cast(origins, DOWN, invalid="skip")["object"].tolist() == [0, -1, 1]
