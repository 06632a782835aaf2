/* Makes each allocation of a whole working life fail in turn. The call that it falls in must say so, and then
 * succeed when repeated, with the answers unchanged. The address sanitizer's build shows that nothing leaks
 * on the way. */
#include "support.h"

enum { SIDE = 20, PIXELS = SIDE * SIDE, RAYS = 40 };

static size_t failures;

static bool again(rp_status status) {
    if (status == RP_OK)
        return false;
    assert_int_equal(status, RP_ERROR_MEMORY);
    assert_non_null(strstr(rp_last_error(), "memory"));
    failures++;
    return true;
}

#define SURVIVE(call)                                                                                        \
    while (again(call)) {                                                                                    \
    }

static uint64_t mix(uint64_t sum, const void *data, size_t size) {
    for (size_t i = 0; i < size; i++)
        sum = sum * 1099511628211U + ((const uint8_t *)data)[i];
    return sum;
}

static uint64_t mix_list(uint64_t sum, rp_list *list, size_t size) {
    assert_true(list->count > 0);
    sum = mix(sum, list->items, list->count * size);
    rp_free(list->items);
    *list = (rp_list){0};
    return sum;
}

static uint64_t ask_by_pixel(rp_scene *scene, rp_context *context) {
    static rp_hit hits[PIXELS];
    static uint8_t picture[PIXELS][4];
    const rp_camera camera = square_camera(SIDE);
    const double pixels[] = {10, 10, 3, 10, 19, 19}, lasso[] = {2, 2, 18, 3, 9, 17};
    rp_list list = {0};
    uint64_t sum = 0;
    for (rp_method method = RP_METHOD_FRMP; method < RP_METHOD_AUTO; method++) {
        SURVIVE(
            rp_pick(scene, context, &camera, pixels, 3, &(rp_options){.method = method, .radius = 3}, hits));
        sum = mix(sum, hits, 3 * sizeof *hits);
        if (rp_method_describe(method)->drills) {
            SURVIVE(rp_drill(scene, context, &camera, pixels, 3, &(rp_options){.method = method}, &list));
            sum = mix_list(sum, &list, sizeof(rp_hit));
        }
    }
    rp_gl_profile work = {0};
    const rp_pick_request with_options = {
        .method_options = {.intersect = RP_INTERSECT_MOLLER_TRUMBORE, .space = RP_SPACE_VIEW},
        .gl_profile = &work,
        .xy = pixels,
        .count = 3,
        .hits = hits};
    SURVIVE(rp_pick_with(scene, context, &(rp_camera_ex){.base = camera}, &with_options));
    sum = mix(sum, hits, 3 * sizeof *hits);
    rp_free(work.object_boxes.items);
    rp_free(work.cluster_boxes.items);
    for (int through = 0; through < 2; through++) {
        SURVIVE(rp_select(scene, &camera, &(rp_region){lasso, 3, through, false}, &list));
        sum = mix_list(sum, &list, sizeof(rp_triangle_id));
    }
    static double z[PIXELS];
    SURVIVE(rp_depth_map(scene, context, &camera, &(rp_options){.method = RP_METHOD_AUTO}, z));
    sum = mix(sum, z, sizeof z);
    SURVIVE(rp_render(scene, context, &camera, &(rp_triangle_id){0, 1}, 1, picture[0]));
    return mix(sum, picture, sizeof picture);
}

