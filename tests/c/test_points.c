/* The queries that take points, on meshes whose answers have a closed form. */
#include "support.h"

enum { POINTS = 700, LOOSE = 1500 };

/* An octahedron, |x| + |y| + |z| = 1, whose faces 8 to 15 are the first eight turned over. Then a far heap of
 * loose triangles. */
static rp_scene *octahedron(size_t faces, size_t loose) {
    static double vertices[3 * (16 + LOOSE)][3];
    static uint32_t indices[3 * (16 + LOOSE)];
    uint64_t seed = 1;
    memset(vertices, 0, sizeof vertices);
    for (size_t i = 0; i < 3 * (faces + loose); i++) {
        const size_t face = i / 3, flips = (face & 1) + (face >> 1 & 1) + (face >> 2 & 1) + (face >> 3 & 1);
        const size_t axis = flips % 2 ? 2 - i % 3 : i % 3;
        indices[i] = (uint32_t)i;
        vertices[i][axis] = face >> axis & 1 ? -1 : 1;
        for (size_t k = 0; face >= faces && k < 3; k++)
            vertices[i][k] = 1e5 + next_random(&seed);
    }
    rp_mesh *mesh;
    rp_scene *scene;
    OK(rp_mesh_create(&(rp_mesh_desc){.vertices = {vertices, sizeof *vertices, false},
                                      .vertex_count = 3 * (faces + loose),
                                      .indices = indices,
                                      .triangle_count = faces + loose},
                      &mesh));
    OK(rp_scene_create(&scene));
    OK(rp_scene_add(scene, mesh, shifted(0, 0, 0).at, 1, &(int32_t){0}));
    rp_mesh_release(mesh);
    return scene;
}

static double points[POINTS][3];
static const rp_rays_ex ALL = {.base = {.count = POINTS, .origins = {points, sizeof *points, false}}};

static double norm_of(size_t i) {
    return fabs(points[i][0]) + fabs(points[i][1]) + fabs(points[i][2]);
}

static int make_points(void **unused) {
    uint64_t seed = 7;
    (void)unused;
    for (size_t i = 0; i < POINTS; i++)
        for (size_t k = 0; k < 3; k++)
            points[i][k] = next_random(&seed);
    return 0;
}

static void every_kernel_finds_the_octahedron(void **unused) {
    static rp_hit hits[POINTS];
    static double distances[POINTS], numbers[POINTS];
    (void)unused;
    for (const char *const *kernel = rp_kernels(); *kernel; kernel++)
        for (size_t loose = 0; loose <= LOOSE; loose += LOOSE) {
            rp_scene *scene = octahedron(8, loose);
            OK(rp_set_kernel(*kernel));
            OK(rp_closest(scene, &ALL, hits));
            OK(rp_signed_distance(scene, &ALL, distances));
            OK(rp_winding_number(scene, &ALL, numbers));
            for (size_t i = 0; i < POINTS; i++) {
                const bool inside = norm_of(i) < 1;
                assert_true(hits[i].ray == (int32_t)i && hits[i].front == !inside);
                assert_true(distances[i] == (inside ? -hits[i].t : hits[i].t));
                NEAR(numbers[i], inside, loose ? 1e-3 : 0);
                if (inside)
                    NEAR(hits[i].t, (1 - norm_of(i)) / sqrt(3), 1e-15);
            }
            rp_scene_destroy(scene);
        }
    OK(rp_set_kernel(NULL));
}

static void the_rule_says_what_it_left_out(void **unused) {
    rp_scene *scene = octahedron(7, 0);
    const rp_rays_ex centre = {.base = {.count = 1, .origins = {.data = (const double[3]){0}}}};
    bool inside;
    int32_t left_out;
    double number;
    (void)unused;
    OK(rp_winding_number(scene, &centre, &number));
    NEAR(number, 7.0 / 8, 1e-15);
    OK(rp_contains_by(scene, &centre, RP_RULE_DEFAULT, &inside, &left_out));
    assert_true(inside && left_out == -1);
    OK(rp_contains_by(scene, &centre, RP_RULE_PARITY, &inside, &left_out));
    assert_true(!inside && left_out == 0);
    OK(rp_contains(scene, &centre.base, &inside));
    assert_false(inside);
    assert_int_equal(rp_contains_by(scene, &centre, (rp_rule)9, &inside, NULL), RP_ERROR_VALUE);
    rp_scene_destroy(scene);
}

