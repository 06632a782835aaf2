#include "support.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { RAYS = 5000, SIDE = 48 };

static double numbers[RAYS][6];
static rp_hit truth[RAYS], hits[RAYS];

static void every_kernel_and_thread_count_gives_the_reference(void **unused) {
    sheet arrays = make_sheet(12, 0.3, true);
    rp_mesh *mesh;
    (void)unused;
    OK(rp_mesh_create(&arrays.desc, &mesh));
    rp_scene *scene = stack_of(mesh, 3);
    const rp_rays rays = random_rays(numbers, RAYS, 2);
    const rp_camera camera = square_camera(SIDE);
    static rp_hit image[(size_t)SIDE * SIDE];
    OK(rp_cast(scene, NULL, &rays, &(rp_options){.method = RP_METHOD_REFERENCE}, truth));
    OK(rp_pick(scene, NULL, &camera, NULL, COUNT(image), &(rp_options){.method = RP_METHOD_REFERENCE},
               image));
    for (const char *const *kernel = rp_kernels(); *kernel; kernel++)
        for (unsigned threads = 1; threads <= 4; threads += 3) {
            OK(rp_set_kernel(*kernel));
            rp_set_threads(threads);
            OK(rp_cast(scene, NULL, &rays, NULL, hits));
            assert_memory_equal(hits, truth, sizeof hits);
            OK(rp_pick(scene, NULL, &camera, NULL, COUNT(image), &(rp_options){.method = RP_METHOD_CPU_BVH},
                       hits));
            assert_memory_equal(hits, image, sizeof image);
        }
    OK(rp_set_kernel(NULL));
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
}

static void each_crossing_through_a_corner_counts_once(void **unused) {
    sheet arrays = make_sheet(100, 0.3, false);
    rp_mesh *mesh;
    rp_scene *scene;
    rp_list crossings = {0};
    const double down[3] = {0, 0, -1};
    (void)unused;
    rp_set_threads(4);
    OK(rp_mesh_create(&arrays.desc, &mesh));
    OK(rp_scene_create(&scene));
    OK(rp_scene_add(scene, mesh, shifted(0, 0, -2).at, 1, &(int32_t){0}));
    const rp_rays rays = {
        .count = arrays.desc.vertex_count, .origins = arrays.desc.vertices, .directions = {down, 0, false}};
    OK(rp_cast_all(scene, &rays, RP_FACES_BOTH, &crossings));
    assert_int_equal(crossings.count, rays.count);
    for (size_t i = 0; i < crossings.count; i++) {
        assert_int_equal(((rp_hit *)crossings.items)[i].ray, i);
        NEAR(((rp_hit *)crossings.items)[i].t, 2, 1e-15);
    }
    rp_free(crossings.items);
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
}

static void a_bad_index_is_found_wherever_threads_divide_the_rows(void **unused) {
    static const size_t places[] = {0, (1 << 17) - 1, 1 << 17, 6 * 300 * 300 - 1};
    sheet arrays = make_sheet(300, 0, false);
    (void)unused;
    rp_set_threads(3);
    for (size_t i = 0; i < COUNT(places); i++) {
        rp_mesh *mesh;
        arrays.indices[places[i]] = (uint32_t)arrays.desc.vertex_count;
        assert_int_equal(rp_mesh_create(&arrays.desc, &mesh), RP_ERROR_VALUE);
        arrays.indices[places[i]] = 0;
    }
    free_sheet(&arrays);
}

typedef struct crowd {
    rp_mesh *mesh;
    rp_scene *scenes[2];
    sheet poses[2];
    atomic_int next, wrong;
} crowd;

/* The sheet is at z = 0 or 0.25 in its mesh, and placed at -2 or -2.5; any mixture of those within a call is
 * wrong. */