static uint64_t ask_of_points_and_lines(rp_scene *scene, const sheet *arrays, const sheet *deformed) {
    static uint8_t picture[PIXELS][4];
    const rp_camera camera = square_camera(SIDE);
    const rp_mesh_desc *desc = &arrays->desc;
    const rp_region window = {(const double[]){0, 0, SIDE, SIDE}, 2, false, false};
    rp_mesh *meshes[2];
    int32_t id;
    SURVIVE(rp_points_create(desc->vertices, desc->vertex_count, NULL, &meshes[0]));
    SURVIVE(rp_lines_create(desc->vertices, desc->vertex_count, desc->indices, desc->triangle_count, NULL,
                            &meshes[1]));
    for (int i = 0; i < 2; i++) {
        const matrix place = shifted(0, 0, -1.2 - i);
        SURVIVE(rp_scene_add(scene, meshes[i], (const double *)&place, 1, &id));
    }
    rp_snap_hit snap;
    SURVIVE(rp_snap(scene, &camera, (const double[]){10, 10}, 1, 5, NULL, &snap));
    assert_true(snap.hit);
    SURVIVE(rp_mesh_set_vertices(meshes[0], deformed->desc.vertices, desc->vertex_count));
    rp_list list = {0};
    SURVIVE(rp_select_subpixel(scene, &camera, &window, &list));
    uint64_t sum = mix_list(mix(0, &snap, sizeof snap), &list, sizeof(rp_triangle_id));
    SURVIVE(rp_select_vertices(scene, &camera, &window, NULL, &list));
    const rp_render_options options = {.marks = (const rp_triangle_id[]){{id, -1}, {0, 3}},
                                       .mark_count = 2,
                                       .vertex_marks = list.items,
                                       .vertex_mark_count = list.count / 2};
    SURVIVE(rp_render_ex(scene, &camera, &options, picture[0]));
    sum = mix_list(mix(sum, picture, sizeof picture), &list, sizeof(rp_vertex_id));
    rp_mesh_release(meshes[0]);
    rp_mesh_release(meshes[1]);
    return sum;
}

static uint64_t ask_of_subsets(rp_scene *scene, rp_context *context, rp_mesh *mesh) {
    const rp_camera camera = square_camera(SIDE);
    const matrix place = shifted(0, 0, -9);
    rp_scene *only, *clipped;
    rp_hit hits[2];
    SURVIVE(rp_scene_only(scene, &(int32_t){1}, 1, &only));
    SURVIVE(rp_scene_clipped(only, (double[]){0, 0, 0}, (double[]){0, 1, 0}, &clipped));
    SURVIVE(rp_scene_add_objects(scene, &mesh, place.at, NULL, 1, &(int32_t){0}));
    SURVIVE(rp_pick(clipped, context, &camera, (double[]){10, 8}, 1,
                    &(rp_options){.method = RP_METHOD_GL_BVH}, &hits[0]));
    SURVIVE(rp_pick(only, NULL, &camera, (double[]){10, 8}, 1, &(rp_options){.method = RP_METHOD_CPU_BVH},
                    &hits[1]));
    rp_scene_destroy(only);
    rp_scene_destroy(clipped);
    return mix(0, hits, sizeof hits);
}

static uint64_t live(rp_context *context, const sheet *arrays, const sheet *deformed) {
    static double numbers[RAYS][6];
    const rp_rays rays = random_rays(numbers, RAYS, 4);
    const matrix places[2] = {shifted(0, 0, -2), shifted(0.2, 0, -3)};
    rp_mesh *mesh;
    rp_scene *scene;
    rp_list list = {0};
    bool inside[RAYS];
    SURVIVE(rp_mesh_create(&arrays->desc, &mesh));
    SURVIVE(rp_scene_create(&scene));
    SURVIVE(rp_scene_add(scene, mesh, (const double *)places, 2, &(int32_t){0}));
    uint64_t sum = ask_by_pixel(scene, context);
    SURVIVE(rp_mesh_set_vertices(mesh, deformed->desc.vertices, deformed->desc.vertex_count));
    SURVIVE(rp_cast_all(scene, &rays, RP_FACES_BOTH, &list));
    sum = mix_list(sum, &list, sizeof(rp_hit));
    const rp_camera camera = square_camera(SIDE);
    SURVIVE(rp_sees(scene, &camera, &(rp_rays_ex){.base = rays}, inside));
    sum = mix(sum, inside, sizeof inside);
    SURVIVE(rp_contains(scene, &rays, inside));
    SURVIVE(rp_scene_objects(scene, &list));
    sum = mix_list(mix(sum, inside, sizeof inside), &list, sizeof(rp_object_info));
    sum += ask_of_subsets(scene, context, mesh);
    sum += ask_of_points_and_lines(scene, arrays, deformed);
    SURVIVE(rp_devices(&list));
    rp_free(list.items);
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    return sum;
}

