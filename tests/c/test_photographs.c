/* Lenses, masks, and points on the surface, as only a C program can ask for them. */
#include "support.h"

enum { SIDE = 20, PIXELS = SIDE * SIDE };

static void check_refused(rp_status status, const char *words) {
    assert_int_equal(status, RP_ERROR_VALUE);
    assert_non_null(strstr(rp_last_error(), words));
}

/* Sheets at z = -2 and -3, whose UVs are their x and y. */
typedef struct fixture {
    sheet arrays;
    rp_mesh_data data;
    rp_scene *scene;
} fixture;

static int set_up(void **state) {
    static fixture own;
    own.arrays = make_sheet(4, 0, false);
    for (size_t i = 0; i < own.arrays.desc.vertex_count; i++)
        for (size_t k = 0; k < 2; k++)
            own.arrays.texcoords[2 * i + k] = own.arrays.vertices[3 * i + k];
    own.data = (rp_mesh_data){.uv = {own.arrays.texcoords, RP_PER_VERTEX, RP_FLOAT64, 2}};
    OK(rp_mesh_create(&own.arrays.desc, &own.data.mesh));
    own.scene = stack_of(own.data.mesh, 2);
    *state = &own;
    return 0;
}

static int tear_down(void **state) {
    fixture *own = *state;
    rp_scene_destroy(own->scene);
    rp_mesh_release(own->data.mesh);
    free_sheet(&own->arrays);
    return 0;
}

/* Its focal length is SIDE / 2 pixels. */
static rp_camera_ex barrel_camera(void) {
    rp_camera_ex camera = {.base = square_camera(SIDE)};
    OK(rp_lens_init(&camera.lens, RP_LENS_OPENCV, (const double[]){-0.25, 0, 0, 0}, 4));
    return camera;
}

static void a_lens_picks_by_default_with_no_context(void **state) {
    const fixture *own = *state;
    const rp_camera_ex camera = barrel_camera();
    const double xy[] = {9.5, 9.5 + 10 * 0.4 * (1 - 0.25 * 0.16), 0, 0};
    rp_hit hits[2];
    rp_pick_request request = {.xy = xy, .count = 2, .hits = hits};
    OK(rp_pick_with(own->scene, NULL, &camera, &request));
    NEAR(hits[0].position[1], -0.8, 1e-10);
    assert_false(hits[1].hit);
    NEAR(camera.lens.limit, sqrt(4.0 / 3), 1e-15);
    request.options.method = RP_METHOD_FRMP;
    check_refused(rp_pick_with(own->scene, NULL, &camera, &request), "needs a pinhole");
}

static void bad_lenses_are_refused(void **state) {
    (void)state;
    rp_camera_info info;
    rp_camera_ex camera = barrel_camera();
    check_refused(rp_lens_init(&camera.lens, (rp_lens_model)9, NULL, 99), "none of its enum's values");
    check_refused(rp_lens_init(&camera.lens, RP_LENS_FISHEYE, NULL, 4), "NULL");
    check_refused(rp_lens_init(&camera.lens, RP_LENS_PANORAMA, (const double[]){1}, 1), "no distortion");
    assert_int_equal(camera.lens.model, RP_LENS_OPENCV);
    camera.base.projection[3] = 0.5;
    check_refused(rp_camera_describe_ex(&camera, &info), "from the origin");
    camera = (rp_camera_ex){square_camera(SIDE), {.model = RP_LENS_FISHEYE}};
    check_refused(rp_camera_describe_ex(&camera, &info), "rp_lens_init");
}

static void any_byte_but_zero_is_in_a_mask(void **state) {
    const fixture *own = *state;
    const rp_camera_ex camera = barrel_camera();
    const uint8_t mask[PIXELS] = {[9 * SIDE + 12] = 128};
    rp_list ids = {0};
    rp_hit hit;
    OK(rp_pick_with(own->scene, NULL, &camera,
                    &(rp_pick_request){.xy = (const double[]){12, 9}, .count = 1, .hits = &hit}));
    OK(rp_select_with(own->scene, &camera, &(rp_region_ex){.mask = mask}, false, &ids));
    assert_int_equal(ids.count, 1);
    assert_int_equal(((rp_triangle_id *)ids.items)->triangle, hit.triangle);
    rp_free(ids.items);
}

