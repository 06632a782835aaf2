#include "scene/records.h"

#include "base/memory.h"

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

rp_status rp_record_all(const rp_query *query, const rp_list *raw_hits) {
    rp_hit *hits = rp_list_append(query->list, raw_hits->count, sizeof *hits);
    if (!hits)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < raw_hits->count; i++)
        rp_record(query, (const rp_raw_hit *)raw_hits->items + i, &hits[i]);
    return RP_OK;
}
