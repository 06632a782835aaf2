#include "scene/entry.h"

#include "base/float_mode.h"
#include "base/system.h"
#include "scene/subset.h"

static void follow_deformations(rp_scene *scene) {
    bool changed = false;
    scene->deformations = rp_deformations();
    for (size_t i = 0; i < scene->mesh_refs.count; i++) {
        rp_mesh_ref *mesh_ref = rp_mesh_ref_at(scene, i);
        rp_snapshot *old = mesh_ref->snapshot;
        mesh_ref->snapshot = rp_mesh_acquire_snapshot(mesh_ref->mesh);
        changed |= mesh_ref->snapshot != old;
        rp_snapshot_release(old);
    }
    rp_instance *instances = scene->instances.items;
    for (size_t i = 0; changed && i < scene->instances.count; i++)
        if (instances[i].mesh_ref)
            rp_update_instance_box(&instances[i]);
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
    RP_TRY(rp_scene_lock(scene, false));
    *entered = is_up_to_date(scene);
    if (!*entered)
        rp_rw_lock_release(&scene->lock, false);
    return RP_OK;
}

static rp_status catch_up_and_enter(rp_scene *scene) {
    RP_TRY(rp_scene_lock(scene, true));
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
static rp_status enter(rp_scene *scene) {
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

rp_status rp_with_scene(rp_scene *scene, rp_status (*work)(rp_scene *scene, void *data), void *data) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_with_scene(scene, work, data));
    RP_TRY(enter(scene->whole));
    rp_status status = rp_is_subset(scene) ? rp_update_subset(scene) : RP_OK;
    if (status == RP_OK)
        status = work(scene, data);
    rp_rw_lock_release(&scene->whole->lock, false);
    return status;
}

typedef struct second_entry {
    rp_scene *scene;
    rp_status (*work)(void *data);
    void *data;
} second_entry;

static rp_status work_in_both(rp_scene *second, void *data) {
    const second_entry *entry = data;
    (void)second;
    return entry->work(entry->data);
}

/* A scene must not be entered twice: an edit that came in between would wait for the first entry, and the
 * second would wait for the edit. */
static rp_status enter_second(rp_scene *first, void *data) {
    const second_entry *entry = data;
    if (entry->scene->whole != first->whole)
        return rp_with_scene(entry->scene, work_in_both, data);
    if (rp_is_subset(entry->scene))
        RP_TRY(rp_update_subset(entry->scene));
    return entry->work(entry->data);
}

/* Every thread enters the older scene first, so that no two wait for each other. */
rp_status rp_with_scenes(rp_scene *a, rp_scene *b, rp_status (*work)(void *data), void *data) {
    const bool a_is_older = a->whole->serial <= b->whole->serial;
    return rp_with_scene(a_is_older ? a : b, enter_second, &(second_entry){a_is_older ? b : a, work, data});
}
