/* A scene: instances of meshes, kept on the host. What the public interface calls an object is an instance.
 *
 * Users name an instance by its id. Queries name it by its index in `instances`, and only the final record
 * has the id. Indices rise with ids, so either breaks a tie the same way.
 *
 * A subset is an rp_scene too, so a query need not know which it has. subset.h says how one is filled in. */
#ifndef RP_SCENE_H
#define RP_SCENE_H

#include "camera/camera.h"
#include "math/clipping.h"
#include "mesh/mesh.h"

/* The scene's reference to a mesh, which all its instances of that mesh share. */
typedef struct rp_mesh_ref {
    rp_mesh *mesh;
    rp_snapshot *snapshot; /* the one that queries see; entering the scene replaces it with the latest */
    size_t instance_count;
} rp_mesh_ref;

typedef struct rp_instance {
    rp_box box; /* in the world */
    rp_mesh_ref
        *mesh_ref; /* NULL once the instance is removed, which leaves a gap until the next compaction */
    int32_t id;
    bool visible;
    rp_affine transform; /* from object space, which is the mesh's own coordinates, to the world */
    rp_linear inverse;   /* of its linear part */
} rp_instance;

/* The objects of a subset: only those with these ids, or all but those. A zeroed filter keeps everything. */
typedef struct rp_filter {
    int32_t *ids; /* rising */
    size_t count;
    bool only;
} rp_filter;

struct rp_scene {
    atomic_size_t ref_count; /* its handle, and each of its subsets */
    rp_scene *whole;         /* the scene that this is a subset of; otherwise itself */
    rp_scene *owner; /* whose `instances` these are, and so whose top levels and solids: itself or `whole` */
    rp_filter filter;
    rp_clipping clipping;
    rp_stamp subset_version; /* see rp_update_subset */

    rp_rw_lock lock;       /* queries read, and edits write */
    rp_lock catch_up_lock; /* held by the one query that brings the scene up to date; see entry.c */
    rp_lock build_lock;    /* held by the one that builds a top-level BVH, or the solids */
    bool closed;
    rp_weak_ref *weak_ref;
    uint64_t serial;
    uint64_t version;        /* rises with every change. What is derived from the scene notes its version */
    uint64_t meshes_version; /* rises when a mesh comes, goes or is deformed */
    rp_list instances;       /* rp_instance, by rising id */
    rp_list mesh_refs;       /* rp_mesh_ref *, by rising serial of the mesh */
    size_t removed;          /* how many of `instances` are gaps */
    size_t alpha_tested_meshes, point_line_meshes;
    int64_t next_id;

    /* Brought up to date as a query enters: */
    _Atomic uint64_t deformations; /* rp_deformations, when the snapshots were last seen to be the latest */
    rp_box box;                    /* of the visible instances */
    uint64_t box_version;

    /* By rp_scene_bounds: */
    rp_box bounds;
    rp_stamp bounds_version;

    /* The rest is read through `owner`. By rp_scene_update_clusters: */
    rp_stamp clustered_version; /* a meshes_version */

    /* By rp_scene_update_bvhs: */
    rp_bvh_topology *topology;
    rp_bvh *bvh;
    rp_stamp bvh_version;
    rp_stamp bottom_levels_version; /* a meshes_version */

    /* By rp_scan_instances: how many rays have done without the top level, and at which version. */
    _Atomic uint64_t scanned_rays, scanned_version;

    /* By rp_scene_update_points_and_lines, in the same way: */
    rp_bvh_topology *point_line_topology;
    rp_bvh *point_line_bvh;
    rp_stamp point_line_version;

    /* By rp_scene_update_solids, of the visible instances: */
    size_t closed_count;       /* how many the parity rule sees */
    rp_list open_instances;    /* the uint32_t indices of those that it does not see */
    rp_list bounded_instances; /* and of those that have a boundary, however their triangles are counted */
    rp_stamp solids_version;

    /* By rp_scene_update_groups. These are a subset's own, since leaving an object out changes them: */
    rp_list groups, terms; /* rp_group and rp_term */
    rp_list sheets;        /* the rising uint32_t indices of the instances whose open part is a sheet */
    rp_stamp groups_version;
};

/* Takes the lock of a scene that is no subset, unless the scene is closed. Queries do so through entry.h. */
rp_status rp_scene_lock(rp_scene *scene, bool write);
/* A topology names instances by index, so it is of no use once instances are added or renumbered. */
void rp_forget_topologies(rp_scene *scene);
void rp_mesh_ref_free(rp_mesh_ref *mesh_ref);
/* The error for an edit of a subset. */
rp_status rp_refuse_subset(void);

/* Whether an id is among those of a filter. */
bool rp_filter_names(const rp_filter *filter, int32_t id);

RP_INLINE bool rp_filter_keeps(const rp_filter *filter, int32_t id) {
    return (filter->count && rp_filter_names(filter, id)) == filter->only;
}

RP_INLINE bool rp_is_subset(const rp_scene *scene) {
    return scene->whole != scene;
}

/* All below needs the scene entered, or locked for an edit. */

