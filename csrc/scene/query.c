#include "scene/query.h"

#include "base/memory.h"
#include "base/system.h"

static rp_status read_direction(const rp_rays *rays, size_t index, rp_ray *ray) {
    rp_vec d = rp_array_row(rays->directions, index);
    const double largest = rp_max_abs(d);
    if (!isfinite(d.x) || !isfinite(d.y) || !isfinite(d.z) || largest == 0)
        return RP_FAIL(RP_ERROR_VALUE,
                       "directions row %zu is (%g, %g, %g); a direction must be finite and not zero",
                       rays->first + index, d.x, d.y, d.z);
    if (largest < 0x1p-40 || largest > 0x1p40) { /* by a power of two, so that it is the same ray */
        const int exponent = -ilogb(largest);
        d = (rp_vec){scalbn(d.x, exponent), scalbn(d.y, exponent), scalbn(d.z, exponent)};
    }
    ray->direction = d;
    ray->length = rp_length(d);
    return RP_OK;
}

rp_status rp_query_ray(const rp_query *query, size_t index, rp_ray *ray) {
    const rp_rays *rays = query->rays;
    if (!rays) {
        double xy[2];
        rp_query_pixel(query, index, xy);
        const bool inside = rp_pixel_in_image(query->camera, xy[0], xy[1]);
        rp_pixel_ray(query->camera, inside ? xy[0] : 0, inside ? xy[1] : 0, ray);
        ray->length =
            rp_length(ray->direction); /* as rp_cast would find it, so that both give the same bits */
        if (!inside)
            ray->t_min = 1, ray->t_max = 0;
        return RP_OK;
    }
    *ray = (rp_ray){
        .origin = rp_array_row(rays->origins, index), .direction = {0, 0, 1}, .length = 1, .t_max = INFINITY};
    if (!rp_in_range(ray->origin))
        return RP_FAIL(RP_ERROR_VALUE,
                       "%s row %zu is (%g, %g, %g); coordinates must be finite and no larger than 1e30",
                       query->kind == RP_QUERY_INSIDE ? "points" : "origins", rays->first + index,
                       ray->origin.x, ray->origin.y, ray->origin.z);
    if (query->kind == RP_QUERY_INSIDE)
        return RP_OK;
    if (rays->t_min.data)
        ray->t_min = rp_array_value(rays->t_min, index);
    if (rays->t_max.data)
        ray->t_max = rp_array_value(rays->t_max, index);
    if (isnan(ray->t_min) || isnan(ray->t_max))
        return RP_FAIL(RP_ERROR_VALUE, "%s row %zu is NaN; use infinity for no limit",
                       isnan(ray->t_min) ? "t_min" : "t_max", rays->first + index);
    return read_direction(rays, index, ray);
}

rp_status rp_name_first_bad_ray(const rp_query *query, rp_status status) {
    rp_ray ray;
    for (size_t i = 0; status == RP_ERROR_VALUE && i < query->count; i++)
        RP_TRY(rp_query_ray(query, i, &ray));
    return status;
}

rp_status rp_append_raw_hit(rp_list *raw_hits, const rp_raw_hit *raw) {
    rp_raw_hit *kept = rp_list_append(raw_hits, 1, sizeof *kept);
    if (!kept)
        return RP_ERROR_MEMORY;
    *kept = *raw;
    return RP_OK;
}

/* A finding with a depth and no triangle: unprojected along the ray of its pixel's centre. */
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
    hit->position[0] = position.x, hit->position[1] = position.y, hit->position[2] = position.z;
}

static int by_distance(const void *left, const void *right) {
    const rp_raw_hit *a = left, *b = right;
    return a->ray != b->ray ? RP_COMPARE(a->ray, b->ray) : rp_comes_before(b, a) - rp_comes_before(a, b);
}

static int by_object(const void *left, const void *right) {
    const rp_raw_hit *a = left, *b = right;
    return a->ray == b->ray && a->instance != b->instance ? RP_COMPARE(a->instance, b->instance)
                                                          : by_distance(a, b);
}

/* Triangles that share an edge or a corner agree on t to the bit. The slack is for a corner that lies on
 * another triangle's edge. */
static bool same_intersection(const rp_raw_hit *a, const rp_raw_hit *b) {
    return a->at.on_edge && b->at.on_edge && fabs(a->at.t - b->at.t) <= 0x1p-49 * fabs(a->at.t);
}

void rp_sort_and_merge_hits(const rp_query *query, rp_list *raw_hits) {
    rp_raw_hit *raw = raw_hits->items;
    size_t kept = 0;
    rp_list_sort(raw_hits, sizeof *raw, by_object);
    for (size_t i = 0, last_edge = 0; i < raw_hits->count; i++) {
        const rp_raw_hit *earlier =
            &raw[query->kind == RP_QUERY_NEAREST_PER_OBJECT && kept ? kept - 1 : last_edge];
        if (kept && earlier->ray == raw[i].ray && earlier->instance == raw[i].instance &&
            (query->kind == RP_QUERY_NEAREST_PER_OBJECT || same_intersection(earlier, &raw[i])))
            continue;
        if (raw[i].at.on_edge)
            last_edge = kept;
        raw[kept++] = raw[i];
    }
    raw_hits->count = kept;
    rp_list_sort(raw_hits, sizeof *raw, by_distance);
    if (query->kind != RP_QUERY_NEAREST_PER_OBJECT || query->options.limit == 0)
        return;
    kept = 0;
    for (size_t i = 0; i < raw_hits->count; i++)
        if (kept < query->options.limit || raw[kept - query->options.limit].ray != raw[i].ray)
            raw[kept++] = raw[i];
    raw_hits->count = kept;
}

rp_status rp_record_all(const rp_query *query, const rp_list *raw_hits) {
    rp_hit *hits = rp_list_append(query->list, raw_hits->count, sizeof *hits);
    if (!hits)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < raw_hits->count; i++)
        rp_record(query, (const rp_raw_hit *)raw_hits->items + i, &hits[i]);
    return RP_OK;
}

void rp_end_stage(const rp_query *query, rp_stage stage, double *clock) {
    if (!query->options.profile)
        return;
    const double now = rp_seconds();
    query->options.profile->seconds[stage] += now - *clock;
    *clock = now;
}
