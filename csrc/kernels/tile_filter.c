#include "kernels/tile_filter.h"

/* Above so many triangles to each pixel of an instance's box in the image, rays are faster than the
 * rasteriser. That comes sooner for a small mesh, which stays in the cache, and mostly has others behind it.
 * These are thresholds, which affect only speed. */
#define MAX_DENSITY 6
#define MAX_SMALL_DENSITY 1.4
enum { SMALL_MESH = 4096 }; /* triangles */
/* A transform that is worse conditioned than this is left to the rays. */
#define MAX_CONDITION 1e4
/* The float64 errors of a ray and of the map are under 200 roundings of 2^-53, relative to the magnitudes
 * that go into them. With this factor they count as a magnitude that takes six roundings of 2^-24. */
#define FLOAT64_SHARE 0x1p-23

void rp_tile_filter_init(rp_tile_filter *filter, const rp_query *query, const rp_camera_frame *camera) {
    const rp_box box = query->scene->box;
    filter->query = query;
    filter->camera = camera;
    filter->unit = 1;
    filter->base = 0;
    if (rp_box_is_empty(box))
        return;
    /* These keep every triangle's closeness above 1/2. */
    const double radius = rp_length(rp_box_half(box)) * rp_length(camera->from_world.row[2]);
    const double middle = rp_dot(camera->from_world.row[2], rp_sub(rp_box_centre(box), camera->eye));
    filter->unit = camera->perspective ? fabs(middle) + radius : 2 * radius;
    filter->base = middle + 3 * radius;
}

/* One of X, Y, W and Q, as a function of a point in the local frame. */
typedef struct row {
    rp_vec factors;
    double constant;
    double magnitude; /* that its float64 errors are in proportion to */
} row;

static row scaled(row a, double k) {
    return (row){rp_scale(a.factors, k), a.constant * k, a.magnitude * fabs(k)};
}

static row sum(row a, row b) {
    return (row){rp_add(a.factors, b.factors), a.constant + b.constant, a.magnitude + b.magnitude};
}

static row constant_row(double value) {
    return (row){.constant = value, .magnitude = fabs(value)};
}

static row size_of(row a) {
    return (row){rp_abs(a.factors), fabs(a.constant) + FLOAT64_SHARE * a.magnitude, 0};
}

static row larger(row a, row b) {
    return (row){rp_upper(a.factors, b.factors), rp_max(a.constant, b.constant), 0};
}

/* No coordinate of the local frame is above 1. */
static double largest_value(row size) {
    return rp_sum_abs(size.factors) + size.constant;
}

static void store_row(float *to, row a, double scale) {
    rp_store_floats(to, rp_scale(a.factors, scale));
    to[3] = (float)(a.constant * scale);
}

/* How much a round trip through object space may magnify an error. */
static double condition_of(const rp_instance *instance) {
    return rp_max_abs(
        rp_apply_abs(&instance->transform.linear, rp_apply_abs(&instance->inverse, rp_splat(1))));
}

/* The camera coordinates x, y and depth. */
static void find_camera_rows(const rp_camera_frame *camera, const rp_affine *transform, double condition,
                             const rp_local_frame *frame, row rows[3]) {
    const rp_affine to_camera = rp_centred_to_camera(camera, transform, frame->centre);
    const rp_vec in_object = rp_frame_magnitude(frame);
    const double from_eye = rp_max_abs(rp_apply_abs(&transform->linear, in_object)) +
                            rp_max_abs(rp_sub(transform->translation, camera->eye));
    const double in_world = condition * condition * from_eye + rp_max_abs(camera->eye);
    for (int i = 0; i < 3; i++)
        rows[i] = (row){rp_scale(to_camera.linear.row[i], 1 / frame->scale),
                        rp_axis(to_camera.translation, i), in_world * rp_sum_abs(camera->from_world.row[i])};
}

