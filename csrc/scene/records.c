#include "scene/records.h"

#include "base/memory.h"
#include "mesh/twins.h"

/* A hit's weight for the corner of its triangle that is at a point. */
static double weight_at(const rp_triangle *triangle, const rp_intersection *at, rp_vec corner) {
    if (rp_equal(corner, triangle->a))
        return rp_max(1 - at->u - at->v, 0);
    return rp_equal(corner, triangle->b) ? at->u : at->v;
}

rp_status rp_look_for_twin(const rp_query *query, rp_raw_hit *raw) {
    rp_snapshot *snapshot = rp_instance_at(query->scene, raw->instance)->mesh_ref->snapshot;
    uint32_t row;
    RP_TRY(rp_find_twin(snapshot, raw->triangle, query->count, &row));
    if (row == RP_NONE)
        return RP_OK;
    const rp_triangle own = rp_triangle_at(snapshot, raw->triangle), twin = rp_triangle_at(snapshot, row);
    const double u = weight_at(&own, &raw->at, twin.b), v = weight_at(&own, &raw->at, twin.c);
    if (snapshot->mesh->alpha_mask && rp_is_hole(snapshot->mesh, row, u, v))
        return RP_OK;
    raw->triangle = row;
    raw->at.u = u;
    raw->at.v = v;
    raw->at.front = true;
    return RP_OK;
}

void rp_record_point(const rp_query *query, const rp_raw_hit *raw, rp_hit *hit) {
    double xy[2];
    rp_ray ray;
    rp_query_pixel(query, raw->ray, xy);
    rp_pixel_ray(query->camera, rp_nearest_pixel(xy[0]), rp_nearest_pixel(xy[1]), &ray);
    const rp_vec position = rp_add(ray.origin, rp_scale(ray.direction, raw->at.t));
    hit->hit = true;
    hit->front = raw->at.front;
    hit->object = rp_instance_at(query->scene, raw->instance)->id;
    hit->t = raw->at.t;
    hit->position[0] = position.x;
    hit->position[1] = position.y;
    hit->position[2] = position.z;
}

static void record_miss(const rp_query *query, size_t ray) {
    rp_raw_hit miss;
    rp_set_miss(&miss, ray);
    rp_clear_records(query, ray, 1);
    rp_record_nearest(query, &miss);
}

/* Misses differ only in their `ray`. So where the records are whole, the first is copied to the others. */
void rp_record_misses(const rp_query *query, size_t first, size_t columns, size_t rows, size_t pitch) {
    if (!query->fields && !query->hits)
        return;
    char *records = query->fields ? query->records : (char *)query->hits;
    if (!records) {
        for (size_t row = 0; row < rows; row++)
            for (size_t column = 0; column < columns; column++)
                record_miss(query, first + row * pitch + column);
        return;
    }
    const size_t size = query->fields ? query->fields->stride : sizeof(rp_hit);
    char *numbers = query->fields ? (char *)query->fields->ray : records + offsetof(rp_hit, ray);
    char *start = records + first * size;
    record_miss(query, first);
    for (size_t done = 1; done < columns; done *= 2)
        memcpy(start + done * size, start, rp_min_size(done, columns - done) * size);
    for (size_t row = 1; row < rows; row++)
        memcpy(start + row * pitch * size, start, columns * size);
    for (size_t row = 0; numbers && row < rows; row++)
        for (size_t ray = first + row * pitch; ray < first + row * pitch + columns; ray++) {
            const int32_t number = rp_ray_number(query, &(rp_raw_hit){.ray = (uint32_t)ray});
            memcpy(numbers + ray * size, &number, sizeof number);
        }
}

rp_status rp_record_all(const rp_query *query, const rp_list *raw_hits) {
    rp_hit *hits = rp_list_append(query->list, raw_hits->count, sizeof *hits);
    if (!hits)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < raw_hits->count; i++) {
        rp_raw_hit raw = ((const rp_raw_hit *)raw_hits->items)[i];
        if (query->kind == RP_QUERY_NEAREST_PER_OBJECT)
            RP_TRY(rp_take_facing_twin(query, &raw));
        rp_record(query, &raw, &hits[i]);
    }
    return RP_OK;
}