static void texels_need_the_uv_of_their_own_mesh(void **state) {
    const fixture *own = *state;
    static rp_hit hits[PIXELS];
    OK(rp_texel_hits(own->scene, 0, &own->data, SIDE, SIDE, hits, NULL));
    NEAR(hits[3 * SIDE + 5].position[0], 5.5 / SIDE, 1e-15);
    NEAR(hits[3 * SIDE + 5].position[1], 3.5 / SIDE, 1e-15);

    rp_mesh_data other = own->data;
    OK(rp_mesh_create(&own->arrays.desc, &other.mesh));
    check_refused(rp_texel_hits(own->scene, 0, &other, SIDE, SIDE, hits, NULL), "not that of the mesh");
    rp_mesh_release(other.mesh);
    check_refused(rp_texel_hits(own->scene, 0, NULL, SIDE, SIDE, hits, NULL), "has no uv");
    check_refused(rp_texel_hits(own->scene, 0, &own->data, SIDE, -1, hits, NULL), "size must be");
    check_refused(rp_texel_hits(own->scene, 0, &own->data, SIDE, SIDE, NULL, NULL), "one of hits and fields");
}

/* Each allocation fails in turn. The second sheet is stretched so unevenly that it gets a table of its own.
 */
static void samples_and_texels_survive_a_lack_of_memory(void **state) {
    const fixture *own = *state;
    static rp_hit expected[2][PIXELS], hits[2][PIXELS];
    matrix stretched = shifted(0, 0, -3);
    stretched.at[10] = 1000;
    OK(rp_scene_set_transforms(own->scene, &(int32_t){1}, 1, stretched.at));
    OK(rp_sample(own->scene, PIXELS, 1, expected[0], NULL));
    OK(rp_texel_hits(own->scene, 0, &own->data, SIDE, SIDE, expected[1], NULL));
    size_t nth = 0;
    for (bool has_failed = true; has_failed;) {
        rp_fail_allocation(++nth);
        rp_status status = rp_sample(own->scene, PIXELS, 1, hits[0], NULL);
        if (status == RP_OK)
            status = rp_texel_hits(own->scene, 0, &own->data, SIDE, SIDE, hits[1], NULL);
        has_failed = rp_fail_allocation(0) == 0;
        assert_int_equal(status, has_failed ? RP_ERROR_MEMORY : RP_OK);
    }
    assert_true(nth > 10);
    assert_memory_equal(hits, expected, sizeof hits);
}

static void hits_and_snaps_follow_their_object(void **state) {
    const fixture *own = *state;
    const rp_camera_ex camera = {.base = square_camera(SIDE)};
    const double xy[] = {10.5, 9, -50, -50}; /* (0.2, 0.1) on the first sheet, and a miss */
    rp_hit hits[2], snapped[2];
    rp_snap_hit snaps[2];
    OK(rp_pick(own->scene, NULL, &camera.base, xy, 2, &(rp_options){.method = RP_METHOD_CPU_BVH}, hits));
    OK(rp_snap(own->scene, &camera.base, xy, 2, 2, &(rp_snap_options){.to = RP_SNAP_TO_VERTEX}, snaps));
    /* A half turn about y, so that the sheet shows its back. */
    const matrix turned = {{-1, 0, 0, 5, 0, 1, 0, 0, 0, 0, -1, -4, 0, 0, 0, 1}};
    OK(rp_scene_set_transforms(own->scene, &(int32_t){0}, 1, turned.at));
    OK(rp_update_hits(own->scene, hits, 2));
    OK(rp_hits_of_snaps(own->scene, &camera, snaps, 2, snapped));
    NEAR(hits[0].position[0], 4.8, 1e-14);
    NEAR(hits[0].position[1], 0.1, 1e-14);
    assert_true(hits[0].normal[2] == -1 && snapped[0].normal[2] == -1 && !snapped[0].front);
    assert_true(snapped[0].position[0] == 5 && snapped[0].position[1] == 0 && snapped[0].position[2] == -4);
    assert_true(!hits[1].hit && !snapped[1].hit && snapped[1].object == -1);

    hits[0].triangle = snaps[0].index = INT32_MAX;
    check_refused(rp_update_hits(own->scene, hits, 2), "does not have");
    check_refused(rp_hits_of_snaps(own->scene, NULL, snaps, 2, snapped), "does not belong");
    OK(rp_scene_set_transforms(own->scene, &(int32_t){0}, 1, shifted(0, 0, -2).at));
}

int run_photograph_tests(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_lens_picks_by_default_with_no_context),
                                       cmocka_unit_test(bad_lenses_are_refused),
                                       cmocka_unit_test(any_byte_but_zero_is_in_a_mask),
                                       cmocka_unit_test(texels_need_the_uv_of_their_own_mesh),
                                       cmocka_unit_test(hits_and_snaps_follow_their_object),
                                       cmocka_unit_test(samples_and_texels_survive_a_lack_of_memory)};
    return cmocka_run_group_tests_name("photographs", tests, set_up, tear_down);
}