/* Pixels are taken to be largest at the near side of the instance's box, so this errs towards rasterising. */
static bool is_dense(const rp_snapshot *snapshot, row x, row y, row w) {
    const rp_vec half = rp_scale(rp_box_half(snapshot->tight), snapshot->frame.scale);
    const rp_vec centre = rp_to_local(&snapshot->frame, rp_box_centre(snapshot->tight));
    const double least_w = rp_dot(w.factors, centre) + w.constant - rp_dot(rp_abs(w.factors), half);
    const double area = 4 * rp_dot(rp_abs(x.factors), half) * rp_dot(rp_abs(y.factors), half);
    const double most = snapshot->triangle_count <= SMALL_MESH ? MAX_SMALL_DENSITY : MAX_DENSITY;
    return least_w > 0 && (double)snapshot->triangle_count * least_w * least_w > most * area;
}

/* Holes and pieces would make most pixels doubtful: the first hide the true winner, and the second count one
 * triangle twice. */
static bool suits_rasteriser(const rp_mesh *mesh) {
    return !mesh->alpha_mask && !mesh->pieces.count;
}

static double closeness_at(const rp_tile_filter *filter, double depth) {
    return filter->camera->perspective ? filter->unit / depth : (filter->base - depth) / filter->unit;
}

bool rp_make_tile_map(const rp_tile_filter *filter, const rp_instance *instance, rp_tile_map *map) {
    const rp_camera_frame *camera = filter->camera;
    const rp_bvh *bvh = instance ? instance->mesh_ref->snapshot->bvh : filter->query->scene->owner->bvh;
    const double condition = instance ? condition_of(instance) : 1;
    row in_camera[3];
    find_camera_rows(camera, instance ? &instance->transform : &RP_IDENTITY, condition, &bvh->frame,
                     in_camera);

    const row depth = in_camera[2];
    const row w = camera->perspective ? depth : constant_row(1);
    const row q = camera->perspective
                      ? constant_row(filter->unit)
                      : scaled(sum(constant_row(filter->base), scaled(depth, -1)), 1 / filter->unit);
    const double centre_x = rp_ndc_x(camera, filter->first_x + RP_FILTER_RADIUS),
                 centre_y = rp_ndc_y(camera, filter->first_y + RP_FILTER_RADIUS);
    const row x = scaled(sum(in_camera[0], scaled(w, -centre_x)), camera->width / 2.0);
    const row y = scaled(sum(in_camera[1], scaled(w, -centre_y)), -camera->height / 2.0);
    /* A ray that is beside its pixel makes an error in X - x W, which counts as six roundings of more size.
     */
    const double radius = RP_FILTER_RADIUS + (filter->query->rays ? RP_GRID_SLACK / (6 * 0x1p-24) : 0);
    const row size = sum(larger(size_of(x), size_of(y)), scaled(size_of(w), radius));

    /* All four are scaled alike, until X, Y and W are at most 1. Within the range of Q below, nothing that
     * the rasteriser computes can overflow. */
    const double scale = 1 / largest_value(size), largest_q = scale * largest_value(size_of(q));
    if (!(condition <= MAX_CONDITION && largest_q > 0x1p-40 && largest_q < 0x1p30))
        return false;
    store_row(map->x, x, scale);
    store_row(map->y, y, scale);
    store_row(map->w, w, scale);
    store_row(map->q, q, scale);
    store_row(map->size, size, scale);
    store_row(map->w_size, size_of(w), scale);
    store_row(map->q_size, size_of(q), scale);

    /* A reported t may be on the other side of a plane from the true one, by RP_T_ERROR. */
    const double nearest = camera->padded_near - 2 * RP_T_ERROR * fabs(camera->padded_near);
    const double furthest = camera->padded_far + 2 * RP_T_ERROR * fabs(camera->padded_far);
    const double at_near_plane = closeness_at(filter, nearest);
    map->at_near_plane = at_near_plane < 1e30 ? (float)rp_max(at_near_plane, 0) * (1 + 0x1p-20F) : INFINITY;
    map->at_far_plane = (float)rp_clamp(closeness_at(filter, furthest), 0, 1e30) * (1 - 0x1p-20F);
    const rp_snapshot *snapshot = instance ? instance->mesh_ref->snapshot : NULL;
    const bool suits = snapshot && !filter->only_culls && suits_rasteriser(snapshot->mesh);
    map->worth_beginning = suits && !is_dense(snapshot, x, y, w);
    /* Drawing a small mesh costs less than losing the work that has been done. */
    map->worth_going_on = map->worth_beginning || (suits && snapshot->triangle_count <= SMALL_MESH);
    return true;
}