static void *meddle(void *data) {
    crowd *all = data;
    const int role = all->next++;
    rp_scene *scene = all->scenes[role % 2];
    const double origins[2][3] = {{-0.5, 0.1, 0}, {0.5, 0.3, 0}}, down[3] = {0, 0, -1};
    const rp_rays rays = {
        .count = 2, .origins = {origins, sizeof origins[0], false}, .directions = {down, 0, false}};
    for (int round = 0; round < 12; round++) {
        const rp_mesh_desc *pose = &all->poses[round % 2].desc;
        rp_hit found[2] = {0};
        all->wrong += role < 2 ? rp_mesh_set_vertices(all->mesh, pose->vertices, pose->vertex_count) != RP_OK
                               : rp_scene_set_transforms(scene, &(int32_t){0}, 1,
                                                         shifted(0, 0, -2 - 0.5 * (round % 2)).at) != RP_OK;
        /* The first casts after an edit scan the instances, and the later ones need the top level. */
        for (int cast = 0; cast < 6; cast++)
            all->wrong += rp_cast(scene, NULL, &rays, NULL, found) != RP_OK ||
                          fabs(found[0].t - found[1].t) > 1e-12 || fabs(found[0].t - 2.125) > 0.38 ||
                          fabs(remainder(found[0].t, 0.25)) > 1e-12;
    }
    return NULL;
}

