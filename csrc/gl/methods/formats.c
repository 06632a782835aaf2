/* Projected depth is 0 on the near plane and 1 on the far one, or the other way round if it is reversed. In
 * between it is linear in 1 / depth for a perspective camera, and in depth for an orthographic one. */
#include "gl/methods/formats.h"

#include "scene/query.h"

static const rp_depth_storage STORAGE[RP_DEPTH_FORMAT_COUNT] = {
    [RP_DEPTH_LOSSLESS] = {GL_DEPTH_COMPONENT32F, GL_FLOAT, GL_LESS, 1, 0},
    [RP_DEPTH_UNORM16] = {GL_DEPTH_COMPONENT16, GL_UNSIGNED_INT, GL_LESS, 1, 0xffff},
    [RP_DEPTH_UNORM24] = {GL_DEPTH_COMPONENT24, GL_UNSIGNED_INT, GL_LESS, 1, 0xffffff},
    [RP_DEPTH_FLOAT32] = {GL_DEPTH_COMPONENT32F, GL_FLOAT, GL_LESS, 1, 0},
    [RP_DEPTH_REVERSED_FLOAT32] = {GL_DEPTH_COMPONENT32F, GL_FLOAT, GL_GREATER, 0, 0},
};

const rp_depth_storage *rp_depth_storage_of(rp_depth_format format) {
    return &STORAGE[format];
}

rp_formats rp_formats_of(const rp_method_options *options) {
    rp_formats formats = {GL_NONE, STORAGE[options->depth_format].format};
    if (options->barycentric_bits)
        formats.second_colour = options->barycentric_bits == 8 ? GL_RGBA8 : GL_RGBA16;
    return formats;
}

void rp_find_depth_projection(const rp_camera_frame *camera, rp_depth_format format, double base, double unit,
                              float projection[3]) {
    const double near_plane = camera->near_plane, far_plane = camera->far_plane;
    const bool reversed = format == RP_DEPTH_REVERSED_FLOAT32;
    rp_vec terms;
    if (camera->perspective) {
        /* Reversed depth is offset + slope / depth. The far plane may be infinite. */
        const double ratio = near_plane / far_plane;
        const double offset = -ratio / (1 - ratio), slope = near_plane / unit / (1 - ratio);
        terms = reversed ? (rp_vec){0, offset, slope} : (rp_vec){1, -offset, -slope};
    } else {
        const double range = far_plane - near_plane;
        terms = reversed ? (rp_vec){0, (far_plane - base) / range, -unit / range}
                         : (rp_vec){0, (base - near_plane) / range, unit / range};
    }
    rp_store_floats(projection, rp_lower(rp_upper(terms, rp_splat(-1e38)), rp_splat(1e38)));
}

double rp_stored_depth(rp_depth_format format, uint32_t bits) {
    const double steps = STORAGE[format].steps;
    /* GL has scaled a normalised value to 32 bits. */
    return steps == 0 ? rp_bits_float(bits) : round(bits * steps / UINT32_MAX) / steps;
}

double rp_unproject_depth(const rp_camera_frame *camera, rp_depth_format format, double stored) {
    const double near_plane = camera->near_plane, far_plane = camera->far_plane;
    const bool reversed = format == RP_DEPTH_REVERSED_FLOAT32;
    const double of_near = reversed ? stored : 1 - stored, of_far = reversed ? 1 - stored : stored;
    return camera->perspective ? 1 / (of_near / near_plane + of_far / far_plane)
                               : of_near * near_plane + of_far * far_plane;
}
