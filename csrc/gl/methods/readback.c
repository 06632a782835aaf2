#include "gl/methods/readback.h"

#include "base/memory.h"
#include "gl/context/shader_constants.h"
#include "gl/methods/formats.h"

double rp_distance_unit(const rp_scene *scene, const rp_camera_frame *camera) {
    if (rp_box_is_empty(scene->box))
        return 1;
    rp_ray ray;
    /* In an oblique orthographic view, t is longer than depth by this factor. */
    const double stretch = camera->perspective ? 1 : rp_pixel_ray(camera, 0, 0, &ray);
    const rp_box around = {rp_sub(scene->box.lo, camera->eye), rp_sub(scene->box.hi, camera->eye)};
    return rp_next_power_of_two(2 * stretch * rp_length(rp_box_magnitude(around)));
}

/* The colour is not cleared, since the depth already tells a miss. */
void rp_clear_hits(const rp_query *query) {
    const GladGLContext *gl = &query->context->gl;
    const rp_depth_storage *depth = rp_depth_storage_of(query->method_options.depth_format);
    gl->Enable(GL_DEPTH_TEST);
    gl->DepthFunc(depth->nearer);
    gl->ClearBufferfv(GL_DEPTH, 0, &depth->cleared);
}

void rp_readback_free(rp_readback *readback) {
    rp_free(readback->texels);
    *readback = (rp_readback){0};
}

rp_status rp_read_hits(const rp_query *query, rp_rect rect, rp_readback *readback) {
    const GladGLContext *gl = &query->context->gl;
    const size_t count = (size_t)rect.width * (size_t)rect.height;
    const bool has_weights = query->method_options.barycentric_bits;
    if (count > readback->capacity) {
        rp_readback_free(readback);
        readback->texels = rp_alloc(count, sizeof *readback->texels + sizeof *readback->depths +
                                               (has_weights ? sizeof *readback->weights : 0));
        if (!readback->texels)
            return RP_ERROR_MEMORY;
        readback->depths = (uint32_t *)(readback->texels + count);
        readback->weights = has_weights ? (uint16_t(*)[2])(readback->depths + count) : NULL;
        readback->capacity = count;
    }
    gl->ReadPixels(rect.x, rect.y, rect.width, rect.height, GL_RGBA_INTEGER, GL_UNSIGNED_INT,
                   readback->texels);
    gl->ReadPixels(rect.x, rect.y, rect.width, rect.height, GL_DEPTH_COMPONENT,
                   rp_depth_storage_of(query->method_options.depth_format)->read_type, readback->depths);
    if (has_weights) {
        gl->ReadBuffer(GL_COLOR_ATTACHMENT1);
        gl->ReadPixels(rect.x, rect.y, rect.width, rect.height, GL_RG, GL_UNSIGNED_SHORT, readback->weights);
        gl->ReadBuffer(GL_COLOR_ATTACHMENT0);
    }
    RP_COUNT(query, readbacks, 1);
    return rp_gl_check(query->context);
}

rp_status rp_decode_texel(const rp_query *query, const uint32_t texel[4], rp_raw_hit *raw) {
    raw->instance = texel[0] >> 1;
    raw->triangle = texel[1] & ~RP_GRAZING_BIT;
    raw->at =
        (rp_intersection){.front = texel[0] & 1, .u = rp_bits_float(texel[2]), .v = rp_bits_float(texel[3])};
    const rp_mesh_ref *mesh_ref = raw->instance < query->scene->instances.count
                                      ? rp_instance_at(query->scene, raw->instance)->mesh_ref
                                      : NULL;
    if (!mesh_ref || raw->triangle >= mesh_ref->mesh->triangle_count)
        return RP_FAIL(RP_ERROR_CONTEXT, "the driver returned ids that were never drawn");
    return RP_OK;
}

rp_status rp_decode_hit(const rp_query *query, const rp_readback *readback, size_t index, rp_raw_hit *raw) {
    const rp_depth_format format = query->method_options.depth_format;
    const bool lossless = format == RP_DEPTH_LOSSLESS;
    const uint32_t bits = readback->depths[index];
    const double stored = lossless ? rp_bits_float(bits) : rp_stored_depth(format, bits);
    rp_set_miss(raw, 0);
    if (format == RP_DEPTH_REVERSED_FLOAT32 ? stored <= 0 : stored >= 1)
        return RP_OK;
    if (lossless && !(stored >= 0x1p-125)) /* ordered_depth writes nothing below this */
        return RP_FAIL(RP_ERROR_CONTEXT,
                       "the driver does not keep float32 depths whole; use 'gl_bvh' or 'cpu_bvh'");
    RP_TRY(rp_decode_texel(query, readback->texels[index], raw));
    raw->triangle = rp_sorted_row(rp_instance_at(query->scene, raw->instance)->mesh_ref->snapshot->clusters,
                                  raw->triangle);
    raw->at.t = lossless ? rp_decode_depth(bits, readback->texels[index][1]) : stored;
    if (readback->weights) {
        raw->at.u = readback->weights[index][0] / (double)UINT16_MAX;
        raw->at.v = readback->weights[index][1] / (double)UINT16_MAX;
    }
    return RP_OK;
}
