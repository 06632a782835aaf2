"""After each of a random sequence of edits, every method agrees with `reference` on a scene built anew."""

import numpy as np
from agreement import assert_agrees, camera_rays, free_rays
from helpers import CASTING, PICKING, C, random_rays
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
    (*TORUS, {"part_offsets": [0, 100, 300]}),
    (
        *TORUS,
        {"texcoords": TORUS[0][:, :2] * 0.41, "alpha": [[1, 0], [1, 1]], "cluster_offsets": [0, 7, 300]},
    ),
]

seeds, shapes = st.integers(0, 2**16), st.integers(0, len(SHAPES) - 1)
has_objects = precondition(lambda self: self.placed)


class Edits(RuleBasedStateMachine):
    """The model is plain lists, so a box or BVH that an edit left stale cannot also spoil the truth."""

    def __init__(self):
        super().__init__()
        self.scene, self.made = rp.Scene(), 0
        self.meshes = [rp.Mesh(vertices, indices, **options) for vertices, indices, options in SHAPES]
        self.vertices = [vertices for vertices, _, _ in SHAPES]
        self.placed = []  # [id, shape, transform, visible]
        self.next_id = 0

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
        self.add(shape, seed, 2)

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
        if collapse:  # triangles with no area come and go
            vertices[indices[0, 0]] = vertices[indices[0, 1]]
        self.vertices[shape] = vertices
        self.meshes[shape].set_vertices(vertices)

    @has_objects
    @rule(seed=seeds)
    def remove(self, seed):
        ids = [entry[0] for entry in self.some(seed)]
        self.scene.remove(ids)
        self.placed = [entry for entry in self.placed if entry[0] not in ids]

    def built_anew(self):
        """The same ids, with a placeholder for each object that is hidden or gone."""
        scene, shown = rp.Scene(), {entry[0]: entry for entry in self.placed if entry[3]}
        for id in range(self.next_id):
            if id in shown:
                _, shape, transform, _ = shown[id]
                scene.add(rp.Mesh(self.vertices[shape], SHAPES[shape][1], **SHAPES[shape][2]), transform)
            else:
                scene.remove(scene.add(rp.Mesh(*C)))
        return scene

    @invariant()
    def every_method_agrees(self):
        assert self.scene.objects.tolist() == [entry[0] for entry in self.placed]
        fresh = self.built_anew()
        for method in PICKING:
            assert_agrees(self.scene.hit_map(CAMERA, method=method), method, fresh, camera_rays(CAMERA))
        for method in CASTING:
            assert_agrees(self.scene.cast(*RAYS, method=method), method, fresh, free_rays(*RAYS))


TestEdits = Edits.TestCase
TestEdits.settings = settings(
    max_examples=6,
    stateful_step_count=12,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
