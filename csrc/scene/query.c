#include "scene/query.h"

#include "base/system.h"
#include "camera/camera_rays.h"

#define SKIP_CURE ". To make such rays miss, pass invalid=\"skip\""

static rp_status refuse_point(const char *name, size_t row, rp_vec point, const char *cure) {
    return RP_FAIL(RP_ERROR_VALUE,
                   "%s row %zu is (%g, %g, %g); coordinates must be finite and no larger than 1e30%s", name,
                   row, point.x, point.y, point.z, cure);
}

static rp_ray read_ray(const rp_rays_ex *rays, size_t index) {
    if (rays->read) {
        rp_ray_row row;
        rays->read(rays->source, index, 1, &row);
        return (rp_ray){rp_load(row.origin), rp_load(row.direction), 0, row.t_min, row.t_max};
    }
    const rp_rays *arrays = &rays->base;
    return (rp_ray){.origin = rp_array_row(arrays->origins, index),
                    .direction = rp_array_row(arrays->directions, index),
                    .t_min = arrays->t_min.data ? rp_array_value(arrays->t_min, index) : 0,
                    .t_max = arrays->t_max.data ? rp_array_value(arrays->t_max, index) : INFINITY};
}

/* An origin that is finite but too large is an error even with `skip`: it is a ray that we cannot trace, and
 * not one that is missing. */
static rp_status check_ray(size_t row, bool skip, rp_ray *ray) {
    const rp_vec d = ray->direction;
    const bool has_origin = rp_is_finite(ray->origin), has_range = !isnan(ray->t_min) && !isnan(ray->t_max);
    const bool has_direction = rp_is_finite(d) && rp_max_abs(d) > 0;
    if (skip && !(has_origin && has_range && has_direction))
        *ray = (rp_ray){.direction = {0, 0, 1}, .t_min = 1, .t_max = 0};
    else if (!rp_in_range(ray->origin))
        return refuse_point("origins", row, ray->origin, has_origin ? "" : SKIP_CURE);
    else if (!has_range)
        return RP_FAIL(RP_ERROR_VALUE, "%s row %zu is NaN; use infinity for no limit" SKIP_CURE,
                       isnan(ray->t_min) ? "t_min" : "t_max", row);
    else if (!has_direction)
        return RP_FAIL(
            RP_ERROR_VALUE,
            "directions row %zu is (%g, %g, %g); a direction must be finite and not zero" SKIP_CURE, row, d.x,
            d.y, d.z);
    return RP_OK;
}

/* Scaling by a power of two rounds nothing, so it is still the same ray. */
static rp_vec scale_into_range(rp_vec direction) {
    const double largest = rp_max_abs(direction);
    if (largest >= RP_MIN_DIRECTION && largest <= RP_MAX_DIRECTION)
        return direction;
    const int exponent = -ilogb(largest);
    return (rp_vec){scalbn(direction.x, exponent), scalbn(direction.y, exponent),
                    scalbn(direction.z, exponent)};
}

rp_status rp_query_ray(const rp_query *query, size_t index, rp_ray *ray) {
    RP_ASSERT(index < query->count);
    if (query->rays) {
        *ray = read_ray(query->rays, index);
        RP_TRY(check_ray(query->rays->base.first + index, query->rays->skip_invalid, ray));
        ray->direction = scale_into_range(ray->direction);
    } else {
        double xy[2];
        rp_query_pixel(query, index, xy);
        const bool inside = rp_pixel_in_image(query->camera, xy[0], xy[1]);
        rp_camera_ray(query->camera, inside ? xy[0] : 0, inside ? xy[1] : 0, ray);
        if (!inside) {
            ray->t_min = 1;
            ray->t_max = 0;
        }
    }
    /* A pixel's unit direction is measured too, so that picking it and casting its ray give the same bits. */
    ray->length = rp_length(ray->direction);
    return RP_OK;
}

rp_status rp_read_point(const rp_rays_ex *points, size_t index, bool limited, rp_query_point *point) {
    const rp_rays *arrays = &points->base;
    if (points->read) {
        const rp_ray ray = read_ray(points, index);
        *point = (rp_query_point){ray.origin, limited ? ray.t_max : INFINITY, index};
    } else {
        *point = (rp_query_point){
            rp_array_row(arrays->origins, index),
            limited && arrays->t_max.data ? rp_array_value(arrays->t_max, index) : INFINITY, index};
    }
    if (!rp_in_range(point->at)) {
        const bool is_finite = rp_is_finite(point->at);
        if (!is_finite && points->skip_invalid)
            return RP_OK;
        return refuse_point("points", arrays->first + index, point->at,
                            is_finite ? "" : ". To skip such points, pass invalid=\"skip\"");
    }
    if (!(point->max_distance >= 0))
        return RP_FAIL(RP_ERROR_VALUE,
                       "max_distance row %zu is %g; it must be 0 or more, or infinity for no limit",
                       arrays->first + index, point->max_distance);
    return RP_OK;
}

rp_status rp_check_rows(const rp_rays_ex *rays, bool needs_directions) {
    const rp_rays *arrays = &rays->base;
    if (arrays->count > RP_MAX_RAYS || arrays->first > RP_MAX_RAYS - arrays->count)
        return RP_FAIL(RP_ERROR_VALUE, "one call takes at most %d rays; send them in pieces", RP_MAX_RAYS);
    if (arrays->count && !rays->read &&
        (!arrays->origins.data || (needs_directions && !arrays->directions.data)))
        return RP_FAIL(RP_ERROR_VALUE, "origins or directions is NULL");
    if (!(rays->origin_rounding >= 0 && rays->origin_rounding < 1))
        return RP_FAIL(RP_ERROR_VALUE, "origin_rounding must be at least 0 and below 1, not %g",
                       rays->origin_rounding);
    if (!(rays->origin_error >= 0))
        return RP_FAIL(RP_ERROR_VALUE, "origin_error must be at least 0, not %g", rays->origin_error);
    return RP_OK;
}

rp_status rp_name_first_bad_ray(const rp_query *query, rp_status status) {
    rp_ray ray;
    for (size_t i = 0; status == RP_ERROR_VALUE && i < query->count; i++)
        RP_TRY(rp_query_ray(query, i, &ray));
    return status;
}

rp_status rp_name_first_bad_point(const rp_rays_ex *points, bool limited, rp_status status) {
    rp_query_point point;
    for (size_t i = 0; status == RP_ERROR_VALUE && i < points->base.count; i++)
        RP_TRY(rp_read_point(points, i, limited, &point));
    return status;
}

void rp_end_stage(const rp_query *query, rp_stage stage, double *clock) {
    if (!query->options.profile)
        return;
    const double now = rp_seconds();
    query->options.profile->seconds[stage] += now - *clock;
    *clock = now;
}
