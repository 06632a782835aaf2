/* Reads back the raw hits that shaders write through raw_hit.glsl: an integer texel and a depth for each
 * pixel. */
#ifndef RP_READBACK_H
#define RP_READBACK_H

#include "gl/context/context.h"
#include "gl/context/shader_constants.h"
#include "gl/methods/pixel_order.h"
#include "scene/records.h"

/* A power of two that is above every t and every depth in the scene. Shaders measure distance in this unit,
 * so that theirs are all below 1. */
double rp_distance_unit(const rp_scene *scene, const rp_camera_frame *camera);

typedef struct rp_readback {
    uint32_t (*texels)[4];
    uint32_t *depths;       /* the bits of a float, or of a normalised integer */
    uint16_t (*weights)[2]; /* with barycentric_bits: u and v, scaled to 16 bits */
    size_t capacity;
} rp_readback;

/* Clears the scissored part of the target to misses, and turns the depth test on. */
void rp_clear_hits(const rp_query *query);
/* Reads a rectangle of the bound target, row by row. */
rp_status rp_read_hits(const rp_query *query, rp_rect rect, rp_readback *readback);
/* The hit or miss in one pixel of a readback. Its `ray` is left to the caller. Its t is in the distance
 * unit, or with a depth_format is the value that was stored. */
rp_status rp_decode_hit(const rp_query *query, const rp_readback *readback, size_t index, rp_raw_hit *raw);
/* Decodes just the texel of a hit, which has no t. The triangle stays as the shader numbered it. */
rp_status rp_decode_texel(const rp_query *query, const uint32_t texel[4], rp_raw_hit *raw);
void rp_readback_free(rp_readback *readback);

/* Undoes ordered_depth in raw_hit.glsl. `triangle` is as the shader wrote it, with its flags. */
static inline double rp_decode_depth(uint32_t bits, uint32_t triangle) {
    const int32_t steps =
        (int32_t)bits - RP_ZERO_DEPTH_BITS - (triangle & RP_GRAZING_BIT ? RP_GRAZING_STEPS : 0);
    const double magnitude =
        steps ? rp_bits_float((uint32_t)(steps < 0 ? -steps : steps) + RP_MIN_DISTANCE_BITS) : 0;
    return steps < 0 ? -magnitude : magnitude;
}

#endif
