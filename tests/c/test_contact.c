/* Contact and sections through the C interface: their answers, their refusals, and threads that share them.
 */
#include "support.h"

#include <pthread.h>
#include <stdatomic.h>

static rp_scene *scene_of_sheet(uint32_t side, const matrix *places, size_t count) {
    sheet arrays = make_sheet(side, 0, false);
    rp_mesh *mesh;
    rp_scene *scene;
    OK(rp_mesh_create(&arrays.desc, &mesh));
    OK(rp_scene_create(&scene));
    OK(rp_scene_add(scene, mesh, places->at, count, &(int32_t){0}));
    rp_mesh_release(mesh);
    free_sheet(&arrays);
    return scene;
}

/* Stands the sheet up in the plane x = 0.3, between z - 1 and z + 1. */
static matrix upright(double z) {
    return (matrix){{0, 0, -1, 0.3, 0, 1, 0, 0.1, 1, 0, 0, z, 0, 0, 0, 1}};
}

static void poses_give_collisions_and_clearances(void **unused) {
    const matrix origin = shifted(0, 0, 0),
                 poses[] = {upright(0.6), upright(1), upright(1.25), shifted(5, 0, 4)};
    const double expected[] = {0, 0, 0.25, 5};
    rp_scene *a = scene_of_sheet(5, &origin, 1), *b = scene_of_sheet(7, &origin, 1);
    rp_contact nearest[COUNT(poses)];
    bool collides[COUNT(poses)];
    (void)unused;
    OK(rp_clearance(a, b, INFINITY, NULL, &(rp_poses){poses->at, COUNT(poses)}, nearest));
    OK(rp_collides(a, b, 0.3, NULL, &(rp_poses){poses->at, COUNT(poses)}, collides));
    for (size_t i = 0; i < COUNT(poses); i++) {
        assert_true(nearest[i].hit && !nearest[i].nested && collides[i] == (i < 3));
        NEAR(nearest[i].distance, expected[i], 1e-15);
        NEAR(nearest[i].positions[0][0], i < 3 ? 0.3 : 1, 1e-15);
    }
    OK(rp_clearance(a, b, 4.9, NULL, &(rp_poses){poses[3].at, 1}, nearest));
    assert_true(!nearest->hit && nearest->objects[0] == -1 && isinf(nearest->distance));
    rp_scene_destroy(a);
    rp_scene_destroy(b);
}

static void lists_are_appended_to_and_a_refusal_leaves_them(void **unused) {
    const matrix places[] = {shifted(0, 0, 0), upright(0.6), shifted(0, 0, -0.5)};
    rp_scene *scene = scene_of_sheet(1, places, COUNT(places));
    rp_list contacts = {0}, pairs = {0};
    (void)unused;
    OK(rp_contacts(scene, NULL, 0, NULL, &contacts));
    OK(rp_contacts(scene, NULL, 1, &(rp_contact_options){(const int32_t[]){1, 0}, 1, true}, &contacts));
    assert_int_equal(rp_contacts(scene, NULL, -1, NULL, &contacts), RP_ERROR_VALUE);
    assert_int_equal(
        rp_contacts(scene, NULL, 0, &(rp_contact_options){(const int32_t[]){0, 3}, 1, false}, &contacts),
        RP_ERROR_KEY);
    assert_int_equal(rp_contacts(scene, NULL, 0, &(rp_contact_options){.ignore_count = 1}, &contacts),
                     RP_ERROR_VALUE);
    assert_int_equal(rp_collides(scene, scene, 0, NULL, &(rp_poses){.count = 1}, &(bool){false}),
                     RP_ERROR_VALUE);
    assert_int_equal(contacts.count, 3);
    const rp_contact *found = contacts.items;
    const double distances[] = {0, 0.5, 0.1};
    for (int i = 0; i < 3; i++) {
        assert_true(found[i].objects[0] == (i == 2) && found[i].objects[1] == (i ? 2 : 1));
        NEAR(found[i].distance, distances[i], 1e-15);
    }

    /* The sheets cross from y = -0.9 to 1, and a diagonal of each divides that. */
    OK(rp_intersections(scene, NULL, NULL, &pairs));
    assert_int_equal(pairs.count, 3);
    double length = 0;
    for (const rp_intersecting_pair *pair = pairs.items; pair < (rp_intersecting_pair *)pairs.items + 3;
         pair++)
        length += fabs(pair->segment[1][1] - pair->segment[0][1]);
    NEAR(length, 1.9, 1e-15);
    rp_free(contacts.items);
    rp_free(pairs.items);
    rp_scene_destroy(scene);
}