/* Checks the life that has just ended, and arms the next. Returns false once a life has met no failure. */
static bool fail_next_allocation(size_t *nth) {
    const size_t left = rp_fail_allocation(0);
    if (*nth > 0)
        assert_int_equal(failures, left == 0); /* no failure is swallowed */
    if (left > 0)
        return false;
    failures = 0;
    (void)rp_fail_allocation(++*nth);
    return true;
}

static void every_allocation_may_fail(void **unused) {
    sheet arrays = make_sheet(8, 0.1, true), deformed = make_sheet(8, 0.4, true);
    rp_context *context;
    (void)unused;
    arrays.desc.part_offsets = (const uint32_t[]){0, 50, 128};
    arrays.desc.part_count = 2;
    (void)rp_fail_allocation(1);
    SURVIVE(rp_context_create(&(rp_context_options){.glfw_library = glfw_library()}, &context));
    (void)rp_fail_allocation(0);
    const uint64_t expected = live(context, &arrays, &deformed);
    size_t nth = 0;
    while (fail_next_allocation(&nth))
        assert_true(live(context, &arrays, &deformed) == expected);
    assert_true(nth > 100);
    rp_context_destroy(context);
    free_sheet(&arrays);
    free_sheet(&deformed);
}

/* Each triangle of the sheet is stored several times, and a small sheet lies within the box of two large ones
 * that cross. So searches are shared out, leave out copies, and look for nesting. */
static uint64_t live_in_contact(const sheet *arrays) {
    enum { COPIES = 12 };
    const size_t count = 3 * arrays->desc.triangle_count;
    uint32_t *indices = malloc(COPIES * count * sizeof *indices);
    for (size_t i = 0; i < COPIES * count; i++)
        indices[i] = arrays->indices[i % count];
    rp_mesh_desc desc = arrays->desc;
    desc.indices = indices;
    desc.triangle_count *= COPIES;
    const matrix places[] = {shifted(0, 0, 0),
                             shifted(0.3, 0.1, 0),
                             {{0.01, 0, 0, 0, 0, 0.01, 0, 0, 0, 0, 0.01, 0.2, 0, 0, 0, 1}}};
    rp_mesh *mesh;
    rp_scene *scene;
    rp_list list = {0};
    rp_section section = {0};
    SURVIVE(rp_mesh_create(&desc, &mesh));
    SURVIVE(rp_scene_create(&scene));
    SURVIVE(rp_scene_add(scene, mesh, places->at, COUNT(places), &(int32_t){0}));
    SURVIVE(rp_contacts(scene, NULL, 1, &(rp_contact_options){(const int32_t[]){1, 2}, 1, false}, &list));
    uint64_t sum = mix_list(0, &list, sizeof(rp_contact));
    SURVIVE(rp_intersections(scene, NULL, NULL, &list));
    sum = mix_list(sum, &list, sizeof(rp_intersecting_pair));
    SURVIVE(rp_self_intersections(mesh, &list));
    sum = mix_list(sum, &list, sizeof(rp_intersecting_pair));
    SURVIVE(rp_cut_section(scene, (const double[]){0, 0, 0}, (const double[]){1, 0, 0},
                           (const double[]){0, 0.5}, 2, &section));
    sum = mix_list(sum, &section.loops, sizeof(rp_loop));
    sum = mix_list(sum, &section.hits, sizeof(rp_hit));
    sum = mix_list(sum, &section.xy, 2 * sizeof(double));
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free(indices);
    return sum;
}

static void every_allocation_of_contact_and_sections_may_fail(void **unused) {
    sheet arrays = make_sheet(3, 0.4, false);
    (void)unused;
    rp_set_threads(2);
    const uint64_t expected = live_in_contact(&arrays);
    size_t nth = 0;
    while (fail_next_allocation(&nth))
        assert_true(live_in_contact(&arrays) == expected);
    assert_true(nth > 100);
    free_sheet(&arrays);
}

int run_memory_tests(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_allocation_may_fail),
                                       cmocka_unit_test(every_allocation_of_contact_and_sections_may_fail)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
