/* The forms of the ray queries that take an rp_rays_ex or an rp_fields, the queries by z, and data at hits.
 */
#include "support.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

/* Three flat sheets, at z = -2, -3 and -4. */
static int make_scene(void **state) {
    sheet arrays = make_sheet(4, 0, false);
    rp_mesh *mesh;
    OK(rp_mesh_create(&arrays.desc, &mesh));
    *state = stack_of(mesh, 3);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
    return 0;
}

static int destroy_scene(void **state) {
    rp_scene_destroy(*state);
    return 0;
}

static const double DOWN[3] = {0, 0, -1};

static void hits_are_the_origins_of_the_next_rays(void **state) {
    const double origins[2][3] = {{0.3, 0.1, 0}, {9, 0, 0}};
    rp_hit first[2], second[2];
    rp_rays_ex rays = {
        .base = {.count = 2, .origins = {origins, sizeof *origins, false}, .directions = {.data = DOWN}}};
    OK(rp_cast_ex(*state, NULL, &rays, NULL, first));
    rays.base.origins = (rp_array){(const char *)first + offsetof(rp_hit, position), sizeof *first, false};
    rays.leave = true;
    assert_int_equal(rp_cast_ex(*state, NULL, &rays, NULL, second), RP_ERROR_VALUE);
    rays.skip_invalid = true;
    OK(rp_cast_ex(*state, NULL, &rays, NULL, second));
    assert_true(second[0].object == 1 && second[0].t == 1 && !second[1].hit);

    rp_list all = {0};
    OK(rp_cast_all_ex(*state, &rays, RP_FACES_BOTH, false, &all));
    assert_int_equal(all.count, 2);
    rp_free(all.items);
}

static void only_the_chosen_fields_are_written(void **state) {
    const double origins[2][3] = {{0.3, 0.1, 1}, {9, 0, 0}};
    const rp_rays_ex rays = {
        .base = {.count = 2, .origins = {origins, sizeof *origins, false}, .directions = {.data = DOWN}}};
    struct {
        double t;
        int32_t object, mine;
    } found[2] = {{.mine = 7}, {.mine = 8}};
    OK(rp_cast_fields(*state, NULL, &rays, NULL,
                      &(rp_fields){.t = &found->t, .object = &found->object, .stride = sizeof *found}));
    assert_true(found[0].t == 3 && found[0].object == 0 && found[0].mine == 7);
    assert_true(isinf(found[1].t) && found[1].object == -1 && found[1].mine == 8);
}

static void a_camera_sees_the_first_sheet_at_one_z(void **state) {
    const rp_camera camera = square_camera(9);
    const double points[3][3] = {{0.3, 0.1, -2}, {0.3, 0.1, -3}, {0, 0, 1}};
    double z[9][9], point[3];
    bool seen[3];
    OK(rp_sees(*state, &camera,
               &(rp_rays_ex){.base = {.count = 3, .origins = {points, sizeof *points, false}}}, seen));
    assert_true(seen[0] && !seen[1] && !seen[2]);
    OK(rp_depth_map(*state, NULL, &camera, &(rp_options){.method = RP_METHOD_AUTO}, z[0]));
    NEAR(z[3][5], 2, 1e-14);
    assert_true(isinf(z[0][0]));
    OK(rp_camera_unproject_z(&camera, (const double[]){5, 3}, &z[3][5], 1, point));
    NEAR(point[0], 4.0 / 9, 1e-14);
    NEAR(point[1], 4.0 / 9, 1e-14);
}

typedef struct meeting {
    rp_scene *scene;
    atomic_int inside, met;
} meeting;

static _Thread_local bool arrived;

/* Reads a ray from inside a query, and waits there, for 10 seconds at most, until another query is inside
 * too. */
static void read_and_wait(const void *source, size_t row, size_t count, rp_ray_row *out) {
    meeting *both = *(meeting *const *)source;
    (void)row, (void)count;
    *out = (rp_ray_row){.origin = {0.3, 0.1, 0}, .direction = {0, 0, -1}, .t_max = INFINITY};
    if (arrived)
        return;
    arrived = true;
    both->inside++;
    for (int i = 0; i < 10000 && both->inside < 2; i++)
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    both->met += both->inside == 2;
}

static void *cast_and_wait(void *data) {
    meeting *both = data;
    rp_hit hit;
    const rp_rays_ex rays = {.base.count = 1, .read = read_and_wait, .source = &both};
    return rp_cast_ex(both->scene, NULL, &rays, NULL, &hit) == RP_OK && hit.t == 2 ? data : NULL;
}

