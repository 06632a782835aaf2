/* Locking and editing scenes. Each edit checks all its input before it changes anything. */
#include "scene/scene.h"

#include "base/float_mode.h"
#include "base/memory.h"
#include "base/system.h"
#include "bvh/refit.h"
#include "bvh/topology.h"

static rp_status lock_open(rp_scene *scene, bool write) {
    RP_TRY(rp_rw_lock_acquire(&scene->lock, write));
    if (!scene->closed)
        return RP_OK;
    rp_rw_lock_release(&scene->lock, write);
    return RP_FAIL(RP_ERROR_VALUE, "the scene is closed");
}

static rp_status begin_edit(rp_scene *scene) {
    RP_TRY(lock_open(scene, true));
    rp_defer_fork();
    return RP_OK;
}

static rp_status end_edit(rp_scene *scene, rp_status status) {
    scene->version += status == RP_OK;
    rp_allow_fork();
    rp_rw_lock_release(&scene->lock, true);
    return status;
}

RP_INLINE void update_box(rp_instance *instance) {
    const rp_box box = instance->mesh_ref->snapshot->cull_box;
    instance->box = rp_box_is_empty(box) ? box : rp_transform_box(&instance->transform, box);
}

/* A topology names instances by index, so it is of no use once instances are added or renumbered. */
static void forget_topology(rp_scene *scene) {
    rp_bvh_topology_free(scene->topology);
    rp_bvh_topology_free(scene->point_line_topology);
    scene->topology = scene->point_line_topology = NULL;
}

static void free_mesh_ref(rp_mesh_ref *mesh_ref) {
    rp_snapshot_release(mesh_ref->snapshot);
    rp_mesh_release(mesh_ref->mesh);
    rp_free(mesh_ref);
}

rp_status rp_scene_create(rp_scene **scene) {
    rp_weak_ref *weak_ref = rp_weak_ref_create();
    *scene = weak_ref ? rp_alloc(1, sizeof **scene) : NULL;
    if (!*scene) {
        rp_weak_ref_release(weak_ref);
        return RP_ERROR_MEMORY;
    }
    **scene = (rp_scene){.weak_ref = weak_ref, .serial = rp_next_serial(), .version = 1, .meshes_version = 1};
    return RP_OK;
}

static void close_locked(rp_scene *scene) {
    rp_defer_fork();
    if (!scene->closed) {
        scene->closed = true;
        for (size_t i = 0; i < scene->mesh_refs.count; i++)
            free_mesh_ref(((rp_mesh_ref **)scene->mesh_refs.items)[i]);
        rp_list_clear(&scene->mesh_refs);
        rp_list_clear(&scene->instances);
        forget_topology(scene);
        rp_bvh_free(scene->bvh);
        rp_bvh_free(scene->point_line_bvh);
        rp_weak_ref_expire(scene->weak_ref);
    }
    (void)end_edit(scene, RP_OK);
}

rp_status rp_scene_close(rp_scene *scene) {
    RP_TRY(rp_rw_lock_acquire(&scene->lock, true));
    close_locked(scene);
    return RP_OK;
}

void rp_scene_destroy(rp_scene *scene) {
    if (scene)
        close_locked(scene); /* no other thread may use the scene now, so the lock is not taken */
    rp_free(scene);
}

static void follow_deformations(rp_scene *scene) {
    bool changed = false;
    scene->deformations = rp_deformations();
    for (size_t i = 0; i < scene->mesh_refs.count; i++) {
        rp_mesh_ref *mesh_ref = ((rp_mesh_ref **)scene->mesh_refs.items)[i];
        rp_snapshot *old = mesh_ref->snapshot;
        mesh_ref->snapshot = rp_mesh_acquire_snapshot(mesh_ref->mesh);
        changed |= mesh_ref->snapshot != old;
        rp_snapshot_release(old);
    }
    rp_instance *instances = scene->instances.items;
    for (size_t i = 0; changed && i < scene->instances.count; i++)
        if (instances[i].mesh_ref)
            update_box(&instances[i]);
    scene->version += changed;
    scene->meshes_version += changed;
}

/* The scene is locked for reading. A deformation of some other scene's mesh leaves it up to date. */
static bool is_up_to_date(rp_scene *scene) {
    const uint64_t deformations = rp_deformations();
    rp_mesh_ref **mesh_refs = scene->mesh_refs.items;
    if (scene->deformations != deformations) {
        for (size_t i = 0; i < scene->mesh_refs.count; i++)
            if (rp_mesh_describe(mesh_refs[i]->mesh).version != mesh_refs[i]->snapshot->serial)
                return false;
        scene->deformations = deformations;
    }
    return scene->box_version == scene->version;
}

/* Locks the scene for reading if it is up to date, and otherwise leaves it unlocked. */
static rp_status try_to_enter(rp_scene *scene, bool *entered) {
    RP_TRY(lock_open(scene, false));
    *entered = is_up_to_date(scene);
    if (!*entered)
        rp_scene_leave(scene);
    return RP_OK;
}

