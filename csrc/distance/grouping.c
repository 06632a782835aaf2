#include "distance/grouping.h"

#include "base/disjoint_sets.h"
#include "base/memory.h"
#include "distance/solids.h"

#include <stdlib.h>

/* A boundary is near an object if it enters the object's box, grown by this much of its longest side. It is a
 * threshold, which allows for gaps and overhangs between the parts of a solid. */
#define REACH 0.125
/* A group's volume tells which way it faces only if it is above this much of its area times its longest side.
 * That is 1/6 for a sphere or a cube. Below the threshold, the cones to the holes of a thin shell can
 * outweigh the shell. */
#define SURE_VOLUME 0.05

enum { STEPS_PER_POLL = 1 << 14 };

/* An instance that has an open part. */
typedef struct member {
    const rp_instance *instance;
    uint32_t index;               /* of the instance */
    rp_surface_measures measures; /* in the world */
    rp_box reach;                 /* see REACH */
} member;

/* A member's place in some order: by a coordinate, or by the name of its set. */
typedef struct keyed {
    double key;
    uint32_t member;
} keyed;

typedef struct grouping {
    rp_scene *scene;
    member *members; /* by rising index */
    size_t count;
    uint32_t *parents; /* disjoint sets of members */
    keyed *order;
    uint32_t *runs; /* disjoint sets of places in `order`, counted from its end: see end_of_run */
    size_t steps_since_poll;
} grouping;

static int by_key(const void *left, const void *right) {
    const keyed *a = left, *b = right;
    return a->key != b->key ? RP_COMPARE(a->key, b->key) : RP_COMPARE(a->member, b->member);
}

static rp_status count_steps(grouping *work, size_t steps) {
    work->steps_since_poll += steps;
    if (work->steps_since_poll < STEPS_PER_POLL)
        return RP_OK;
    work->steps_since_poll = 0;
    return rp_poll();
}

/* ---- Members ---- */

/* Takes a vector area to the world. A mirrored instance is not inside out. */
static rp_vec vector_area_to_world(const rp_instance *instance, rp_vec vector_area) {
    return rp_scale(rp_apply_transposed(&instance->inverse, vector_area),
                    fabs(rp_det(&instance->transform.linear)));
}

/* A transform that stretches some directions more than others scales each triangle's area differently. */
static rp_status find_world_area(grouping *work, const rp_instance *instance, double *area) {
    const rp_solid *solid = rp_solid_of(instance);
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    const rp_stretch stretch = rp_stretch_of(&instance->transform.linear);
    if (rp_is_similarity(stretch)) {
        *area = solid->open.measures.area * stretch.most * stretch.most;
        return RP_OK;
    }
    *area = 0;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        RP_TRY(count_steps(work, 1));
        if (!rp_weight_of(solid->winding, row) || rp_patch_kind_of(&solid->open, row) == RP_CLOSED_PATCH)
            continue;
        const rp_triangle triangle = rp_triangle_at(snapshot, row);
        const rp_vec normal = rp_cross(rp_sub(triangle.b, triangle.a), rp_sub(triangle.c, triangle.a));
        *area += rp_length(vector_area_to_world(instance, normal)) / 2;
    }
    return RP_OK;
}

static double longest_side(rp_box box) {
    return rp_max_abs(rp_sub(box.hi, box.lo));
}

static rp_status add_member(grouping *work, uint32_t index) {
    const rp_instance *instance = rp_instance_at(work->scene, index);
    const rp_surface_measures *own = &rp_solid_of(instance)->open.measures;
    member *added = &work->members[work->count++];
    *added = (member){instance, index, rp_no_surface(), rp_empty_box()};
    if (rp_box_is_empty(own->box))
        return RP_OK;
    added->measures.box = rp_transform_box(&instance->transform, own->box);
    added->measures.vector_area = vector_area_to_world(instance, own->vector_area);
    added->measures.volume = own->volume * fabs(rp_det(&instance->transform.linear));
    added->reach = rp_box_pad(added->measures.box, rp_splat(REACH * longest_side(added->measures.box)));
    return find_world_area(work, instance, &added->measures.area);
}

static size_t boundary_length(const member *of) {
    return rp_solid_of(of->instance)->open.boundary_vertices.count;
}

/* In the world. */
static rp_vec boundary_vertex(const member *of, size_t place) {
    const uint32_t *vertices = rp_solid_of(of->instance)->open.boundary_vertices.items;
    return rp_transform_point(&of->instance->transform,
                              rp_vertex_at(of->instance->mesh_ref->snapshot, vertices[place]));
}

/* ---- Merging members ---- */

static bool comes_near(const member *from, const member *to) {
    for (size_t place = 0; place < boundary_length(from); place++)
        if (rp_box_holds(to->reach, boundary_vertex(from, place)))
            return true;
    return false;
}

