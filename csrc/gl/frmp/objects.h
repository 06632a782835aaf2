/* A wave's objects with their rays, and the way from bounds on the screen to the rays inside them. */
#ifndef RP_FRMP_OBJECTS_H
#define RP_FRMP_OBJECTS_H

#include "gl/frmp/batches.h"
#include "gl/frmp/screen_bounds.h"

typedef struct rp_object {
    const rp_instance *instance;
    uint32_t index; /* of that instance in the scene */
    rp_cells cells;
    rp_span rays;
    size_t first_band;    /* its place in `band_shifts` */
    float largest_origin; /* see rp_projector_of */
} rp_object;

/* An object's rays are consecutive, and in the order of their pixels in the grid. A pixel whose ray has ended
 * in front of the object has none. */
typedef struct rp_objects {
    const rp_wave *wave;
    rp_list objects;    /* rp_object */
    rp_list rays;       /* rp_object_ray */
    rp_list plain_rays; /* with a chosen test, an rp_plain_ray for each of those */
    /* For each ray, and then for the end, the uint32_t count of those before it that have hit nothing. */
    rp_list open_before;
    /* For each pixel in each object's cells, the uint32_t count of the rays before it; and then of all. */
    rp_list ray_starts;
    /* For each band of each object, the uint32_t to add to a pixel's index to get its place in those. */
    rp_list band_shifts;

    size_t slot;                /* which of the context's buffers and targets for waves are this wave's */
    bool is_sent;               /* whether that buffer has the rays. They are followed by runs of boxes */
    size_t run_room, runs_used; /* how many runs that buffer has room for, and how many it holds */
} rp_objects;

/* Step 1: takes each pixel's ray into each of the wave's objects that it may meet. This does not call GL. */
rp_status rp_make_rays(const rp_wave *wave, rp_objects *out);
/* Binds GL's copy of the rays. The first time in a wave it sends them, and leaves `room` bytes after them. */
void rp_use_rays(rp_objects *objects, size_t room);
void rp_free_objects(rp_objects *objects);

RP_INLINE const rp_object *rp_object_at(const rp_objects *objects, size_t index) {
    return (const rp_object *)objects->objects.items + index;
}

/* The object's rays for some pixels of one of its bands. */
RP_INLINE rp_span rp_rays_of(const rp_objects *objects, const rp_object *object, int32_t band,
                             rp_span pixels) {
    RP_ASSERT(band >= object->cells.y0 && band < object->cells.y1);
    if (pixels.first == pixels.end)
        return (rp_span){0};
    const uint32_t *starts = objects->ray_starts.items;
    const uint32_t shift =
        ((const uint32_t *)
             objects->band_shifts.items)[object->first_band + (size_t)(band - object->cells.y0)];
    return (rp_span){starts[pixels.first + shift], starts[pixels.end + shift]};
}

RP_INLINE rp_projector rp_object_projector(const rp_objects *objects, const rp_object *object) {
    return rp_projector_of(objects->wave->batch->query->camera, object->instance, object->largest_origin);
}

#endif
