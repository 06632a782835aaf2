/* Editing scenes. Each edit checks all its input before it changes anything. */
#include "scene/scene.h"

#include "base/memory.h"
#include "base/system.h"

static rp_status lock_open(rp_scene *scene) {
    RP_TRY(rp_lock_acquire(&scene->lock));
    if (!scene->closed)
        return RP_OK;
    rp_lock_release(&scene->lock);
    return RP_FAIL(RP_ERROR_VALUE, "the scene is closed");
}

static rp_status begin_edit(rp_scene *scene) {
    RP_TRY(lock_open(scene));
    rp_defer_fork();
    return RP_OK;
}

static rp_status end_edit(rp_scene *scene, rp_status status) {
    scene->version += status == RP_OK;
    rp_allow_fork();
    rp_lock_release(&scene->lock);
    return status;
}

RP_INLINE void fit_object(rp_object *object) {
    const rp_box box = object->holding->shape->box;
    object->box = rp_box_is_empty(box) ? box : rp_place_box(&object->map, box);
}

static void forget_layout(rp_scene *scene) {
    rp_layout_free(scene->layout);
    scene->layout = NULL;
}

static void free_holding(rp_holding *holding) {
    rp_shape_release(holding->shape);
    rp_mesh_release(holding->mesh);
    rp_free(holding);
}

rp_status rp_scene_create(rp_scene **scene) {
    rp_token *token = rp_token_create();
    *scene = token ? rp_alloc(1, sizeof **scene) : NULL;
    if (!*scene) {
        rp_token_release(token);
        return RP_ERROR_MEMORY;
    }
    **scene = (rp_scene){.token = token, .serial = rp_next_serial(), .version = 1, .shape_version = 1};
    return RP_OK;
}

static void close_locked(rp_scene *scene) {
    rp_defer_fork();
    if (!scene->closed) {
        scene->closed = true;
        for (size_t i = 0; i < scene->holdings.count; i++)
            free_holding(((rp_holding **)scene->holdings.items)[i]);
        rp_list_clear(&scene->holdings);
        rp_list_clear(&scene->objects);
        forget_layout(scene);
        rp_tree_free(scene->tree);
        rp_token_expire(scene->token);
    }
    (void)end_edit(scene, RP_OK);
}

rp_status rp_scene_close(rp_scene *scene) {
    RP_TRY(rp_lock_acquire(&scene->lock));
    close_locked(scene);
    return RP_OK;
}

void rp_scene_destroy(rp_scene *scene) {
    if (scene)
        close_locked(scene); /* nobody else is left to hold the lock */
    rp_free(scene);
}

static void follow_deformations(rp_scene *scene) {
    bool changed = false;
    scene->deformations = rp_deformations();
    for (size_t i = 0; i < scene->holdings.count; i++) {
        rp_holding *holding = ((rp_holding **)scene->holdings.items)[i];
        rp_shape *old = holding->shape;
        holding->shape = rp_shape_acquire(holding->mesh);
        changed |= holding->shape != old;
        rp_shape_release(old);
    }
    rp_object *objects = scene->objects.items;
    for (size_t i = 0; changed && i < scene->objects.count; i++)
        if (objects[i].holding)
            fit_object(&objects[i]);
    scene->version += changed;
    scene->shape_version += changed;
}

rp_status rp_scene_enter(rp_scene *scene) {
    RP_TRY(lock_open(scene));
    if (scene->deformations == rp_deformations() && scene->box_version == scene->version)
        return RP_OK;
    rp_defer_fork();
    if (scene->deformations != rp_deformations())
        follow_deformations(scene);
    if (scene->box_version != scene->version) {
        rp_box box = rp_empty_box();
        for (size_t i = 0; i < scene->objects.count; i++)
            if (rp_object_at(scene, i)->visible)
                box = rp_box_join(box, rp_object_at(scene, i)->box);
        scene->box = box;
        scene->box_version = scene->version;
    }
    rp_allow_fork();
    return RP_OK;
}

