#include "support.h"

#include "math/exact.h"
#include "math/triangle.h"

__extension__ typedef __int128 huge;

/* Integers of 40 bits, so that 128 bits hold the true determinant, in rows that nearly or wholly depend on
 * each other. */
static void determinants_have_the_true_sign(void **unused) {
    uint64_t seed = 1;
    int zeros = 0;
    (void)unused;
    for (int round = 0; round < 20000; round++) {
        double m[3][3], from[3];
        for (int k = 0; k < 3; k++) {
            from[k] = trunc(next_random(&seed) * 0x1p45);
            m[0][k] = trunc(next_random(&seed) * 0x1p39);
            m[1][k] = m[0][k] + trunc(next_random(&seed) * (round % 2 ? 3 : 0x1p39));
            m[2][k] = m[0][k] + m[1][k] + trunc(next_random(&seed) * 1.3);
        }
        huge truth = 0;
        for (int k = 0; k < 3; k++)
            truth += (huge)m[0][k] * ((huge)m[1][(k + 1) % 3] * (huge)m[2][(k + 2) % 3] -
                                      (huge)m[1][(k + 2) % 3] * (huge)m[2][(k + 1) % 3]);
        const double value =
            rp_exact_triple((rp_difference){rp_add(rp_load(m[0]), rp_load(from)), rp_load(from)},
                            (rp_difference){.to = rp_load(m[1])}, (rp_difference){.to = rp_load(m[2])});
        NEAR(value, (double)truth, 1e-14 * fabs((double)truth));
        zeros += truth == 0;
    }
    assert_true(zeros > 1000 && zeros < 19000);
}

static void a_difference_too_fine_for_a_double_still_counts(void **unused) {
    (void)unused;
    const rp_difference almost = {{1, 1, 0}, {0x1p-200, 0, 0}};
    assert_true(rp_exact_triple(almost, (rp_difference){.to = {1, 1, 0}}, (rp_difference){.to = {0, 0, 1}}) ==
                -0x1p-200);
}

static void edges_count_and_one_step_beyond_does_not(void **unused) {
    const rp_triangle triangle = {{0, 0, 0}, {3, 0, 0}, {0, 3, 0}};
    rp_ray ray = {{0, 0, 7}, {1, 2, -7}, 1, 0, INFINITY};
    rp_intersection at = {0};
    (void)unused;
    assert_true(rp_intersect(&ray, &triangle, &at) && at.on_edges && at.front && at.t == 1);
    NEAR(at.u, 1.0 / 3, 1e-16);
    ray.origin.x = 1e-100;
    assert_false(rp_intersect(&ray, &triangle, &at));
    ray.origin.x = -1e-100;
    assert_true(rp_intersect(&ray, &triangle, &at) && !at.on_edges);
}

static void bad_input_is_named_and_changes_nothing(void **unused) {
    sheet arrays = make_sheet(2, 0, false);
    rp_mesh *mesh;
    (void)unused;
    arrays.indices[7] = 9;
    assert_int_equal(rp_mesh_create(&arrays.desc, &mesh), RP_ERROR_VALUE);
    assert_non_null(strstr(rp_last_error(), "indices row 2"));
    arrays.indices[7] = 2;
    OK(rp_mesh_create(&arrays.desc, &mesh));
    arrays.vertices[13] = NAN;
    assert_int_equal(rp_mesh_set_vertices(mesh, arrays.desc.vertices, 9), RP_ERROR_VALUE);
    assert_non_null(strstr(rp_last_error(), "vertices row 4"));

    rp_scene *scene = stack_of(mesh, 2);
    const matrix moves[2] = {shifted(5, 5, 5), {{[15] = 1}}};
    assert_int_equal(rp_scene_set_transforms(scene, (int32_t[]){0, 1}, 2, (const double *)moves),
                     RP_ERROR_VALUE);
    assert_int_equal(rp_scene_remove(scene, (int32_t[]){0, 2}, 2), RP_ERROR_KEY);
    double box[6];
    const double expected[6] = {-1, -1, -3, 1.1, 1, -2};
    OK(rp_scene_bounds(scene, box));
    assert_memory_equal(box, expected, sizeof box);
    OK(rp_scene_close(scene));
    assert_int_equal(rp_scene_bounds(scene, box), RP_ERROR_VALUE);
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
}

int run_geometry_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(determinants_have_the_true_sign),
        cmocka_unit_test(a_difference_too_fine_for_a_double_still_counts),
        cmocka_unit_test(edges_count_and_one_step_beyond_does_not),

        cmocka_unit_test(bad_input_is_named_and_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
