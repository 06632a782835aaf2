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

rp_status rp_job_ray(const rp_job *job, size_t index, rp_ray *ray) {
    const rp_rays *rays = job->rays;
    if (!rays) {
        double xy[2];
        rp_job_pixel(job, index, xy);
        const bool inside = rp_lens_has_pixel(job->lens, xy[0], xy[1]);
        rp_lens_ray(job->lens, inside ? xy[0] : 0, inside ? xy[1] : 0, ray);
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
                       job->goal == RP_GOAL_INSIDE ? "points" : "origins", rays->first + index, ray->origin.x,
                       ray->origin.y, ray->origin.z);
    if (job->goal == RP_GOAL_INSIDE)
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

rp_status rp_name_first_bad_ray(const rp_job *job, rp_status status) {
    rp_ray ray;
    for (size_t i = 0; status == RP_ERROR_VALUE && i < job->count; i++)
        RP_TRY(rp_job_ray(job, i, &ray));
    return status;
}

rp_status rp_keep_finding(rp_list *findings, const rp_found *found) {
    rp_found *kept = rp_list_append(findings, 1, sizeof *kept);
    if (!kept)
        return RP_ERROR_MEMORY;
    *kept = *found;
    return RP_OK;
}

/* A finding with a depth and no triangle: unprojected along the ray of its pixel's centre. */
void rp_record_point(const rp_job *job, const rp_found *found, rp_hit *hit) {
    double xy[2];
    rp_ray ray;
    rp_job_pixel(job, found->ray, xy);
    rp_lens_ray(job->lens, rp_nearest_pixel(xy[0]), rp_nearest_pixel(xy[1]), &ray);
    const rp_vec position = rp_add(ray.origin, rp_scale(ray.direction, found->at.t));
    hit->hit = true;
    hit->front = found->at.front;
    hit->object = rp_object_at(job->scene, found->object)->id;
    hit->t = found->at.t;
    hit->position[0] = position.x, hit->position[1] = position.y, hit->position[2] = position.z;
}

static int by_distance(const void *left, const void *right) {
    const rp_found *a = left, *b = right;
    return a->ray != b->ray ? RP_COMPARE(a->ray, b->ray) : rp_comes_before(b, a) - rp_comes_before(a, b);
}

static int by_object(const void *left, const void *right) {
    const rp_found *a = left, *b = right;
    return a->ray == b->ray && a->object != b->object ? RP_COMPARE(a->object, b->object) : by_distance(a, b);
}

/* Triangles that share an edge or a corner agree on t to the bit. The slack is for a corner that lies on
 * another triangle's edge. */
static bool same_crossing(const rp_found *a, const rp_found *b) {
    return a->at.on_edge && b->at.on_edge && fabs(a->at.t - b->at.t) <= 0x1p-49 * fabs(a->at.t);
}

void rp_settle(const rp_job *job, rp_list *findings) {
    rp_found *found = findings->items;
    size_t kept = 0;
    rp_list_sort(findings, sizeof *found, by_object);
    for (size_t i = 0, last_edge = 0; i < findings->count; i++) {
        const rp_found *earlier = &found[job->goal == RP_GOAL_PER_OBJECT && kept ? kept - 1 : last_edge];
        if (kept && earlier->ray == found[i].ray && earlier->object == found[i].object &&
            (job->goal == RP_GOAL_PER_OBJECT || same_crossing(earlier, &found[i])))
            continue;
        if (found[i].at.on_edge)
            last_edge = kept;
        found[kept++] = found[i];
    }
    findings->count = kept;
    rp_list_sort(findings, sizeof *found, by_distance);
    if (job->goal != RP_GOAL_PER_OBJECT || job->options.limit == 0)
        return;
    kept = 0;
    for (size_t i = 0; i < findings->count; i++)
        if (kept < job->options.limit || found[kept - job->options.limit].ray != found[i].ray)
            found[kept++] = found[i];
    findings->count = kept;
}

rp_status rp_record_all(const rp_job *job, const rp_list *findings) {
    rp_hit *hits = rp_list_append(job->list, findings->count, sizeof *hits);
    if (!hits)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < findings->count; i++)
        rp_record(job, (const rp_found *)findings->items + i, &hits[i]);
    return RP_OK;
}

void rp_lap(const rp_job *job, rp_stage stage, double *clock) {
    if (!job->options.profile)
        return;
    const double now = rp_seconds();
    job->options.profile->seconds[stage] += now - *clock;
    *clock = now;
}
