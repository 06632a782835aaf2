/* The public query of sections. A job is one plane and one instance. Jobs are listed in the order of the
 * result, and run in rounds: threads first find each job's loops, and then write them to their places in the
 * result. */
#include "base/memory.h"
#include "base/sorting.h"
#include "mesh/solid.h"
#include "scene/entry.h"
#include "scene/scene_bvh.h"
#include "scene/subset.h"
#include "section/crossing.h"
#include "section/loops.h"

enum {
    JOBS_PER_ROUND = 1 << 12,
    JOBS_PER_THREAD = 2,
    POINTS_PER_THREAD = 1 << 12,
    PLANES_PER_POLL = 1 << 10
};

typedef struct job {
    const rp_instance *instance;
    size_t plane;
    rp_outlines outlines;
    size_t first_loop, first_point; /* in the result */
} job;

typedef struct section_call {
    rp_vec point, normal;
    const double *offsets;
    size_t count;
    rp_section *section;

    /* While it runs: */
    rp_planes planes;
    rp_list crossed; /* the indices of the instances that one plane may cross */
    rp_list jobs;    /* of this round */
    atomic_size_t point_count;
} section_call;

static job *job_at(const section_call *call, size_t index) {
    return (job *)call->jobs.items + index;
}

static rp_status find_loops(void *data, size_t index) {
    section_call *call = data;
    job *own = job_at(call, index);
    RP_TRY(rp_find_outlines(own->instance, &call->planes, rp_level_of(&call->planes, own->plane),
                            &own->outlines));
    const size_t count = own->outlines.points.count;
    if (atomic_fetch_add(&call->point_count, count) + count <= RP_MAX_SECTION_POINTS)
        return RP_OK;
    return RP_FAIL(
        RP_ERROR_VALUE,
        "the section would have more than %d points, which is the limit; ask for fewer planes at a time",
        RP_MAX_SECTION_POINTS);
}

/* ---- Writing the result ---- */

static void write_hit(const job *own, const rp_loop_point *point, double length, rp_hit *hit) {
    const rp_mesh *mesh = own->instance->mesh_ref->mesh;
    *hit = (rp_hit){.hit = true,
                    .front = true,
                    .ray = (int32_t)own->plane,
                    .object = own->instance->id,
                    .part = mesh->part_offsets ? rp_part_of(mesh, point->row) : 0,
                    .triangle = (int32_t)point->row,
                    .t = length,
                    .u = point->u,
                    .v = point->v,
                    .position = {point->position.x, point->position.y, point->position.z},
                    .normal = {point->normal[0], point->normal[1], point->normal[2]}};
}

/* The area is summed over triangles from the loop's first point, so that large coordinates cost no digits. */
static void write_loop(const section_call *call, const job *own, rp_loop *loop) {
    const rp_planes *planes = &call->planes;
    const rp_loop_point *points = own->outlines.points.items;
    rp_hit *hits = (rp_hit *)call->section->hits.items + own->first_point;
    double *xy = (double *)call->section->xy.items + 2 * own->first_point;
    const rp_vec first = points[loop->start].position;
    rp_vec last = first, twice_area = rp_splat(0);
    for (size_t i = (size_t)loop->start; i < (size_t)loop->stop; i++) {
        const rp_vec position = points[i].position;
        loop->length += rp_length(rp_sub(position, last));
        twice_area = rp_add(twice_area, rp_cross(rp_sub(last, first), rp_sub(position, first)));
        last = position;
        write_hit(own, &points[i], loop->length, &hits[i]);
        xy[2 * i] = rp_dot(rp_sub(position, planes->point), planes->axes[0]);
        xy[2 * i + 1] = rp_dot(rp_sub(position, planes->point), planes->axes[1]);
    }
    if (loop->closed)
        loop->length += rp_length(rp_sub(first, last));
    loop->area = loop->closed ? rp_dot(twice_area, planes->normal) / (2 * planes->normal_length) + 0.0 : NAN;
    loop->plane = (int32_t)own->plane;
    loop->object = own->instance->id;
    loop->start += (int32_t)own->first_point;
    loop->stop += (int32_t)own->first_point;
}