static rp_status catch_up_and_enter(rp_scene *scene) {
    RP_TRY(lock_open(scene, true));
    rp_defer_fork();
    if (scene->deformations != rp_deformations())
        follow_deformations(scene);
    rp_box box = rp_empty_box();
    for (size_t i = 0; i < scene->instances.count; i++)
        if (rp_instance_at(scene, i)->visible)
            box = rp_box_join(box, rp_instance_at(scene, i)->box);
    scene->box = box;
    scene->box_version = scene->version;
    rp_allow_fork();
    rp_rw_lock_downgrade(&scene->lock);
    return RP_OK;
}

/* Catching up needs the lock for writing. If several queries find the scene out of date, one catches up and
 * the others then look again. Were they all to ask for writing, each would wait for the whole of the one
 * before. */
rp_status rp_scene_enter(rp_scene *scene) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_scene_enter(scene));
    bool entered = false;
    RP_TRY(try_to_enter(scene, &entered));
    if (entered)
        return RP_OK;
    RP_TRY(rp_lock_acquire(&scene->catch_up_lock));
    rp_status status = try_to_enter(scene, &entered);
    if (status == RP_OK && !entered)
        status = catch_up_and_enter(scene);
    rp_lock_release(&scene->catch_up_lock);
    return status;
}

rp_status rp_scene_update_clusters(rp_scene *scene) {
    rp_mesh_ref **mesh_refs = scene->mesh_refs.items;
    for (size_t i = 0; scene->clustered_version != scene->meshes_version && i < scene->mesh_refs.count; i++) {
        RP_TRY(rp_mesh_update_clusters(mesh_refs[i]->mesh, mesh_refs[i]->snapshot));
        RP_TRY(rp_poll());
    }
    scene->clustered_version = scene->meshes_version;
    return RP_OK;
}

void rp_scene_leave(rp_scene *scene) {
    rp_rw_lock_release(&scene->lock, false);
}

