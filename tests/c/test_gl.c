#include "support.h"

enum { SIDE = 40, PIXELS = SIDE * SIDE };

/* Flat sheets with holes, so that each pixel's answer can be worked out here. */
static void check_image(const rp_hit *hits, rp_method method) {
    int count = 0;
    for (int i = 0; i < PIXELS; i++) {
        const int row = i / SIDE;
        const double x = (2.0 * (i % SIDE) + 1) / SIDE - 1, y = 1 - (2.0 * row + 1) / SIDE;
        int object = -1;
        bool on_an_edge = false;
        for (int k = 2; k >= 0; k--) {
            const double across = x * (2 + k) - 0.1 * k, up = fabs(y * (2 + k));
            on_an_edge |= fabs(remainder(across, 0.5)) < 1e-3 || fabs(up - 1) < 1e-3;
            object = fabs(across) < 1 && up < 1 && (int)(2 * across + 2) % 2 == 0 ? k : object;
        }
        if (on_an_edge)
            continue;
        assert_int_equal(hits[i].object, object);
        if (object >= 0) {
            NEAR(hits[i].t, (2 + object) * sqrt(1 + x * x + y * y), 1e-5);
            NEAR(hits[i].position[0], x * (2 + object), 1e-3);
            assert_true(hits[i].front && (hits[i].triangle < 0) == (method == RP_METHOD_DEPTH));
            count++;
        }
    }
    assert_true(count > 150);
}

static void check_methods(const rp_context_options *options) {
    static rp_hit hits[PIXELS];
    static uint8_t picture[PIXELS][4];
    sheet arrays = make_sheet(60, 0, true);
    rp_mesh *mesh;
    rp_context *context;
    rp_context_info before, after;
    const rp_camera camera = square_camera(SIDE);
    OK(rp_context_create(options, &context));
    for (int round = 0; round < 2; round++) {
        OK(rp_context_describe(context, &before));
        OK(rp_mesh_create(&arrays.desc, &mesh));
        rp_scene *scene = stack_of(mesh, 3);
        for (rp_method method = RP_METHOD_FRMP; method < RP_METHOD_COUNT; method++) {
            if (method == RP_METHOD_REFERENCE)
                continue;
            OK(rp_pick(scene, context, &camera, NULL, PIXELS, &(rp_options){.method = method}, hits));
            check_image(hits, method);
        }
        OK(rp_render(scene, context, &camera, &(rp_triangle_id){1, 7}, 1, picture[0]));
        assert_true(picture[0][2] == 255 && picture[20 * SIDE + 22][0] < 250);
        rp_scene_destroy(scene);
        rp_mesh_release(mesh);
        rp_context_tidy(context);
    }
    OK(rp_context_describe(context, &after));
    assert_int_equal(after.gl_objects, before.gl_objects);
    rp_context_destroy(context);
    free_sheet(&arrays);
}

static void every_method_sees_the_same_image(void **unused) {
    (void)unused;
    check_methods(&(rp_context_options){.glfw_library = glfw_library(), .debug = true});
}

static void and_with_the_limits_lowered(void **unused) {
    (void)unused;
    check_methods(&(rp_context_options){.glfw_library = glfw_library(),
                                        .debug = true,
                                        .max_buffer_bytes = 1 << 16,
                                        .max_target_side = 32,
                                        .step_budget = 16});
}

static void only_a_hit_is_read_back(void **unused) {
    sheet arrays = make_sheet(30, 0, false);
    rp_mesh *mesh;
    rp_context *context;
    rp_profile work;
    rp_hit hit;
    const rp_camera camera = square_camera(SIDE);
    const rp_options options = {.cull = RP_CULL_VIEW, .profile = &work};
    (void)unused;
    OK(rp_context_create(&(rp_context_options){.glfw_library = glfw_library()}, &context));
    OK(rp_mesh_create(&arrays.desc, &mesh));
    rp_scene *scene = stack_of(mesh, 3);
    OK(rp_pick(scene, context, &camera, (double[]){11, 21}, 1, &options,
               &hit)); /* x = -0.85 on the first; past the rest */
    assert_true(hit.object == 0 && work.object_queries == 3 && work.objects_passed == 1 &&
                work.readbacks == 1);
    size_t clusters = 0;
    OK(rp_mesh_count_clusters(mesh, &clusters));
    assert_int_equal(work.cluster_queries, clusters);
    OK(rp_pick(scene, context, &camera, (double[]){1, 1}, 1, &options, &hit));
    assert_true(!hit.hit && work.object_queries == 3 && work.cluster_queries == 0 && work.readbacks == 0);
    rp_context_close(context);
    assert_int_equal(rp_pick(scene, context, &camera, (double[]){11, 21}, 1, NULL, &hit), RP_ERROR_CONTEXT);
    assert_int_equal(rp_pick(scene, NULL, &camera, (double[]){11, 21}, 1, NULL, &hit), RP_ERROR_CONTEXT);
    rp_context_destroy(context);
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
}

