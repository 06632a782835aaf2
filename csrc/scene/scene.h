/* A scene lives on the host. Queries refer to an object by its index here; indices rise with ids. */
#ifndef RP_SCENE_H
#define RP_SCENE_H

#include "math/camera.h"
#include "scene/mesh.h"

/* A mesh that the scene holds, with the shape that its queries see. */
typedef struct rp_holding {
    rp_mesh *mesh;
    rp_shape *shape;
    size_t users;
} rp_holding;

typedef struct rp_object {
    rp_box box;          /* in the world */
    rp_holding *holding; /* NULL once removed */
    int32_t id;
    bool visible;
    rp_affine map;
    rp_linear inverse;
} rp_object;

struct rp_scene {
    rp_lock lock;
    bool closed;
    rp_token *token;
    uint64_t serial;
    uint64_t version;       /* rises with every change */
    uint64_t shape_version; /* rises when the set of shapes changes */
    rp_list objects;        /* rp_object */
    rp_list holdings;       /* rp_holding *, by mesh serial */
    size_t removed, meshes_with_holes;
    int64_t next_id;

    /* Up to date between rp_scene_enter and rp_scene_leave: */
    uint64_t deformations;
    rp_box box; /* of what is shown */
    uint64_t box_version;

    uint64_t clustered_version; /* the shape_version for which rp_scene_clusters has run */

    /* Up to date after rp_scene_trees: */
    rp_layout *layout;
    rp_tree *tree;
    uint64_t tree_version;
};

/* Locks the scene for a query, and catches up with meshes that were deformed. */
rp_status rp_scene_enter(rp_scene *scene);
void rp_scene_leave(rp_scene *scene);
/* rp_shape_clusters, for every shape. */
rp_status rp_scene_clusters(rp_scene *scene);
/* Builds or refits the scene's tree and those of its shapes. */
rp_status rp_scene_trees(rp_scene *scene);
/* Fails with RP_ERROR_KEY if there is no such object. */
rp_status rp_scene_find(const rp_scene *scene, int32_t id, rp_object **object);
/* Where the mesh stands in `holdings`, or would. */
size_t rp_holding_index(const rp_scene *scene, const rp_mesh *mesh);

RP_INLINE const rp_object *rp_object_at(const rp_scene *scene, size_t index) {
    return (const rp_object *)scene->objects.items + index;
}

RP_INLINE bool rp_is_shown(const rp_object *object) {
    return object->visible && !rp_box_is_empty(object->box);
}

RP_INLINE bool rp_object_in_frustum(const rp_object *object, const rp_frustum *frustum) {
    return rp_is_shown(object) && rp_frustum_meets(frustum, object->box);
}

RP_INLINE bool rp_cluster_in_frustum(const rp_object *object, size_t cluster, const rp_frustum *frustum) {
    const rp_box box = object->holding->shape->boxes[cluster];
    return !rp_box_is_empty(box) && rp_frustum_meets(frustum, rp_place_box(&object->map, box));
}

/* Every CPU method takes rays into a mesh's coordinates through these, so that all see the same bits. */
RP_INLINE rp_vec rp_origin_in(const rp_object *object, rp_vec origin) {
    return rp_apply(&object->inverse, rp_sub(origin, object->map.shift));
}

RP_INLINE rp_vec rp_direction_in(const rp_object *object, rp_vec direction) {
    return rp_apply(&object->inverse, direction);
}

#endif