/* Also finds the gap that a removed instance has left. Until the first compaction, an id is its own index. */
static rp_instance *look_up(const rp_scene *scene, int32_t id) {
    rp_instance *instances = scene->instances.items;
    size_t low = 0, high = scene->instances.count;
    if (id >= 0 && (size_t)id < high && instances[id].id == id)
        return &instances[id];
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (instances[middle].id == id)
            return &instances[middle];
        if (instances[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

rp_status rp_scene_find(const rp_scene *scene, int32_t id, rp_instance **instance) {
    *instance = look_up(scene, id);
    return *instance && (*instance)->mesh_ref ? RP_OK
                                              : RP_FAIL(RP_ERROR_KEY, "the scene has no object %d", id);
}

int rp_compare_triangle_ids(const void *left, const void *right) {
    const rp_triangle_id *a = left, *b = right;
    return a->object != b->object ? RP_COMPARE(a->object, b->object) : RP_COMPARE(a->triangle, b->triangle);
}

static rp_status check_ids(const rp_scene *scene, const int32_t *ids, size_t count) {
    const bool no_gaps = scene->removed == 0 && scene->instances.count == (size_t)scene->next_id;
    rp_instance *instance;
    for (size_t i = 0; i < count; i++)
        if (!no_gaps || ids[i] < 0 || ids[i] >= scene->next_id)
            RP_TRY(rp_scene_find(scene, ids[i], &instance));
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

static void set_transform(rp_instance *instance, const double matrix[16]) {
    const rp_affine map = rp_load_affine(matrix);
    instance->transform = map;
    instance->inverse = rp_inverse(&map.linear);
    update_box(instance);
}

size_t rp_mesh_ref_index(const rp_scene *scene, const rp_mesh *mesh) {
    rp_mesh_ref **mesh_refs = scene->mesh_refs.items;
    size_t low = 0, high = scene->mesh_refs.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (mesh_refs[middle]->mesh->serial < mesh->serial)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static rp_mesh_ref *reference_mesh(rp_scene *scene, rp_mesh *mesh) {
    if (!rp_list_reserve(&scene->mesh_refs, 1, sizeof(rp_mesh_ref *)))
        return NULL;
    const size_t index = rp_mesh_ref_index(scene, mesh);
    rp_mesh_ref **at = (rp_mesh_ref **)scene->mesh_refs.items + index;
    if (index < scene->mesh_refs.count && (*at)->mesh == mesh)
        return *at;
    rp_mesh_ref *mesh_ref = rp_alloc(1, sizeof *mesh_ref);
    if (!mesh_ref)
        return NULL;
    mesh->ref_count++;
    *mesh_ref = (rp_mesh_ref){.mesh = mesh, .snapshot = rp_mesh_acquire_snapshot(mesh)};
    memmove(at + 1, at, (scene->mesh_refs.count++ - index) * sizeof(rp_mesh_ref *));
    scene->meshes_version++;
    scene->alpha_tested_meshes += mesh->alpha_mask != NULL;
    scene->point_line_meshes += mesh->point_line_count > 0;
    return *at = mesh_ref;
}

static void unreference_mesh(rp_scene *scene, rp_mesh_ref *mesh_ref) {
    if (--mesh_ref->instance_count)
        return;
    const size_t index = rp_mesh_ref_index(scene, mesh_ref->mesh);
    rp_mesh_ref **at = (rp_mesh_ref **)scene->mesh_refs.items + index;
    RP_ASSERT(index < scene->mesh_refs.count && *at == mesh_ref);
    memmove(at, at + 1, (--scene->mesh_refs.count - index) * sizeof(rp_mesh_ref *));
    scene->meshes_version++;
    scene->alpha_tested_meshes -= mesh_ref->mesh->alpha_mask != NULL;
    scene->point_line_meshes -= mesh_ref->mesh->point_line_count > 0;
    free_mesh_ref(mesh_ref);
}

static rp_status add(rp_scene *scene, rp_mesh *mesh, const double *transforms, size_t count,
                     int32_t *first_id) {
    if (count > (size_t)(RP_MAX_OBJECTS - scene->next_id))
        return RP_FAIL(RP_ERROR_VALUE, "a scene can hand out at most %d object ids", RP_MAX_OBJECTS);
    *first_id = (int32_t)scene->next_id;
    if (count == 0)
        return RP_OK;
    rp_instance *instances = rp_list_reserve(&scene->instances, count, sizeof *instances);
    if (!instances)
        return RP_ERROR_MEMORY;
    RP_TRY(check_transforms(transforms, count));
    rp_mesh_ref *mesh_ref = reference_mesh(scene, mesh);
    if (!mesh_ref)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++) {
        instances[i].mesh_ref = mesh_ref;
        instances[i].id = (int32_t)scene->next_id++;
        instances[i].visible = true;
        set_transform(&instances[i], transforms + 16 * i);
    }
    mesh_ref->instance_count += count;
    scene->instances.count += count;
    forget_topology(scene);
    return RP_OK;
}

rp_status rp_scene_add(rp_scene *scene, rp_mesh *mesh, const double *transforms, size_t count,
                       int32_t *first_id) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_scene_add(scene, mesh, transforms, count, first_id));
    RP_TRY(begin_edit(scene));
    return end_edit(scene, add(scene, mesh, transforms, count, first_id));
}

rp_status rp_scene_next_id(rp_scene *scene, int64_t *next_id) {
    RP_TRY(lock_open(scene, false));
    *next_id = scene->next_id;
    rp_scene_leave(scene);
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
        rp_instance *instance;
        RP_TRY(rp_scene_find(scene, ids[i], &instance));
        set_transform(instance, transforms + 16 * i);
    }
    return RP_OK;
}

rp_status rp_scene_set_transforms(rp_scene *scene, const int32_t *ids, size_t count,
                                  const double *transforms) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_scene_set_transforms(scene, ids, count, transforms));
    RP_TRY(begin_edit(scene));
    return end_edit(scene, move(scene, ids, count, transforms));
}

rp_status rp_scene_set_visible(rp_scene *scene, const int32_t *ids, size_t count, const bool *visible) {
    RP_TRY(begin_edit(scene));
    const rp_status status = check_ids(scene, ids, count);
    rp_instance *instance;
    for (size_t i = 0; status == RP_OK && i < count; i++)
        if (rp_scene_find(scene, ids[i], &instance) == RP_OK)
            instance->visible = visible[i];
    return end_edit(scene, status);
}

/* Closes the gaps of removed instances. Waiting until they are half of all makes removing n instances one by
 * one take O(n) time, not O(n^2). */
static void compact(rp_scene *scene) {
    rp_instance *instances = scene->instances.items;
    size_t kept = 0;
    for (size_t i = 0; i < scene->instances.count; i++)
        if (instances[i].mesh_ref)
            instances[kept++] = instances[i];
    RP_ASSERT(kept + scene->removed == scene->instances.count);
    scene->instances.count = kept;
    scene->removed = 0;
    forget_topology(scene);
}

rp_status rp_scene_remove(rp_scene *scene, const int32_t *ids, size_t count) {
    RP_TRY(begin_edit(scene));
    const rp_status status = check_ids(scene, ids, count);
    for (size_t i = 0; status == RP_OK && i < count; i++) {
        rp_instance *instance = look_up(scene, ids[i]);
        if (!instance || !instance->mesh_ref)
            continue; /* the id was given twice */
        unreference_mesh(scene, instance->mesh_ref);
        *instance = (rp_instance){.box = rp_empty_box(), .id = instance->id};
        scene->removed++;
    }
    if (2 * scene->removed > scene->instances.count)
        compact(scene);
    return end_edit(scene, status);
}
