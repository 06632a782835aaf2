/* Subsets through the C interface: their answers, their lifetime, and threads that use them during edits. */
#include "support.h"

#include <pthread.h>

enum { SHEETS = 12, ROUNDS = 150 };

static rp_scene *make_stack(void) {
    sheet arrays = make_sheet(4, 0, false);
    rp_mesh *mesh;
    rp_scene *scene;
    OK(rp_mesh_create(&arrays.desc, &mesh));
    OK(rp_scene_create(&scene));
    for (int i = 0; i < SHEETS; i++) {
        const matrix place = shifted(0, 0, -1 - i);
        OK(rp_scene_add(scene, mesh, place.at, 1, &(int32_t){0}));
    }
    rp_mesh_release(mesh);
    free_sheet(&arrays);
    return scene;
}

static const double ORIGIN[3] = {0.1, 0.3, 0}, DOWN[3] = {0, 0, -1};
static const rp_rays_ex RAY = {
    .base = {.count = 1, .origins = {ORIGIN, 0, false}, .directions = {DOWN, 0, false}}};

/* -2 if the cast fails. */
static int32_t first_object(rp_scene *scene) {
    rp_hit hit;
    return rp_cast_ex(scene, NULL, &RAY, NULL, &hit) == RP_OK ? hit.object : -2;
}

static void subsets_combine_and_outlive_their_scenes_handle(void **unused) {
    rp_scene *scene = make_stack(), *without, *only, *clipped;
    (void)unused;
    OK(rp_scene_without(scene, (int32_t[]){1, 0, 1}, 3, &without));
    OK(rp_scene_only(without, (int32_t[]){7, 1, 3}, 3, &only));
    OK(rp_scene_clipped(only, (double[]){0, 0, -5}, DOWN, &clipped));
    rp_scene_destroy(scene);
    assert_int_equal(first_object(without), 2);
    rp_scene_destroy(without);
    assert_int_equal(first_object(only), 3);
    rp_scene_destroy(only);
    assert_int_equal(first_object(clipped), 7);
    const rp_subset_info info = rp_subset_describe(clipped);
    assert_true(info.only && info.id_count == 2 && info.ids[0] == 3 && info.ids[1] == 7);
    assert_true(info.plane_count == 1 && info.planes[0][2] == -5 && info.planes[0][5] == -1);
    assert_int_equal(rp_closest(clipped, &RAY, &(rp_hit){0}), RP_ERROR_VALUE);
    rp_scene_destroy(clipped);
}

static void a_subset_cannot_be_edited(void **unused) {
    rp_scene *scene = make_stack(), *subset;
    (void)unused;
    assert_int_equal(rp_scene_only(scene, &(int32_t){SHEETS}, 1, &subset), RP_ERROR_KEY);
    assert_null(subset);
    OK(rp_scene_without(scene, NULL, 0, &subset));
    assert_int_equal(rp_scene_remove(subset, &(int32_t){0}, 1), RP_ERROR_VALUE);
    assert_int_equal(rp_scene_close(subset), RP_ERROR_VALUE);
    assert_int_equal(first_object(subset), 0);
    OK(rp_scene_close(scene));
    assert_int_equal(first_object(subset), -2);
    rp_scene_destroy(subset);
    rp_scene_destroy(scene);
}

static void a_failed_selection_leaves_its_list_empty(void **unused) {
    rp_scene *scene = make_stack();
    const rp_camera camera = square_camera(8), no_camera = {0};
    const double corners[] = {0, 0, 7, 7}, not_finite[] = {0, 0, NAN, 7};
    const rp_region good = {corners, 2, false, false};
    const rp_region bad[] = {{corners, 1, false, false}, {not_finite, 2, false, false}};
    rp_list ids = {0};
    (void)unused;
    for (size_t fault = 0; fault < 4; fault++) {
        OK(rp_select(scene, &camera, &good, &ids));
        assert_true(ids.count > 0);
        const rp_status status =
            fault < 3
                ? rp_select(scene, fault < 2 ? &camera : &no_camera, fault < 2 ? &bad[fault] : &good, &ids)
                : rp_select_vertices(scene, &camera, &(rp_region){corners, 2, false, true}, NULL, &ids);
        assert_int_equal(status, RP_ERROR_VALUE);
        assert_int_equal(ids.count, 0);
    }
    rp_free(ids.items);
    rp_scene_destroy(scene);
}

typedef struct user {
    rp_scene *scene, *shared[2];
    int32_t own;
    int wrong;
} user;

/* Asks two subsets that all threads share and new ones of its own, and moves the last sheet. */
static void *use_subsets(void *data) {
    user *self = data;
    for (int round = 0; round < ROUNDS; round++) {
        const matrix place = shifted(0, 0, -SHEETS - round);
        rp_scene *own = NULL;
        self->wrong += rp_scene_set_transforms(self->scene, &(int32_t){SHEETS - 1}, 1, place.at) != RP_OK;
        self->wrong +=
            rp_scene_only(self->scene, &self->own, 1, &own) != RP_OK || first_object(own) != self->own;
        self->wrong += first_object(self->shared[0]) != 1;
        self->wrong += first_object(self->shared[1]) != 5;
        self->wrong +=
            rp_contains_by(self->shared[round % 2], &RAY, RP_RULE_DEFAULT, &(bool){false}, NULL) != RP_OK;
        self->wrong += rp_scene_bounds(self->shared[round % 2], (double[6]){0}) != RP_OK;
        rp_scene_destroy(own);
    }
    return NULL;
}

static void threads_use_subsets_while_the_scene_changes(void **unused) {
    user all = {.scene = make_stack()}, users[4];
    pthread_t threads[COUNT(users)];
    (void)unused;
    OK(rp_scene_without(all.scene, &(int32_t){0}, 1, &all.shared[0]));
    OK(rp_scene_only(all.scene, (int32_t[]){5, SHEETS - 1}, 2, &all.shared[1]));
    for (size_t i = 0; i < COUNT(users); i++) {
        users[i] = all;
        users[i].own = (int32_t)i;
        assert_int_equal(pthread_create(&threads[i], NULL, use_subsets, &users[i]), 0);
    }
    for (size_t i = 0; i < COUNT(users); i++) {
        assert_int_equal(pthread_join(threads[i], NULL), 0);
        assert_int_equal(users[i].wrong, 0);
    }
    rp_scene_destroy(all.shared[0]);
    rp_scene_destroy(all.shared[1]);
    rp_scene_destroy(all.scene);
}

int run_subset_tests(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(subsets_combine_and_outlive_their_scenes_handle),
                                       cmocka_unit_test(a_subset_cannot_be_edited),
                                       cmocka_unit_test(a_failed_selection_leaves_its_list_empty),
                                       cmocka_unit_test(threads_use_subsets_while_the_scene_changes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