static rp_status write_loops(void *data, size_t index) {
    const section_call *call = data;
    const job *own = job_at(call, index);
    for (size_t i = 0; i < own->outlines.loops.count; i++) {
        rp_loop *loop = (rp_loop *)call->section->loops.items + own->first_loop + i;
        *loop = ((const rp_loop *)own->outlines.loops.items)[i];
        write_loop(call, own, loop);
    }
    return RP_OK;
}

static rp_status write_round(section_call *call) {
    rp_section *section = call->section;
    size_t loops = 0, points = 0;
    for (size_t i = 0; i < call->jobs.count; i++) {
        job *own = job_at(call, i);
        own->first_loop = section->loops.count + loops;
        own->first_point = section->hits.count + points;
        loops += own->outlines.loops.count;
        points += own->outlines.points.count;
    }
    if (!rp_list_append(&section->loops, loops, sizeof(rp_loop)) ||
        !rp_list_append(&section->hits, points, sizeof(rp_hit)) ||
        !rp_list_append(&section->xy, points, 2 * sizeof(double)))
        return RP_ERROR_MEMORY;
    const size_t threads_worth_starting = 1 + points / POINTS_PER_THREAD;
    return rp_parallel(call->jobs.count, rp_divide_up(call->jobs.count, threads_worth_starting), write_loops,
                       call);
}

/* ---- Rounds ---- */

static void drop_jobs(section_call *call) {
    for (size_t i = 0; i < call->jobs.count; i++) {
        rp_list_clear(&job_at(call, i)->outlines.loops);
        rp_list_clear(&job_at(call, i)->outlines.points);
    }
    call->jobs.count = 0;
}

static rp_status run_round(section_call *call) {
    if (call->jobs.count == 0)
        return RP_OK;
    RP_TRY(rp_parallel(call->jobs.count, JOBS_PER_THREAD, find_loops, call));
    RP_TRY(write_round(call));
    drop_jobs(call);
    return RP_OK;
}

static rp_status add_jobs(section_call *call, const rp_scene *scene, size_t plane) {
    call->crossed.count = 0;
    RP_TRY(
        rp_list_crossed_instances(scene, &call->planes, rp_level_of(&call->planes, plane), &call->crossed));
    RP_TRY(rp_sort_distinct_keys(&call->crossed));
    for (size_t i = 0; i < call->crossed.count; i++) {
        const job added = {.instance = rp_instance_at(scene, ((const uint64_t *)call->crossed.items)[i]),
                           .plane = plane};
        RP_TRY(rp_update_solid(added.instance->mesh_ref->snapshot));
        RP_TRY(rp_list_push(&call->jobs, &added, sizeof added));
        if (call->jobs.count == JOBS_PER_ROUND)
            RP_TRY(run_round(call));
    }
    return RP_OK;
}

static rp_status cut_scene(rp_scene *scene, void *data) {
    section_call *call = data;
    RP_TRY(rp_refuse_clipped(scene, "sections"));
    RP_TRY(rp_planes_init(&call->planes, call->point, call->normal, call->offsets, call->count));
    rp_store(call->section->axes[0], call->planes.axes[0]);
    rp_store(call->section->axes[1], call->planes.axes[1]);
    RP_TRY(rp_scene_update_bvhs(scene));
    for (size_t plane = 0; plane < call->count; plane++) {
        RP_TRY(add_jobs(call, scene, plane));
        if (plane % PLANES_PER_POLL == PLANES_PER_POLL - 1)
            RP_TRY(rp_poll());
    }
    return run_round(call);
}

static void empty_section(rp_section *section) {
    section->loops.count = 0;
    section->hits.count = 0;
    section->xy.count = 0;
}

rp_status rp_cut_section(rp_scene *scene, const double point[3], const double normal[3],
                         const double *offsets, size_t count, rp_section *section) {
    section_call call = {.point = rp_load(point),
                         .normal = rp_load(normal),
                         .offsets = offsets,
                         .count = count,
                         .section = section};
    empty_section(section);
    const rp_status status = rp_with_scene(scene, cut_scene, &call);
    if (status != RP_OK)
        empty_section(section);
    drop_jobs(&call);
    rp_list_clear(&call.jobs);
    rp_list_clear(&call.crossed);
    return status;
}