/* The meshes have triangles stored twice, and no boundary, a short one and a long one. */
static void every_allocation_may_fail(void **unused) {
    static double distances[POINTS];
    const size_t sizes[3][2] = {{16, 0}, {16, 3}, {16, LOOSE}};
    (void)unused;
    for (size_t kind = 0; kind < COUNT(sizes); kind++)
        for (size_t nth = 1, left = 0; left == 0; nth++) {
            rp_scene *scene = octahedron(sizes[kind][0], sizes[kind][1]);
            (void)rp_fail_allocation(nth);
            const rp_status status = rp_signed_distance(scene, &ALL, distances);
            left = rp_fail_allocation(0);
            assert_int_equal(status, left ? RP_OK : RP_ERROR_MEMORY);
            assert_true(!left || nth > 10);
            OK(rp_signed_distance(scene, &ALL, distances));
            for (size_t i = 0; i < POINTS; i++)
                assert_true((distances[i] < 0) == (norm_of(i) < 1));
            rp_scene_destroy(scene);
        }
}

/* Adds an object with some of the octahedron's faces, for each of `count` scales about the origin. A negative
 * scale turns them inside out. */
static void add_faces(rp_scene *scene, size_t first_face, size_t faces, const double *scales, size_t count) {
    double vertices[3 * 8 * 3][3] = {{0}};
    uint32_t indices[3 * 8 * 3];
    for (size_t i = 0; i < 3 * faces * count; i++) {
        const size_t face = first_face + i / 3 % faces,
                     flips = (face & 1) + (face >> 1 & 1) + (face >> 2 & 1);
        const size_t axis = flips % 2 ? 2 - i % 3 : i % 3;
        indices[i] = (uint32_t)i;
        vertices[i][axis] = (face >> axis & 1 ? -1 : 1) * scales[i / (3 * faces)];
    }
    rp_mesh *mesh;
    OK(rp_mesh_create(&(rp_mesh_desc){.vertices = {vertices, sizeof *vertices, false},
                                      .vertex_count = 3 * faces * count,
                                      .indices = indices,
                                      .triangle_count = faces * count},
                      &mesh));
    OK(rp_scene_add(scene, mesh, shifted(0, 0, 0).at, 1, &(int32_t){0}));
    rp_mesh_release(mesh);
}

/* A solid with a cavity; a solid in two objects; and a sheet in two objects. */
static rp_scene *scene_of_kind(int kind) {
    rp_scene *scene;
    OK(rp_scene_create(&scene));
    if (kind == 0) {
        add_faces(scene, 0, 8, (const double[]){1, -0.5}, 2);
    } else {
        const size_t faces = kind == 1 ? 4 : 1;
        add_faces(scene, 0, faces, &(double){1}, 1);
        add_faces(scene, faces, faces, &(double){1}, 1);
    }
    return scene;
}

static void signs_survive_every_failed_allocation(void **unused) {
    static double distances[POINTS];
    (void)unused;
    for (int kind = 0; kind < 3; kind++)
        for (rp_rule rule = RP_RULE_WINDING; rule <= (kind == 2 ? RP_RULE_WINDING : RP_RULE_SIDE); rule++)
            for (size_t nth = 1, left = 0; left == 0; nth++) {
                rp_scene *scene = scene_of_kind(kind);
                int32_t sheet;
                (void)rp_fail_allocation(nth);
                const rp_status status = rp_signed_distance_by(scene, &ALL, rule, distances, &sheet);
                left = rp_fail_allocation(0);
                assert_int_equal(status, left ? RP_OK : RP_ERROR_MEMORY);
                OK(rp_signed_distance_by(scene, &ALL, rule, distances, &sheet));
                assert_int_equal(sheet, kind == 2 ? 0 : -1);
                for (size_t i = 0; i < POINTS; i++) {
                    const bool inside = kind < 2 && norm_of(i) < 1 && (kind == 1 || norm_of(i) > 0.5);
                    assert_true((distances[i] < 0) == inside);
                }
                rp_scene_destroy(scene);
            }
}

/* Each face is stored twice, and from the centre the second copy shows its front. */
static void twins_survive_every_failed_allocation(void **unused) {
    enum { COPIES = 64 }; /* fewer would do without the table of twins */
    const rp_rays rays = {
        COPIES, {.data = (const double[3]){0}}, .directions = {.data = (const double[3]){1, 1, 1}}};
    (void)unused;
    for (size_t nth = 1, left = 0; left == 0; nth++) {
        rp_scene *scene = octahedron(16, 0);
        rp_hit hits[COPIES];
        (void)rp_fail_allocation(nth);
        const rp_status status = rp_cast(scene, NULL, &rays, NULL, hits);
        left = rp_fail_allocation(0);
        assert_int_equal(status, left ? RP_OK : RP_ERROR_MEMORY);
        OK(rp_cast(scene, NULL, &rays, NULL, hits));
        assert_true(hits[0].front && hits[0].triangle == 8);
        rp_scene_destroy(scene);
    }
}

int run_point_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_finds_the_octahedron),
        cmocka_unit_test(the_rule_says_what_it_left_out),
        cmocka_unit_test(every_allocation_may_fail),
        cmocka_unit_test(signs_survive_every_failed_allocation),
        cmocka_unit_test(twins_survive_every_failed_allocation),
    };
    return cmocka_run_group_tests(tests, make_points, NULL);
}
