#include "gl/methods/readback.h"

#include "base/memory.h"

enum { GRAZING_STEPS = 8 }; /* as in watertight.glsl */
static const uint32_t GRAZING = 0x80000000U;

static uint32_t spread_bits(uint32_t x) {
    x = (x | x << 8) & 0x00ff00ff;
    x = (x | x << 4) & 0x0f0f0f0f;
    x = (x | x << 2) & 0x33333333;
    return (x | x << 1) & 0x55555555;
}

/* A radix sort on the bytes of the cell that differ at all. */
static rp_status sort_by_cell(rp_pixel_order *order) {
    uint64_t differing = 0;
    for (size_t i = 0; i < order->count; i++)
        differing |= order->entries[i] ^ order->entries[0];
    for (int shift = 32; shift < 64; shift += 8) {
        if (!(differing >> shift & 255))
            continue;
        size_t starts[257] = {0};
        uint64_t *sorted = rp_alloc(order->count, sizeof *sorted);
        if (!sorted)
            return RP_ERROR_MEMORY;
        for (size_t i = 0; i < order->count; i++)
            starts[(order->entries[i] >> shift & 255) + 1]++;
        for (int digit = 1; digit < 256; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < order->count; i++)
            sorted[starts[order->entries[i] >> shift & 255]++] = order->entries[i];
        rp_free(order->entries);
        order->entries = sorted;
    }
    return RP_OK;
}

void rp_entry_pixel(const rp_query *query, uint64_t entry, int32_t *x, int32_t *y) {
    double xy[2];
    rp_query_pixel(query, (uint32_t)entry, xy);
    *x = rp_nearest_pixel(xy[0]);
    *y = rp_nearest_pixel(xy[1]);
}

rp_status rp_order_pixels(const rp_query *query, int32_t cell, rp_pixel_order *order) {
    *order = (rp_pixel_order){.entries = rp_alloc(query->count, sizeof(uint64_t))};
    if (!order->entries)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < query->count; i++) {
        rp_raw_hit miss;
        rp_set_miss(&miss, i);
        double xy[2];
        if (query->hits)
            rp_record(query, &miss, &query->hits[i]);
        rp_query_pixel(query, i, xy);
        if (rp_pixel_in_image(query->camera, xy[0], xy[1])) {
            const uint32_t column = (uint32_t)(rp_nearest_pixel(xy[0]) / cell),
                           row = (uint32_t)(rp_nearest_pixel(xy[1]) / cell);
            order->entries[order->count++] =
                (uint64_t)(spread_bits(column) | spread_bits(row) << 1) << 32 | i;
        }
        if (i % 65536 == 65535)
            RP_TRY(rp_poll());
    }
    return sort_by_cell(order);
}

rp_status rp_each_cell(const rp_query *query, int32_t cell,
                       rp_status (*visit)(void *, const uint64_t *, size_t, rp_rect), void *data) {
    rp_pixel_order order;
    rp_status status = rp_order_pixels(query, cell, &order);
    for (size_t first = 0, end = 0; status == RP_OK && first < order.count; first = end) {
        rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
        for (; end < order.count && order.entries[end] >> 32 == order.entries[first] >> 32; end++) {
            int32_t x, y;
            rp_entry_pixel(query, order.entries[end], &x, &y);
            area = rp_area_grow(area, x, y);
        }
        const rp_rect around = {(int32_t)area.x0, (int32_t)area.y0, (int32_t)(area.x1 - area.x0) + 1,
                                (int32_t)(area.y1 - area.y0) + 1};
        status = visit(data, order.entries + first, end - first, around);
        if (status == RP_OK)
            status = rp_poll();
    }
    rp_free(order.entries);
    return status;
}

double rp_distance_unit(const rp_scene *scene, const rp_camera_frame *camera) {
    if (rp_box_is_empty(scene->box))
        return 1;
    rp_ray ray;
    const double stretch =
        camera->perspective ? 1 : rp_pixel_ray(camera, 0, 0, &ray); /* above 1 for an oblique view */
    const rp_box around = {rp_sub(scene->box.lo, camera->eye), rp_sub(scene->box.hi, camera->eye)};
    return rp_power_above(2 * stretch * rp_length(rp_box_magnitude(around)));
}

void rp_clear_hits(rp_context *context) {
    const GLfloat far_depth = 1;
    context->gl.Enable(GL_DEPTH_TEST);
    context->gl.ClearBufferfv(GL_DEPTH, 0, &far_depth); /* the depth alone tells whether the ids are new */
}

void rp_readback_free(rp_readback *readback) {
    rp_free(readback->texels);
    *readback = (rp_readback){0};
}

rp_status rp_read_hits(const rp_query *query, rp_rect rect, rp_readback *readback) {
    const GladGLContext *gl = &query->context->gl;
    const size_t count = (size_t)rect.width * (size_t)rect.height;
    if (count > readback->capacity) {
        rp_readback_free(readback);
        readback->texels = rp_alloc(count, sizeof *readback->texels + sizeof(float));
        if (!readback->texels)
            return RP_ERROR_MEMORY;
        readback->depths = (float *)(readback->texels + count);
        readback->capacity = count;
    }
    gl->ReadPixels(rect.x, rect.y, rect.width, rect.height, GL_RGBA_INTEGER, GL_UNSIGNED_INT,
                   readback->texels);
    gl->ReadPixels(rect.x, rect.y, rect.width, rect.height, GL_DEPTH_COMPONENT, GL_FLOAT, readback->depths);
    RP_COUNT(query, readbacks, 1);
    return rp_gl_check(query->context);
}

rp_status rp_decode_texel(const rp_query *query, const uint32_t texel[4], rp_raw_hit *raw) {
    raw->instance = texel[0] >> 1;
    raw->triangle = texel[1] & ~GRAZING;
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
    rp_set_miss(raw, 0);
    if (readback->depths[index] >= 1)
        return RP_OK;
    if (!(readback->depths[index] >= 0x1p-125F))
        return RP_FAIL(RP_ERROR_CONTEXT,
                       "the driver does not keep float32 depths whole; use 'gl_bvh' or 'cpu_bvh'");
    RP_TRY(rp_decode_texel(query, readback->texels[index], raw));
    raw->triangle =
        rp_sorted_row(&rp_instance_at(query->scene, raw->instance)->mesh_ref->mesh->clusters, raw->triangle);
    /* The inverse of ordered_depth. */
    const int32_t steps = (int32_t)rp_float_bits(readback->depths[index]) - (64 << 23) -
                          (readback->texels[index][1] & GRAZING ? GRAZING_STEPS : 0);
    const double magnitude = steps ? rp_bits_float((uint32_t)(steps < 0 ? -steps : steps) + (65U << 23)) : 0;
    raw->at.t = steps < 0 ? -magnitude : magnitude;
    return RP_OK;
}