static bool in_one_set(const grouping *work, size_t place, size_t other_place) {
    return rp_set_of(work->parents, work->order[place].member) ==
           rp_set_of(work->parents, work->order[other_place].member);
}

/* The last place of the run of members, from `place` on, that are all in one set. */
static size_t end_of_run(const grouping *work, size_t place) {
    const size_t last_place = work->count - 1;
    for (;;) {
        const uint32_t from_end = rp_set_of(work->runs, (uint32_t)(last_place - place));
        place = last_place - from_end;
        if (place == last_place || !in_one_set(work, place, place + 1))
            return place;
        rp_merge_sets(work->runs, from_end, from_end - 1);
    }
}

/* Finds the pairs whose boxes overlap by a sweep along the scene's longest axis. It jumps over the runs that
 * have been merged already, so a heap of objects that all count together does not cost all its pairs. */
static rp_status merge_neighbours(grouping *work) {
    const int axis = rp_major_axis(rp_sub(work->scene->box.hi, work->scene->box.lo));
    keyed *order = work->order;
    for (uint32_t i = 0; i < work->count; i++)
        order[i] = (keyed){rp_axis(work->members[i].reach.lo, axis), i};
    qsort(order, work->count, sizeof *order, by_key);
    rp_sets_init(work->runs, work->count);
    for (size_t i = 0; i < work->count; i++) {
        const member *a = &work->members[order[i].member];
        for (size_t j = i + 1; j < work->count && order[j].key <= rp_axis(a->reach.hi, axis); j++) {
            const member *b = &work->members[order[j].member];
            RP_TRY(count_steps(work, 1));
            if (!rp_boxes_overlap(a->reach, b->reach))
                continue;
            if (in_one_set(work, i, j)) {
                j = end_of_run(work, j);
                continue;
            }
            if (comes_near(a, b) && comes_near(b, a))
                rp_merge_sets(work->parents, order[i].member, order[j].member);
            RP_TRY(count_steps(work, boundary_length(a) + boundary_length(b)));
        }
    }
    return RP_OK;
}

typedef struct hashed_vertex {
    uint64_t hash;
    uint32_t member;
} hashed_vertex;

static int by_hash(const void *left, const void *right) {
    return RP_COMPARE(((const hashed_vertex *)left)->hash, ((const hashed_vertex *)right)->hash);
}

/* Breaks up a set, and merges only those of its members whose boundaries share a vertex. */
static rp_status merge_only_touching(grouping *work, const keyed *set, size_t size) {
    size_t total = 0;
    for (size_t i = 0; i < size; i++)
        total += boundary_length(&work->members[set[i].member]);
    hashed_vertex *vertices = rp_alloc(total, sizeof *vertices), *next = vertices;
    if (!vertices)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < size; i++) {
        const member *own = &work->members[set[i].member];
        work->parents[set[i].member] = set[i].member;
        for (size_t place = 0; place < boundary_length(own); place++)
            *next++ = (hashed_vertex){rp_hash_point(boundary_vertex(own, place)), set[i].member};
    }
    qsort(vertices, total, sizeof *vertices, by_hash);
    for (size_t i = 1; i < total; i++)
        if (vertices[i].hash == vertices[i - 1].hash)
            rp_merge_sets(work->parents, vertices[i].member, vertices[i - 1].member);
    rp_free(vertices);
    return rp_poll();
}

/* ---- Judging the sets ---- */

static rp_surface_measures measure_set(const grouping *work, const keyed *set, size_t size) {
    rp_surface_measures whole = rp_no_surface();
    for (size_t i = 0; i < size; i++)
        whole = rp_join_surfaces(&whole, &work->members[set[i].member].measures);
    return whole;
}

/* Calls `visit` with the members of each set, in rising order. */
static rp_status for_each_set(grouping *work, rp_status (*visit)(grouping *, const keyed *set, size_t size)) {
    keyed *order = work->order;
    for (uint32_t i = 0; i < work->count; i++)
        order[i] = (keyed){rp_set_of(work->parents, i), i};
    qsort(order, work->count, sizeof *order, by_key);
    for (size_t first = 0, end; first < work->count; first = end) {
        end = first + 1;
        while (end < work->count && order[end].key == order[first].key)
            end++;
        RP_TRY(visit(work, order + first, end - first));
    }
    return RP_OK;
}

/* A solid may merely stand near the edge of a sheet. It keeps its inside, unless it continues the sheet. */
static rp_status break_up_if_sheet(grouping *work, const keyed *set, size_t size) {
    const rp_surface_measures whole = measure_set(work, set, size);
    return size > 1 && rp_is_sheet(&whole) ? merge_only_touching(work, set, size) : RP_OK;
}

static rp_status begin_group(rp_scene *scene, int sign, bool is_closed) {
    const rp_group group = {rp_empty_box(), scene->terms.count, scene->terms.count, sign, is_closed};
    return rp_list_push(&scene->groups, &group, sizeof group);
}