/* rp_update_clusters, for every mesh. */
rp_status rp_scene_update_clusters(rp_scene *scene);
/* The instance with an id, or the gap that it has left, or NULL. */
rp_instance *rp_look_up(const rp_scene *scene, int32_t id);
/* The instance with an id. Fails with RP_ERROR_KEY if there is none, or a subset leaves it out. */
rp_status rp_scene_find(const rp_scene *scene, int32_t id, rp_instance **instance);
/* The index of a mesh in `mesh_refs`, or where it would be inserted. */
size_t rp_mesh_ref_index(const rp_scene *scene, const rp_mesh *mesh);
/* Compares two rp_triangle_id for qsort: by object, and then by triangle. */
int rp_compare_triangle_ids(const void *left, const void *right);

RP_INLINE const rp_instance *rp_instance_at(const rp_scene *scene, size_t index) {
    RP_ASSERT(index < scene->instances.count);
    return (const rp_instance *)scene->instances.items + index;
}

RP_INLINE rp_mesh_ref *rp_mesh_ref_at(const rp_scene *scene, size_t index) {
    RP_ASSERT(index < scene->mesh_refs.count);
    return ((rp_mesh_ref **)scene->mesh_refs.items)[index];
}

RP_INLINE void rp_update_instance_box(rp_instance *instance) {
    const rp_box box = instance->mesh_ref->snapshot->cull_box;
    instance->box = rp_box_is_empty(box) ? box : rp_transform_box(&instance->transform, box);
}

/* A subset with this few instances of its own has no top level over their triangles, since building one would
 * cost more than a small query does. Queries try each instance in turn. */
RP_INLINE bool rp_lacks_top_level(const rp_scene *scene) {
    return rp_is_subset(scene->owner) && scene->instances.count <= 3;
}

/* Whether a query does best to try each instance in turn. A top level over one instance saves nothing. */
RP_INLINE bool rp_skips_top_level(const rp_scene *scene) {
    return scene->instances.count == 1 || rp_lacks_top_level(scene);
}

/* Whether an instance is one of the scene's objects, hidden or not. */
RP_INLINE bool rp_is_member(const rp_scene *scene, const rp_instance *instance) {
    return instance->mesh_ref && rp_filter_keeps(&scene->filter, instance->id);
}

/* Whether queries see anything of an instance within one of its world boxes. */
RP_INLINE bool rp_shows_box(const rp_scene *scene, const rp_instance *instance, const rp_box *box) {
    if (!instance->visible || rp_box_is_empty(*box))
        return false;
    if (!rp_is_subset(scene))
        return true;
    return rp_filter_keeps(&scene->filter, instance->id) &&
           (!scene->clipping.count || rp_may_keep_box(&scene->clipping, *box));
}

/* False for an instance that is hidden, removed or left out of a subset, or whose mesh has no triangles. */
RP_INLINE bool rp_is_shown(const rp_scene *scene, const rp_instance *instance) {
    return rp_shows_box(scene, instance, &instance->box);
}

/* The world box of an instance's points or segments. It is empty if it has none, or they are not shown. */
RP_INLINE rp_box rp_shown_point_line_box(const rp_scene *scene, const rp_instance *instance) {
    if (!instance->visible || rp_box_is_empty(instance->mesh_ref->snapshot->point_line_box))
        return rp_empty_box();
    const rp_box box = rp_transform_box(&instance->transform, instance->mesh_ref->snapshot->point_line_box);
    return rp_shows_box(scene, instance, &box) ? box : rp_empty_box();
}

RP_INLINE bool rp_instance_in_frustum(const rp_scene *scene, const rp_instance *instance,
                                      const rp_frustum *frustum) {
    const bool in_frustum =
        instance->visible && !rp_box_is_empty(instance->box) && rp_frustum_overlaps(frustum, instance->box);
    return in_frustum && rp_is_shown(scene, instance);
}

/* Whether the scene's clip planes keep a point in an instance's object space. */
RP_INLINE bool rp_shows_point(const rp_scene *scene, const rp_instance *instance, rp_vec point) {
    return !scene->clipping.count || rp_keeps_point(&scene->clipping, &instance->transform, point);
}

/* The same for the segment between two of its vertices. It narrows `range`, as rp_keeps_segment does. */
RP_INLINE bool rp_shows_segment(const rp_scene *scene, const rp_instance *instance, size_t from, size_t to,
                                double range[2]) {
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    return !scene->clipping.count ||
           rp_keeps_segment(&scene->clipping, &instance->transform, rp_vertex_at(snapshot, from),
                            rp_vertex_at(snapshot, to), range);
}

RP_INLINE bool rp_cluster_in_frustum(const rp_instance *instance, size_t cluster, const rp_frustum *frustum) {
    const rp_box box = instance->mesh_ref->snapshot->cluster_boxes[cluster];
    return !rp_box_is_empty(box) && rp_frustum_overlaps(frustum, rp_transform_box(&instance->transform, box));
}

/* Every method takes rays into object space through these two, so that all of them test the same bits. */
RP_INLINE rp_vec rp_origin_to_object(const rp_instance *instance, rp_vec origin) {
    return rp_apply(&instance->inverse, rp_sub(origin, instance->transform.translation));
}

RP_INLINE rp_vec rp_direction_to_object(const rp_instance *instance, rp_vec direction) {
    return rp_apply(&instance->inverse, direction);
}

#endif