rp_status rp_scene_clusters(rp_scene *scene) {
    rp_holding **holdings = scene->holdings.items;
    for (size_t i = 0; scene->clustered_version != scene->shape_version && i < scene->holdings.count; i++) {
        RP_TRY(rp_shape_clusters(holdings[i]->mesh, holdings[i]->shape));
        RP_TRY(rp_poll());
    }
    scene->clustered_version = scene->shape_version;
    return RP_OK;
}

void rp_scene_leave(rp_scene *scene) {
    rp_lock_release(&scene->lock);
}

/* Finds removed objects too, until they are swept out. */
static rp_object *look_up(const rp_scene *scene, int32_t id) {
    rp_object *objects = scene->objects.items;
    size_t low = 0, high = scene->objects.count;
    if (id >= 0 && (size_t)id < high && objects[id].id == id)
        return &objects[id];
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (objects[middle].id == id)
            return &objects[middle];
        if (objects[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

rp_status rp_scene_find(const rp_scene *scene, int32_t id, rp_object **object) {
    *object = look_up(scene, id);
    return *object && (*object)->holding ? RP_OK : RP_FAIL(RP_ERROR_KEY, "the scene has no object %d", id);
}

static rp_status check_ids(const rp_scene *scene, const int32_t *ids, size_t count) {
    const bool no_gaps = scene->removed == 0 && scene->objects.count == (size_t)scene->next_id;
    rp_object *object;
    for (size_t i = 0; i < count; i++)
        if (!no_gaps || ids[i] < 0 || ids[i] >= scene->next_id)
            RP_TRY(rp_scene_find(scene, ids[i], &object));
    return RP_OK;
}

static rp_status check_transforms(const double *transforms, size_t count) {
    for (size_t row = 0; row < count; row++) {
        const char *fault = rp_affine_fault(transforms + 16 * row);
        if (fault)
            return count == 1 ? RP_FAIL(RP_ERROR_VALUE, "transform %s", fault)
                              : RP_FAIL(RP_ERROR_VALUE, "transforms row %zu %s", row, fault);
    }
    return RP_OK;
}

static void place(rp_object *object, const double matrix[16]) {
    const rp_affine map = rp_load_affine(matrix);
    object->map = map;
    object->inverse = rp_inverse(&map.linear);
    fit_object(object);
}

size_t rp_holding_index(const rp_scene *scene, const rp_mesh *mesh) {
    rp_holding **holdings = scene->holdings.items;
    size_t low = 0, high = scene->holdings.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (holdings[middle]->mesh->serial < mesh->serial)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static rp_holding *hold(rp_scene *scene, rp_mesh *mesh) {
    if (!rp_list_reserve(&scene->holdings, 1, sizeof(rp_holding *)))
        return NULL;
    const size_t index = rp_holding_index(scene, mesh);
    rp_holding **at = (rp_holding **)scene->holdings.items + index;
    if (index < scene->holdings.count && (*at)->mesh == mesh)
        return *at;
    rp_holding *holding = rp_alloc(1, sizeof *holding);
    if (!holding)
        return NULL;
    mesh->holders++;
    *holding = (rp_holding){.mesh = mesh, .shape = rp_shape_acquire(mesh)};
    memmove(at + 1, at, (scene->holdings.count++ - index) * sizeof(rp_holding *));
    scene->shape_version++;
    scene->meshes_with_holes += mesh->solid != NULL;
    return *at = holding;
}

static void let_go(rp_scene *scene, rp_holding *holding) {
    if (--holding->users)
        return;
    const size_t index = rp_holding_index(scene, holding->mesh);
    rp_holding **at = (rp_holding **)scene->holdings.items + index;
    memmove(at, at + 1, (--scene->holdings.count - index) * sizeof(rp_holding *));
    scene->shape_version++;
    scene->meshes_with_holes -= holding->mesh->solid != NULL;
    free_holding(holding);
}

static rp_status add(rp_scene *scene, rp_mesh *mesh, const double *transforms, size_t count,
                     int32_t *first_id) {
    if (count > (size_t)(RP_MAX_OBJECTS - scene->next_id))
        return RP_FAIL(RP_ERROR_VALUE, "a scene can hand out at most %d object ids", RP_MAX_OBJECTS);
    *first_id = (int32_t)scene->next_id;
    if (count == 0)
        return RP_OK;
    rp_object *objects = rp_list_reserve(&scene->objects, count, sizeof *objects);
    if (!objects)
        return RP_ERROR_MEMORY;
    RP_TRY(check_transforms(transforms, count));
    rp_holding *holding = hold(scene, mesh);
    if (!holding)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++) {
        objects[i].holding = holding;
        objects[i].id = (int32_t)scene->next_id++;
        objects[i].visible = true;
        place(&objects[i], transforms + 16 * i);
    }
    holding->users += count;
    scene->objects.count += count;
    forget_layout(scene);
    return RP_OK;
}

rp_status rp_scene_add(rp_scene *scene, rp_mesh *mesh, const double *transforms, size_t count,
                       int32_t *first_id) {
    RP_TRY(begin_edit(scene));
    return end_edit(scene, add(scene, mesh, transforms, count, first_id));
}

rp_status rp_scene_next_id(rp_scene *scene, int64_t *next_id) {
    RP_TRY(lock_open(scene));
    *next_id = scene->next_id;
    rp_lock_release(&scene->lock);
    return RP_OK;
}

rp_status rp_scene_skip_ids(rp_scene *scene, int64_t next_id) {
    RP_TRY(begin_edit(scene));
    if (next_id < scene->next_id || next_id > RP_MAX_OBJECTS)
        return end_edit(scene, RP_FAIL(RP_ERROR_VALUE, "the next id must lie from %lld to %d",
                                       (long long)scene->next_id, RP_MAX_OBJECTS));
    scene->next_id = next_id;
    return end_edit(scene, RP_OK);
}

static rp_status move(rp_scene *scene, const int32_t *ids, size_t count, const double *transforms) {
    RP_TRY(check_ids(scene, ids, count));
    RP_TRY(check_transforms(transforms, count));
    for (size_t i = 0; i < count; i++) {
        rp_object *object;
        RP_TRY(rp_scene_find(scene, ids[i], &object));
        place(object, transforms + 16 * i);
    }
    return RP_OK;
}

rp_status rp_scene_set_transforms(rp_scene *scene, const int32_t *ids, size_t count,
                                  const double *transforms) {
    RP_TRY(begin_edit(scene));
    return end_edit(scene, move(scene, ids, count, transforms));
}

rp_status rp_scene_set_visible(rp_scene *scene, const int32_t *ids, size_t count, const bool *visible) {
    RP_TRY(begin_edit(scene));
    const rp_status status = check_ids(scene, ids, count);
    rp_object *object;
    for (size_t i = 0; status == RP_OK && i < count; i++)
        if (rp_scene_find(scene, ids[i], &object) == RP_OK)
            object->visible = visible[i];
    return end_edit(scene, status);
}

/* Removed objects stay as gaps until they are half of all, so that removing one by one takes linear time. */
static void sweep(rp_scene *scene) {
    rp_object *objects = scene->objects.items;
    size_t kept = 0;
    for (size_t i = 0; i < scene->objects.count; i++)
        if (objects[i].holding)
            objects[kept++] = objects[i];
    scene->objects.count = kept;
    scene->removed = 0;
    forget_layout(scene);
}

rp_status rp_scene_remove(rp_scene *scene, const int32_t *ids, size_t count) {
    RP_TRY(begin_edit(scene));
    const rp_status status = check_ids(scene, ids, count);
    for (size_t i = 0; status == RP_OK && i < count; i++) {
        rp_object *object = look_up(scene, ids[i]);
        if (!object || !object->holding)
            continue; /* named twice */
        let_go(scene, object->holding);
        *object = (rp_object){.box = rp_empty_box(), .id = object->id};
        scene->removed++;
    }
    if (2 * scene->removed > scene->objects.count)
        sweep(scene);
    return end_edit(scene, status);
}