/* Adds to the group that was begun last. */
static rp_status add_term(rp_scene *scene, uint32_t index, rp_shell *shell) {
    const rp_instance *instance = rp_instance_at(scene, index);
    rp_group *group = (rp_group *)scene->groups.items + (scene->groups.count - 1);
    group->box = rp_box_join(group->box, instance->box);
    group->end++;
    return rp_list_push(&scene->terms, &(rp_term){index, shell}, sizeof(rp_term));
}

static int sign_of_set(const grouping *work, const keyed *set, size_t size,
                       const rp_surface_measures *whole) {
    if (fabs(whole->volume) <= SURE_VOLUME * whole->area * longest_side(whole->box))
        return 0;
    for (size_t i = 0; i < size; i++) {
        const rp_solid *solid = rp_solid_of(work->members[set[i].member].instance);
        if (whole->volume > 0 ? solid->faces_in : solid->faces_out)
            return 0;
    }
    return whole->volume > 0 ? 1 : -1;
}

static rp_status add_sheet(rp_scene *scene, const member *sheet) {
    rp_shell *rest = &rp_solid_of(sheet->instance)->without_sheets;
    RP_TRY(rp_list_push(&scene->sheets, &sheet->index, sizeof sheet->index));
    if (!rest->weights)
        return RP_OK;
    RP_TRY(begin_group(scene, 0, false));
    return add_term(scene, sheet->index, rest);
}

static rp_status add_set(grouping *work, const keyed *set, size_t size) {
    const rp_surface_measures whole = measure_set(work, set, size);
    const bool is_sheet = rp_is_sheet(&whole);
    if (!is_sheet)
        RP_TRY(begin_group(work->scene, sign_of_set(work, set, size, &whole), false));
    for (size_t i = 0; i < size; i++) {
        const member *own = &work->members[set[i].member];
        RP_TRY(is_sheet ? add_sheet(work->scene, own)
                        : add_term(work->scene, own->index, rp_solid_of(own->instance)->winding));
    }
    return RP_OK;
}

static int by_index(const void *left, const void *right) {
    return RP_COMPARE(*(const uint32_t *)left, *(const uint32_t *)right);
}

static rp_status group_open_instances(grouping *work) {
    const rp_list *open = &work->scene->owner->open_instances;
    for (size_t i = 0; i < open->count; i++) {
        const uint32_t index = ((const uint32_t *)open->items)[i];
        if (rp_is_shown(work->scene, rp_instance_at(work->scene, index)))
            RP_TRY(add_member(work, index));
    }
    rp_sets_init(work->parents, work->count);
    RP_TRY(merge_neighbours(work));
    RP_TRY(for_each_set(work, break_up_if_sheet));
    RP_TRY(for_each_set(work, add_set));
    rp_list_sort(&work->scene->sheets, sizeof(uint32_t), by_index);
    return RP_OK;
}

static rp_status add_unorientable_instances(rp_scene *scene) {
    const rp_list *bounded = &scene->owner->bounded_instances;
    for (size_t i = 0; i < bounded->count; i++) {
        const uint32_t index = ((const uint32_t *)bounded->items)[i];
        const rp_instance *instance = rp_instance_at(scene, index);
        const rp_solid *solid = rp_solid_of(instance);
        if (!rp_is_shown(scene, instance) || !solid->parity->closed || !solid->winding->boundary_count)
            continue;
        RP_TRY(begin_group(scene, 0, true));
        RP_TRY(add_term(scene, index, solid->winding));
    }
    return RP_OK;
}

static rp_status build_groups(void *data) {
    rp_scene *scene = data;
    const size_t most = scene->owner->open_instances.count;
    scene->groups.count = 0;
    scene->terms.count = 0;
    scene->sheets.count = 0;
    RP_TRY(add_unorientable_instances(scene));
    if (most == 0)
        return RP_OK;
    grouping work = {.scene = scene, .members = rp_alloc(most, sizeof *work.members)};
    work.parents = work.members ? rp_alloc(most, 2 * sizeof *work.parents) : NULL;
    work.runs = work.parents ? work.parents + most : NULL;
    work.order = work.parents ? rp_alloc(most, sizeof *work.order) : NULL;
    const rp_status status = work.order ? group_open_instances(&work) : RP_ERROR_MEMORY;
    rp_free(work.members);
    rp_free(work.parents);
    rp_free(work.order);
    return status;
}

rp_status rp_scene_update_groups(rp_scene *scene) {
    return rp_build_once(&scene->build_lock, &scene->groups_version, scene->version, build_groups, scene);
}

bool rp_is_on_sheet(const rp_scene *scene, uint32_t instance, size_t row) {
    return scene->sheets.count &&
           bsearch(&instance, scene->sheets.items, scene->sheets.count, sizeof instance, by_index) &&
           rp_patch_kind_of(&rp_solid_of(rp_instance_at(scene, instance))->open, row) == RP_SHEET_PATCH;
}
