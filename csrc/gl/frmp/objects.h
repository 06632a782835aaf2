/* A wave's objects with their rays, and the way from bounds on the screen to the rays inside them. */
#ifndef RP_FRMP_OBJECTS_H
#define RP_FRMP_OBJECTS_H

#include "gl/frmp/batches.h"
#include "gl/frmp/screen_bounds.h"

typedef struct rp_object {
    const rp_instance *instance;
    rp_cells cells;
    size_t first_band;    /* its place in `band_shifts` */
    float largest_origin; /* see rp_projector_of */
} rp_object;

/* An object's rays are consecutive, and in the order of their pixels in the grid. */
typedef struct rp_objects {
    const rp_wave *wave;
    rp_list objects;     /* rp_object */
    rp_list rays;        /* rp_object_ray */
    rp_list plain_rays;  /* with a chosen test, an rp_plain_ray for each of those */
    rp_list band_shifts; /* for each band of each object, the uint32_t to add to a pixel's index to get its
                            ray's */
} rp_objects;

/* Step 1: takes each pixel's ray into each of the wave's objects that it may meet. */
rp_status rp_make_rays(const rp_wave *wave, rp_objects *out);
void rp_free_objects(rp_objects *objects);

RP_INLINE const rp_object *rp_object_at(const rp_objects *objects, size_t index) {
    return (const rp_object *)objects->objects.items + index;
}

/* The object's rays for some pixels of one of its bands. */
RP_INLINE rp_span rp_rays_of(const rp_objects *objects, const rp_object *object, int32_t band,
                             rp_span pixels) {
    RP_ASSERT(band >= object->cells.y0 && band < object->cells.y1);
    const uint32_t shift =
        ((const uint32_t *)
             objects->band_shifts.items)[object->first_band + (size_t)(band - object->cells.y0)];
    return (rp_span){pixels.first + shift, pixels.end + shift};
}

RP_INLINE rp_projector rp_object_projector(const rp_objects *objects, const rp_object *object) {
    return rp_projector_of(objects->wave->batch->query->camera, object->instance, object->largest_origin);
}

#endif