static void a_section_replaces_its_lists_and_a_refusal_empties_them(void **unused) {
    const matrix places[] = {upright(0), upright(1.5)};
    const double point[3] = {0}, up[3] = {0, 0, 2}, offsets[] = {0.7, 2};
    rp_scene *scene = scene_of_sheet(6, places, COUNT(places));
    rp_section section = {0};
    (void)unused;
    for (int round = 0; round < 2; round++) {
        OK(rp_cut_section(scene, point, up, offsets, COUNT(offsets), &section));
        assert_int_equal(section.loops.count, 3);
    }
    const rp_loop *loops = section.loops.items;
    for (int i = 0; i < 3; i++) {
        assert_true(loops[i].plane == (i == 2) && loops[i].object == (i > 0) && !loops[i].closed);
        NEAR(loops[i].length, 2, 1e-14);
        NEAR(((const rp_hit *)section.hits.items)[loops[i].start].position[2], offsets[loops[i].plane],
             1e-15);
    }
    assert_int_equal(loops[2].stop, section.hits.count);
    assert_int_equal(rp_cut_section(scene, point, point, offsets, 1, &section), RP_ERROR_VALUE);
    assert_true(section.loops.count == 0 && section.hits.count == 0 && section.xy.count == 0);
    rp_free(section.loops.items);
    rp_free(section.hits.items);
    rp_free(section.xy.items);
    rp_scene_destroy(scene);
}

typedef struct rivals {
    rp_scene *scenes[2];
    atomic_int next, wrong;
} rivals;

/* Each thread moves one scene, and compares that with the other. So they lock the scenes in opposite orders.
 * The sheets are fine enough for one search to be shared out, and to start again across their slab. */
static void *move_and_compare(void *data) {
    rivals *all = data;
    const int side = all->next++ % 2;
    rp_scene *own = all->scenes[side], *other = all->scenes[!side];
    for (int round = 0; round < 4; round++) {
        const matrix place = shifted(0, 0, side ? 1 + round % 2 : -(round % 2));
        rp_contact nearest;
        all->wrong += rp_scene_set_transforms(own, &(int32_t){0}, 1, place.at) != RP_OK ||
                      rp_clearance(own, other, INFINITY, NULL, NULL, &nearest) != RP_OK ||
                      nearest.distance != fabs(nearest.positions[0][2] - nearest.positions[1][2]) ||
                      nearest.distance != floor(nearest.distance) || fabs(nearest.distance - 2) > 1;
    }
    return NULL;
}

static void threads_compare_two_scenes_both_ways_while_they_change(void **unused) {
    const matrix places[] = {shifted(0, 0, 0), shifted(0, 0, 1)};
    rivals all = {.scenes = {scene_of_sheet(24, &places[0], 1), scene_of_sheet(24, &places[1], 1)}};
    pthread_t threads[4];
    (void)unused;
    rp_set_threads(3);
    for (size_t i = 0; i < COUNT(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, move_and_compare, &all), 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    assert_int_equal(all.wrong, 0);
    rp_scene_destroy(all.scenes[0]);
    rp_scene_destroy(all.scenes[1]);
}

int run_contact_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(poses_give_collisions_and_clearances),
        cmocka_unit_test(lists_are_appended_to_and_a_refusal_leaves_them),
        cmocka_unit_test(a_section_replaces_its_lists_and_a_refusal_empties_them),
        cmocka_unit_test(threads_compare_two_scenes_both_ways_while_they_change)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
