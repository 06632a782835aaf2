#include "screen/covering.h"

#include "screen/screen_search.h"

/* A disc is well in front of a point if it is nearer by this many radii. This is the tangent of 85 degrees,
 * so the points of one surface do not hide each other unless it is steeper than that. */
#define WELL_IN_FRONT 11.43

/* A scan has small gaps between its discs, and a point of its far side may lie just behind one. So places on
 * a ring within the point's own disc are tested too. The edge of a nearer surface covers less than half of
 * them, unless it covers the centre. */
enum { RING_PLACES = 12 };
#define RING_RADIUS 0.75 /* in radii of a disc */
#define COS_30 0.8660254037844386

static const double RING[RING_PLACES][2] = {{1, 0},          {COS_30, 0.5},  {0.5, COS_30},  {0, 1},
                                            {-0.5, COS_30},  {-COS_30, 0.5}, {-1, 0},        {-COS_30, -0.5},
                                            {-0.5, -COS_30}, {0, -1},        {0.5, -COS_30}, {COS_30, -0.5}};

typedef struct cover_search {
    rp_screen_search screen; /* its limit is the greatest z of a disc that is well in front */
    double radius;
    bool place_covered[RING_PLACES];
    int covered_places;
    bool covered;
} cover_search;

static bool is_within(double x, double y, double radius) {
    return x * x + y * y <= radius * radius;
}

static double bound_box(const rp_screen_search *screen, const rp_screen_box *box) {
    const double reach = (1 + RING_RADIUS) * ((const cover_search *)screen)->radius;
    const double x = rp_clamp(0, box->area.x0, box->area.x1), y = rp_clamp(0, box->area.y0, box->area.y1);
    return is_within(x, y, reach) ? box->z : NAN;
}

/* The disc's centre is measured from the point. */
static void add_disc(cover_search *search, double x, double y) {
    const double ring = RING_RADIUS * search->radius;
    for (int i = 0; i < RING_PLACES; i++)
        if (!search->place_covered[i] &&
            is_within(x - ring * RING[i][0], y - ring * RING[i][1], search->radius)) {
            search->place_covered[i] = true;
            search->covered_places++;
        }
    if (is_within(x, y, search->radius) || 2 * search->covered_places > RING_PLACES) {
        search->covered = true;
        search->screen.limit = -INFINITY;
    }
}

static rp_status visit_rows(rp_screen_search *screen, const uint32_t rows[RP_BVH_WIDTH]) {
    const rp_instance *instance = screen->instance;
    if (instance->mesh_ref->mesh->segments)
        return RP_OK;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        if (rows[slot] == RP_NONE)
            continue;
        const rp_vec own = rp_vertex_at(instance->mesh_ref->snapshot, rows[slot]);
        const rp_vec point = rp_object_to_camera(screen->camera, &instance->transform, own);
        if (rp_depth_of(screen->camera, point) > screen->limit || !rp_between_planes(screen->camera, point) ||
            !rp_shows_point(screen->scene, instance, own))
            continue;
        double xy[2];
        rp_project_to_pixel(screen->camera, point, xy);
        add_disc((cover_search *)screen, xy[0] - screen->x, xy[1] - screen->y);
    }
    return RP_OK;
}

rp_status rp_is_covered(rp_scene *scene, const rp_camera_frame *camera, double radius, rp_vec point,
                        bool *covered) {
    const rp_vec in_view = rp_apply(&camera->from_world, rp_sub(point, camera->eye));
    const double depth = rp_depth_of(camera, in_view), scale = camera->perspective ? depth : 1;
    /* Off the view axis, a step across the image is foreshortened, and so is one along the line of sight. */
    const double cosine = camera->perspective ? depth / rp_length(rp_sub(point, camera->eye)) : 1;
    const double gap = WELL_IN_FRONT * radius * rp_pixel_size(camera) * scale * cosine * cosine;
    double xy[2];
    rp_project_to_pixel(camera, in_view, xy);
    cover_search search = {.screen = {.scene = scene,
                                      .camera = camera,
                                      .x = xy[0],
                                      .y = xy[1],
                                      .limit = depth - gap,
                                      .bound = bound_box,
                                      .visit = visit_rows},
                           .radius = radius};
    RP_TRY(rp_search_points_and_lines(&search.screen));
    *covered = search.covered;
    return RP_OK;
}