static void two_queries_are_inside_one_scene_at_once(void **state) {
    meeting both = {.scene = *state};
    pthread_t threads[2];
    void *result;
    for (int i = 0; i < 2; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, cast_and_wait, &both), 0);
    for (int i = 0; i < 2; i++) {
        pthread_join(threads[i], &result);
        assert_non_null(result);
    }
    assert_int_equal(both.met, 2);
}

static void data_is_read_at_hits(void **unused) {
    sheet arrays = make_sheet(4, 0, false);
    const double origins[2][3] = {{0.5, 0.25, 0}, {9, 0, 0}};
    const uint8_t texels[2][4] = {{0, 0, 0, 255}, {255, 0, 0, 255}};
    rp_mesh *mesh;
    rp_hit hits[2];
    double values[2][4];
    (void)unused;
    OK(rp_mesh_create(&arrays.desc, &mesh));
    rp_scene *scene = stack_of(mesh, 1);
    OK(rp_cast(
        scene, NULL,
        &(rp_rays){.count = 2, .origins = {origins, sizeof *origins, false}, .directions = {.data = DOWN}},
        NULL, hits));
    const rp_fields fields = {.object = &hits->object,
                              .triangle = &hits->triangle,
                              .u = (double *)((char *)hits + offsetof(rp_hit, u)),
                              .v = (double *)((char *)hits + offsetof(rp_hit, v)),
                              .stride = sizeof *hits};
    double(*uv)[2] = calloc(arrays.desc.vertex_count, sizeof *uv);
    for (size_t i = 0; uv && i < arrays.desc.vertex_count; i++)
        uv[i][0] = arrays.vertices[3 * i];
    rp_mesh_data data = {.mesh = mesh, .attribute = {uv, RP_PER_VERTEX, RP_FLOAT64, 2}};
    OK(rp_interpolate(scene, &(rp_interpolation){RP_REALS, 2, &data, 1}, &fields, 2, values));
    assert_true(values[0][0] == 0.5 && isnan(values[0][2]));
    assert_int_equal(rp_interpolate(scene, &(rp_interpolation){RP_INTEGERS, 2, &data, 1}, &fields, 2, values),
                     RP_ERROR_VALUE);

    rp_material material = {.color = {0.5, 1, 1, 1}, .texels = texels[0], .width = 2, .height = 1};
    data = (rp_mesh_data){.mesh = mesh,
                          .uv = data.attribute,
                          .materials = &material,
                          .material_count = 1,
                          .material_indices = &(uint32_t){0}};
    OK(rp_interpolate(NULL, &(rp_interpolation){RP_COLORS, 4, &data, 1}, &fields, 2, values));
    assert_true(values[0][0] == 0.25 && values[0][3] == 1 && isnan(values[1][0]));
    material.wraps[0] = RP_WRAP_MIRROR_NEAREST + 1;
    assert_int_equal(rp_interpolate(NULL, &(rp_interpolation){RP_COLORS, 4, &data, 1}, &fields, 2, values),
                     RP_ERROR_VALUE);
    material.wraps[0] = RP_WRAP_MIRROR_NEAREST;
    OK(rp_interpolate(NULL, &(rp_interpolation){RP_COLORS, 4, &data, 1}, &fields, 2, values));
    assert_true(values[0][0] == 0.5 * texels[1][0] / 255);
    for (size_t nth = 2; nth <= 3; nth++) { /* the table of meshes, and then the normals */
        (void)rp_fail_allocation(nth);
        const rp_status status =
            rp_interpolate(scene, &(rp_interpolation){RP_NORMALS, 3, &data, 1}, &fields, 1, values);
        assert_int_equal(status, nth == 2 ? RP_ERROR_MEMORY : RP_OK);
    }
    (void)rp_fail_allocation(0);
    assert_true(values[0][2] == 1);
    free(uv);
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
}

int run_ray_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_queries_are_inside_one_scene_at_once),
        cmocka_unit_test(hits_are_the_origins_of_the_next_rays),
        cmocka_unit_test(only_the_chosen_fields_are_written),
        cmocka_unit_test(data_is_read_at_hits),
        cmocka_unit_test(a_camera_sees_the_first_sheet_at_one_z),
    };
    return cmocka_run_group_tests(tests, make_scene, destroy_scene);
}
