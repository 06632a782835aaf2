/* The hit records of points that the caller names: by a triangle and its weights, or by a snap. */
#include "base/float_mode.h"
#include "scene/entry.h"
#include "surface/point_records.h"

typedef struct request {
    const rp_camera_frame *camera; /* may be NULL */
    const rp_snap_hit *snaps;
    rp_hit *hits;
    size_t count;
} request;

/* Sets the part, the position and the normal from the triangle and the weights. */
static void place_on_triangle(const rp_instance *instance, rp_hit *hit) {
    rp_surface_triangle triangle;
    const bool has_area = rp_prepare_surface_triangle(instance, (uint32_t)hit->triangle, &triangle);
    rp_hit placed;
    rp_fill_surface_point(&placed, 0, &triangle, (rp_point){hit->u, hit->v});
    hit->part = placed.part;
    memcpy(hit->position, placed.position, sizeof hit->position);
    rp_store_floats(hit->normal, has_area ? triangle.normal : rp_splat(0));
}

static rp_status update_hits(rp_scene *scene, void *data) {
    const request *work = data;
    for (size_t i = 0; i < work->count; i++) {
        rp_hit *hit = &work->hits[i];
        if (!hit->hit || hit->triangle < 0)
            continue;
        rp_instance *instance;
        RP_TRY(rp_scene_find(scene->whole, hit->object, &instance));
        if ((size_t)hit->triangle >= instance->mesh_ref->mesh->triangle_count)
            return RP_FAIL(RP_ERROR_VALUE, "hit %zu names triangle %d, which object %d does not have", i,
                           hit->triangle, hit->object);
        place_on_triangle(instance, hit);
    }
    return RP_OK;
}

rp_status rp_update_hits(rp_scene *scene, rp_hit *hits, size_t count) {
    if (count && !hits)
        return RP_FAIL(RP_ERROR_VALUE, "hits is NULL");
    return rp_with_scene(scene, update_hits, &(request){.hits = hits, .count = count});
}

/* Adds a weight to the first corner that is this vertex. Returns false if no corner is. */
static bool weigh_corner(const uint32_t corners[3], size_t count, int32_t vertex, double weight,
                         double weights[3]) {
    for (size_t i = 0; i < count; i++)
        if ((int64_t)corners[i] == vertex) {
            weights[i] += weight;
            return true;
        }
    return false;
}

/* The weights of a snap on the corners of its triangle, segment or point. Returns false if the mesh has no
 * such primitive, or if the snap's vertices are not among its corners. */
static bool find_weights(const rp_mesh *mesh, const rp_snap_hit *snap, double weights[3]) {
    const size_t rows = mesh->point_line_count ? mesh->point_line_count : mesh->triangle_count;
    if (snap->primitive < 0 || (size_t)snap->primitive >= rows)
        return false;
    uint32_t corners[3];
    const size_t count = (size_t)rp_vertices_of(mesh, (size_t)snap->primitive, corners);
    if (snap->other < 0)
        return weigh_corner(corners, count, snap->index, 1, weights);
    return weigh_corner(corners, count, snap->index, 1 - snap->u, weights) &&
           weigh_corner(corners, count, snap->other, snap->u, weights);
}

/* This goes by the vertices and not by the weights, so that a snap to a vertex is that vertex exactly. */
static rp_vec position_of(const rp_instance *instance, const rp_snap_hit *snap) {
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    rp_vec own = rp_vertex_at(snapshot, (size_t)snap->index);
    if (snap->other >= 0)
        own = rp_lerp(own, rp_vertex_at(snapshot, (size_t)snap->other), snap->u);
    return rp_transform_point(&instance->transform, own);
}

static bool faces_camera(const rp_camera_frame *camera, const rp_hit *hit, rp_vec position) {
    const rp_vec normal = {hit->normal[0], hit->normal[1], hit->normal[2]};
    const rp_vec along_ray = camera->perspective ? rp_sub(position, camera->eye) : camera->from_world.row[2];
    return rp_dot(normal, along_ray) < 0;
}

static rp_status record_snap(const rp_scene *scene, const request *work, size_t index) {
    const rp_snap_hit *snap = &work->snaps[index];
    rp_hit *hit = &work->hits[index];
    *hit = rp_miss_record((int32_t)index);
    if (!snap->hit)
        return RP_OK;
    rp_instance *instance;
    RP_TRY(rp_scene_find(scene->whole, snap->object, &instance));
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    double weights[3] = {0};
    if (!find_weights(mesh, snap, weights))
        return RP_FAIL(RP_ERROR_VALUE,
                       "snap %zu does not belong to object %d, which has no primitive %d with its vertices",
                       index, snap->object, snap->primitive);
    const rp_vec position = position_of(instance, snap);
    hit->hit = true;
    hit->object = snap->object;
    hit->t = snap->t;
    if (!mesh->point_line_count) {
        hit->triangle = snap->primitive;
        hit->u = weights[1];
        hit->v = weights[2];
        place_on_triangle(instance, hit);
        hit->front = !work->camera || faces_camera(work->camera, hit, position);
    }
    hit->position[0] = position.x;
    hit->position[1] = position.y;
    hit->position[2] = position.z;
    return RP_OK;
}

static rp_status record_snaps(rp_scene *scene, void *data) {
    const request *work = data;
    for (size_t i = 0; i < work->count; i++)
        RP_TRY(record_snap(scene, work, i));
    return RP_OK;
}

rp_status rp_hits_of_snaps(rp_scene *scene, const rp_camera_ex *camera, const rp_snap_hit *snaps,
                           size_t count, rp_hit *hits) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_hits_of_snaps(scene, camera, snaps, count, hits));
    if (count > RP_MAX_RAYS || (count && !(snaps && hits)))
        return RP_FAIL(RP_ERROR_VALUE, "snaps and hits must be arrays of at most %d records", RP_MAX_RAYS);
    rp_camera_frame frame;
    if (camera)
        RP_TRY(rp_camera_frame_init(&frame, camera));
    return rp_with_scene(scene, record_snaps, &(request){camera ? &frame : NULL, snaps, hits, count});
}
