"""After each of a random sequence of edits, every query of a scene, and of subsets that were made on the
way, agrees with a scene built anew."""

import numpy as np
from every_query import assert_gl_agrees, assert_same_answers
from helpers import C, random_rays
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