/* The sheet's stripes are wide, so that none of these options moves a pixel of the image to another object.
 */
static void methods_with_options_see_that_image_too(void **unused) {
    static rp_hit hits[PIXELS];
    const struct {
        rp_method method;
        rp_method_options options;
    } cases[] = {{RP_METHOD_FRMP, {.intersect = RP_INTERSECT_MOLLER_TRUMBORE}},
                 {RP_METHOD_FRMP, {.space = RP_SPACE_VIEW}},
                 {RP_METHOD_ID_BUFFER, {.barycentric_bits = 8, .depth_format = RP_DEPTH_REVERSED_FLOAT32}},
                 {RP_METHOD_DEPTH,
                  {.depth_format = RP_DEPTH_REVERSED_FLOAT32, .snap_corners = true, .subpixel_bits = 8}}};
    sheet arrays = make_sheet(7, 0, true);
    rp_mesh *mesh;
    rp_context *context;
    const rp_camera camera = square_camera(SIDE);
    (void)unused;
    OK(rp_context_create(&(rp_context_options){.glfw_library = glfw_library()}, &context));
    OK(rp_mesh_create(&arrays.desc, &mesh));
    rp_scene *scene = stack_of(mesh, 3);
    for (size_t i = 0; i < COUNT(cases); i++) {
        rp_gl_profile work = {0};
        const rp_pick_request request = {
            {.method = cases[i].method}, cases[i].options, &work, .count = PIXELS, .hits = hits};
        OK(rp_pick_with(scene, context, &(rp_camera_ex){.base = camera}, &request));
        if (cases[i].options.intersect == RP_INTERSECT_WATERTIGHT) /* the other leaks along the diagonals */
            check_image(hits, cases[i].method);
        assert_int_equal(hits[21 * SIDE + 11].object, 0);
        assert_true(work.draws > 0 && work.bytes_read > 0);
        assert_int_equal(work.object_boxes.count, cases[i].method == RP_METHOD_FRMP ? 3 : 0);
        rp_free(work.object_boxes.items);
        rp_free(work.cluster_boxes.items);
    }
    rp_context_destroy(context);
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
}

static void bad_requests_are_refused(void **unused) {
    rp_hit hit;
    rp_list list = {0};
    const struct {
        rp_pick_request request;
        const char *cause;
    } cases[] = {
        {{.count = 1}, "one of hits"},
        {{.count = 1, .hits = &hit, .drilled = &list}, "one of hits"},
        {{.method_options = {.intersect = RP_INTERSECT_GLSL}}, "glsl must be given"},
        {{.method_options = {.glsl = "bool a;"}}, "only then"},
        {{.method_options = {.intersect = RP_INTERSECT_GLSL, .glsl = "bool ;;("}}, "does not compile"},
        {{.method_options = {.intersect = RP_INTERSECT_GLSL, .glsl = "bool a;"}}, "does not link"},
        {{.method_options = {.depth_format = RP_DEPTH_UNORM16}}, "depth_format is not an option"},
        {{{.method = RP_METHOD_DEPTH}, .method_options = {.barycentric_bits = 8}}, "barycentric_bits is not"},
        {{{.method = RP_METHOD_AUTO}, .method_options = {.space = RP_SPACE_VIEW}}, "space is not"},
        {{{.method = RP_METHOD_DEPTH}, .method_options = {.depth_format = RP_DEPTH_FORMAT_COUNT}}, "enum"},
        {{{.method = RP_METHOD_DEPTH}, .method_options = {.subpixel_bits = 8}}, "needs snap_corners"},
        {{{.method = RP_METHOD_ID_BUFFER}, .method_options = {.barycentric_bits = 9}}, "not 9"}};
    rp_context *context;
    rp_scene *scene;
    const rp_camera camera = square_camera(SIDE);
    (void)unused;
    OK(rp_context_create(&(rp_context_options){.glfw_library = glfw_library()}, &context));
    OK(rp_scene_create(&scene));
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_int_equal(rp_pick_with(scene, context, &(rp_camera_ex){.base = camera}, &cases[i].request),
                         RP_ERROR_VALUE);
        assert_non_null(strstr(rp_last_error(), cases[i].cause));
    }
    OK(rp_pick(scene, context, &camera, NULL, 1, NULL, &hit));
    rp_context_destroy(context);
    rp_scene_destroy(scene);
}

int run_gl_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_method_sees_the_same_image),
        cmocka_unit_test(and_with_the_limits_lowered),
        cmocka_unit_test(only_a_hit_is_read_back),
        cmocka_unit_test(methods_with_options_see_that_image_too),
        cmocka_unit_test(bad_requests_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
