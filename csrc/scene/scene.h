/* A scene lives on the host. Queries refer to an object by its index here; indices rise with ids. */
#ifndef RP_SCENE_H
#define RP_SCENE_H

#include "math/camera.h"
#include "scene/mesh.h"

/* A mesh that the scene holds, with the shape that its queries see. */
typedef struct rp_mesh_ref {
    rp_mesh *mesh;
    rp_snapshot *snapshot;
    size_t instance_count;
} rp_mesh_ref;

typedef struct rp_instance {
    rp_box box;            /* in the world */
    rp_mesh_ref *mesh_ref; /* NULL once removed */
    int32_t id;
    bool visible;
    rp_affine transform;
    rp_linear inverse;
} rp_instance;

struct rp_scene {
    rp_lock lock;
    bool closed;
    rp_weak_ref *weak_ref;
    uint64_t serial;
    uint64_t version;        /* rises with every change */
    uint64_t meshes_version; /* rises when the set of shapes changes */
    rp_list instances;       /* rp_instance */
    rp_list mesh_refs;       /* rp_mesh_ref *, by mesh serial */
    size_t removed, meshes_with_holes;
    int64_t next_id;

    /* Up to date between rp_scene_enter and rp_scene_leave: */
    uint64_t deformations;
    rp_box box; /* of what is shown */
    uint64_t box_version;

    uint64_t clustered_version; /* the shape_version for which rp_scene_update_clusters has run */

    /* Up to date after rp_scene_update_bvhs: */
    rp_bvh_topology *topology;
    rp_bvh *bvh;
    uint64_t bvh_version;
};

/* Locks the scene for a query, and catches up with meshes that were deformed. */
rp_status rp_scene_enter(rp_scene *scene);
void rp_scene_leave(rp_scene *scene);
/* rp_mesh_update_clusters, for every shape. */
rp_status rp_scene_update_clusters(rp_scene *scene);
/* Builds or refits the scene's tree and those of its shapes. */
rp_status rp_scene_update_bvhs(rp_scene *scene);
/* Fails with RP_ERROR_KEY if there is no such object. */
rp_status rp_scene_find(const rp_scene *scene, int32_t id, rp_instance **instance);
/* Where the mesh stands in `mesh_refs`, or would. */
size_t rp_mesh_ref_index(const rp_scene *scene, const rp_mesh *mesh);

RP_INLINE const rp_instance *rp_instance_at(const rp_scene *scene, size_t index) {
    return (const rp_instance *)scene->instances.items + index;
}

RP_INLINE bool rp_is_shown(const rp_instance *instance) {
    return instance->visible && !rp_box_is_empty(instance->box);
}

RP_INLINE bool rp_instance_in_frustum(const rp_instance *instance, const rp_frustum *frustum) {
    return rp_is_shown(instance) && rp_frustum_overlaps(frustum, instance->box);
}

RP_INLINE bool rp_cluster_in_frustum(const rp_instance *instance, size_t cluster, const rp_frustum *frustum) {
    const rp_box box = instance->mesh_ref->snapshot->cluster_boxes[cluster];
    return !rp_box_is_empty(box) && rp_frustum_overlaps(frustum, rp_transform_box(&instance->transform, box));
}

/* Every CPU method takes rays into a mesh's coordinates through these, so that all see the same bits. */
RP_INLINE rp_vec rp_origin_to_object(const rp_instance *instance, rp_vec origin) {
    return rp_apply(&instance->inverse, rp_sub(origin, instance->transform.shift));
}

RP_INLINE rp_vec rp_direction_to_object(const rp_instance *instance, rp_vec direction) {
    return rp_apply(&instance->inverse, direction);
}

#endif