static void threads_share_meshes_and_scenes(void **unused) {
    crowd all = {.poses = {make_sheet(190, 0, false), make_sheet(190, 0, false)}};
    pthread_t threads[4];
    (void)unused;
    rp_set_threads(3);
    for (size_t i = 0; i < all.poses[1].desc.vertex_count; i++)
        all.poses[1].vertices[3 * i + 2] = 0.25;
    OK(rp_mesh_create(&all.poses[0].desc, &all.mesh));
    for (int i = 0; i < 2; i++)
        all.scenes[i] = stack_of(all.mesh, 2);
    for (size_t i = 0; i < COUNT(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, meddle, &all), 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(all.wrong, 0);
    rp_mesh_release(all.mesh);
    for (int i = 0; i < 2; i++) {
        rp_scene_destroy(all.scenes[i]);
        free_sheet(&all.poses[i]);
    }
}

/* ---- What is built on first use ---- */

enum { MAX_SIDE = 128, MAX_CORNERS = 6 * MAX_SIDE * MAX_SIDE, SCENES = 2, ASKERS = 4, PICTURE_SIDE = 9 };
enum { TRIANGLES, POINTS, LINES, KINDS };

/* A square of side 2 around (0, 0, -2), turned about y. It is there as triangles, points and lines. Two
 * scenes share those meshes, so that the scenes' locks and the meshes' are both needed. */
typedef struct square {
    rp_mesh *meshes[KINDS];
    rp_scene *scenes[SCENES];
    uint32_t side, corner_count; /* it has 2 * side^2 triangles, which share no corners */
    double normal[3];
} square;

/* Each triangle is shrunk by a hair, so that all edges are boundary, and winding numbers need multipoles. */
static rp_array turn_square(square *shape, double angle) {
    static double corners[MAX_CORNERS][3];
    sheet flat = make_sheet(shape->side, 0, false);
    for (size_t i = 0; i < shape->corner_count; i++) {
        const double *own = flat.vertices + 3 * (size_t)flat.indices[i];
        const double *next = flat.vertices + 3 * (size_t)flat.indices[i - i % 3 + (i + 1) % 3];
        const double x = own[0] + 1e-7 * (next[0] - own[0]);
        corners[i][0] = x * cos(angle);
        corners[i][1] = own[1] + 1e-7 * (next[1] - own[1]);
        corners[i][2] = -x * sin(angle);
    }
    free_sheet(&flat);
    memcpy(shape->normal, (double[3]){sin(angle), 0, cos(angle)}, sizeof shape->normal);
    return (rp_array){corners, sizeof *corners, false};
}

static square make_square(uint32_t side) {
    static uint32_t indices[MAX_CORNERS];
    const uint32_t count = 6 * side * side;
    square shape = {.side = side, .corner_count = count};
    const rp_array corners = turn_square(&shape, 0.3);
    for (uint32_t i = 0; i < count; i++)
        indices[i] = i;
    const rp_mesh_desc desc = {
        .vertices = corners, .vertex_count = count, .indices = indices, .triangle_count = count / 3};
    OK(rp_mesh_create(&desc, &shape.meshes[TRIANGLES]));
    OK(rp_points_create(corners, count, NULL, &shape.meshes[POINTS]));
    OK(rp_lines_create(corners, count, indices, count / 2, NULL, &shape.meshes[LINES]));
    for (size_t i = 0; i < SCENES; i++) {
        OK(rp_scene_create(&shape.scenes[i]));
        for (int kind = 0; kind < KINDS; kind++)
            OK(rp_scene_add(shape.scenes[i], shape.meshes[kind], shifted(0, 0, -2).at, 1, &(int32_t){0}));
    }
    return shape;
}

static void deform_square(square *shape) {
    const rp_array corners = turn_square(shape, -0.5);
    for (int kind = 0; kind < KINDS; kind++)
        OK(rp_mesh_set_vertices(shape->meshes[kind], corners, shape->corner_count));
}

static void free_square(square *shape) {
    for (size_t i = 0; i < SCENES; i++)
        rp_scene_destroy(shape->scenes[i]);
    for (int kind = 0; kind < KINDS; kind++)
        rp_mesh_release(shape->meshes[kind]);
}

/* A question runs queries on one of the square's scenes, and says whether their answers are right. */
typedef bool (*question)(const square *shape, rp_scene *scene);

/* From 1 behind its middle, the square is a face of a cube, and so takes up a sixth of all directions. */
static bool ask_winding(const square *shape, rp_scene *scene) {
    const double behind[3] = {-shape->normal[0], 0, -2 - shape->normal[2]};
    const rp_rays_ex point = {.base = {.count = 1, .origins = {.data = behind}}};
    double number, distance;
    if (rp_winding_number(scene, &point, &number) != RP_OK || fabs(number - 1.0 / 6) > 1e-3)
        return false;
    return rp_signed_distance(scene, &point, &distance) == RP_OK && fabs(distance - 1) < 1e-6;
}

static const rp_rays_ex EYE = {.base = {.count = 1, .origins = {.data = (const double[3]){0}}}};

static bool ask_parity(const square *shape, rp_scene *scene) {
    bool inside;
    int32_t left_out;
    (void)shape;
    return rp_contains_by(scene, &EYE, RP_RULE_PARITY, &inside, &left_out) == RP_OK && !inside &&
           left_out == TRIANGLES;
}

static bool ask_closest(const square *shape, rp_scene *scene) {
    rp_hit hit;
    return rp_closest(scene, &EYE, &hit) == RP_OK && fabs(hit.t - 2 * shape->normal[2]) < 1e-6;
}

static bool ask_smooth_normal(const square *shape, rp_scene *scene) {
    const rp_mesh_data data = {.mesh = shape->meshes[TRIANGLES]};
    const rp_interpolation what = {.quantity = RP_NORMALS, .width = 3, .meshes = &data, .mesh_count = 1};
    int32_t object = TRIANGLES, triangle = 7;
    double u = 0.2, v = 0.3, normal[3];
    const rp_fields fields = {.object = &object, .triangle = &triangle, .u = &u, .v = &v};
    return rp_interpolate(scene, &what, &fields, 1, normal) == RP_OK &&
           fabs(normal[0] - shape->normal[0]) + fabs(normal[2] - shape->normal[2]) < 1e-9;
}

static bool ask_clusters(const square *shape, rp_scene *scene) {
    size_t count;
    bool closed;
    (void)scene;
    if (rp_mesh_count_clusters(shape->meshes[TRIANGLES], &count) != RP_OK || count < 2)
        return false;
    return rp_mesh_read(shape->meshes[TRIANGLES], &(rp_mesh_arrays){.closed = &closed}) == RP_OK && !closed;
}

/* Points and lines have a vertex in the middle of the square, which is in the middle of the picture. */
static bool ask_snap(const square *shape, rp_scene *scene) {
    const rp_camera camera = square_camera(PICTURE_SIDE);
    const double middle[2] = {(PICTURE_SIDE - 1) / 2.0, (PICTURE_SIDE - 1) / 2.0};
    const rp_snap_options options = {.through = true, .skip_triangles = true};
    rp_snap_hit hit;
    (void)shape;
    return rp_snap(scene, &camera, middle, 1, 0.1, &options, &hit) == RP_OK && hit.hit &&
           fabs(hit.position[0]) + fabs(hit.position[1]) + fabs(hit.position[2] + 2) < 1e-6;
}

static bool ask_picture(const square *shape, rp_scene *scene) {
    const rp_camera camera = square_camera(PICTURE_SIDE);
    const rp_render_options options = {.point_size = 1, .line_width = 1, .transparent = true};
    uint8_t rgba[PICTURE_SIDE][PICTURE_SIDE][4];
    (void)shape;
    return rp_render_ex(scene, &camera, &options, &rgba[0][0][0]) == RP_OK &&
           rgba[PICTURE_SIDE / 2][PICTURE_SIDE / 2][3] == 255 && rgba[0][0][3] == 0;
}

typedef struct race {
    const square *shape;
    question ask;
    atomic_int arrived, wrong;
} race;

static void *ask_when_all_have_arrived(void *data) {
    race *all = data;
    const int place = all->arrived++;
    while (all->arrived < ASKERS)
        sched_yield();
    all->wrong += !all->ask(all->shape, all->shape->scenes[place % SCENES]);
    return NULL;
}

static void ask_at_once(const square *shape, question ask) {
    race all = {.shape = shape, .ask = ask};
    pthread_t threads[ASKERS];
    for (size_t i = 0; i < ASKERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, ask_when_all_have_arrived, &all), 0);
    for (size_t i = 0; i < ASKERS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(all.wrong, 0);
}

static void ask_in_turn(const square *shape, question ask) {
    for (size_t i = 0; i < ASKERS; i++)
        assert_true(ask(shape, shape->scenes[i % SCENES]));
}

/* The square has to be so fine that the other threads arrive while the first is still building. */
typedef struct trial {
    question ask;
    uint32_t side;
} trial;

static const trial TRIALS[] = {
    {ask_winding, 32},  {ask_parity, 32}, {ask_closest, 32}, {ask_smooth_normal, MAX_SIDE},
    {ask_clusters, 64}, {ask_snap, 32},   {ask_picture, 32}};

static void ask_fresh_and_deformed(void (*ask_all)(const square *, question), trial what) {
    square shape = make_square(what.side);
    ask_all(&shape, what.ask);
    deform_square(&shape);
    ask_all(&shape, what.ask);
    free_square(&shape);
}

static void threads_race_to_the_first_use_of_a_mesh(void **unused) {
    (void)unused;
    rp_set_threads(3);
    for (size_t i = 0; i < COUNT(TRIALS); i++)
        ask_fresh_and_deformed(ask_at_once, TRIALS[i]);
}

static size_t count_allocations(void (*ask_all)(const square *, question), trial what) {
    const size_t never = 1 << 30;
    (void)rp_fail_allocation(never);
    ask_fresh_and_deformed(ask_all, what);
    return never - rp_fail_allocation(0);
}

/* Two threads that both build a thing, and publish it atomically, make no data race. But they allocate more
 * than they would in turn. This is a test of its own, since counting synchronises the threads, and so could
 * hide a race from the thread sanitizer. */
static void racing_threads_build_each_thing_once(void **unused) {
    (void)unused;
    rp_set_threads(1);
    for (size_t i = 0; i < COUNT(TRIALS); i++)
        assert_int_equal(count_allocations(ask_at_once, TRIALS[i]),
                         count_allocations(ask_in_turn, TRIALS[i]));
}

/* ---- Interrupts ---- */

static bool always(void *calls) {
    return ++*(int *)calls;
}

static void the_hook_stops_a_long_call(void **unused) {
    sheet arrays = make_sheet(100, 0.3, false);
    rp_mesh *mesh;
    int calls = 0;
    (void)unused;
    rp_set_threads(3);
    OK(rp_mesh_create(&arrays.desc, &mesh));
    rp_scene *scene = stack_of(mesh, 1000); /* 10^11 tests */
    const rp_rays rays = random_rays(numbers, RAYS, 3);
    rp_set_interrupt_hook(always, &calls);
    assert_int_equal(rp_cast(scene, NULL, &rays, &(rp_options){.method = RP_METHOD_REFERENCE}, hits),
                     RP_ERROR_INTERRUPTED);
    rp_set_interrupt_hook(NULL, NULL);
    assert_int_equal(calls, 1);
    OK(rp_cast(scene, NULL, &rays, NULL, hits));
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
}

int run_cpu_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_and_thread_count_gives_the_reference),
        cmocka_unit_test(each_crossing_through_a_corner_counts_once),
        cmocka_unit_test(a_bad_index_is_found_wherever_threads_divide_the_rows),
        cmocka_unit_test(threads_share_meshes_and_scenes),
        cmocka_unit_test(threads_race_to_the_first_use_of_a_mesh),
        cmocka_unit_test(racing_threads_build_each_thing_once),
        cmocka_unit_test(the_hook_stops_a_long_call),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    rp_set_threads(0);
    return failures;
}
