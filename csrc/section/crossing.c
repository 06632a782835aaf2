#include "section/crossing.h"

#include "base/memory.h"
#include "bvh/nearest_first.h"
#include "mesh/mesh_bvh.h"

/* A height takes at most 8 float32 roundings, of 2^-24 of the magnitudes of its terms. This covers 16. */
#define HEIGHT_ERROR 0x1p-20F

/* A plane in a BVH's local frame, where a point p has the height slope . p + start. */
typedef struct crossing {
    float slope[3], start;
    float pad; /* the error of a height that does not depend on p */
    const rp_scene *scene;
    const rp_bvh *bvh;
    rp_list *found;
} crossing;

/* `transform` takes the coordinates that the BVH's frame is made from to the world. */
static crossing crossing_in(const rp_bvh *bvh, const rp_affine *transform, const rp_planes *planes,
                            double level) {
    const rp_local_frame *frame = &bvh->frame;
    const rp_vec slope = rp_scale(rp_apply_transposed(&transform->linear, planes->normal), 1 / frame->scale);
    const rp_vec centre = rp_transform_point(transform, frame->centre);
    const double start = rp_dot(rp_sub(centre, planes->point), planes->normal) - level;

    /* 2^-48 covers the float64 roundings here, and those of taking a vertex to the world. */
    const rp_vec own_terms = rp_frame_magnitude(frame);
    const rp_vec terms = rp_add(rp_apply_abs(&transform->linear, own_terms),
                                rp_add(rp_abs(transform->translation), rp_abs(planes->point)));
    const double error = 0x1p-48 * (rp_dot(terms, rp_abs(planes->normal)) + fabs(level));

    const double unit = rp_max_abs(slope) + fabs(start) + error; /* which keeps float32 in range */
    crossing made = {.start = (float)(start / unit),
                     .pad = (float)((error + HEIGHT_ERROR * fabs(start)) / unit) + 1e-30F,
                     .bvh = bvh};
    rp_store_floats(made.slope, rp_scale(slope, 1 / unit));
    return made;
}

/* The bound is 0 for a box that may be crossed, and otherwise 1. An empty box is skipped whatever it gets. */
static void bound_boxes(void *data, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    const crossing *plane = data;
    RP_NO_UNROLL
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        float least = plane->start, most = plane->start, terms = 0;
        for (size_t axis = 0; axis < 3; axis++) {
            const float at_lo = plane->slope[axis] * node->planes[2 * axis][slot];
            const float at_hi = plane->slope[axis] * node->planes[2 * axis + 1][slot];
            least += rp_minf(at_lo, at_hi);
            most += rp_maxf(at_lo, at_hi);
            terms += rp_maxf(fabsf(at_lo), fabsf(at_hi));
        }
        bounds[slot] = rp_maxf(least, -most) <= HEIGHT_ERROR * terms + plane->pad ? 0.0F : 1.0F;
    }
}

static rp_status add_instance(void *data, uint32_t index) {
    const crossing *plane = data;
    const uint64_t key = index;
    return rp_is_shown(plane->scene, rp_instance_at(plane->scene, index))
               ? rp_list_push(plane->found, &key, sizeof key)
               : RP_OK;
}

static rp_status add_rows(void *data, uint32_t index) {
    const crossing *plane = data;
    const rp_triangle_leaf *leaf = rp_leaf_at(plane->bvh, index);
    int32_t crossed[RP_BVH_WIDTH];
    RP_NO_UNROLL
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        float height = plane->start, rise1 = 0, rise2 = 0, terms = 0;
        for (int axis = 0; axis < 3; axis++) {
            const float at_corner = plane->slope[axis] * leaf->corner[axis][slot];
            const float along1 = plane->slope[axis] * leaf->edge1[axis][slot];
            const float along2 = plane->slope[axis] * leaf->edge2[axis][slot];
            height += at_corner;
            rise1 += along1;
            rise2 += along2;
            terms += fabsf(at_corner) + fabsf(along1) + fabsf(along2);
        }
        const float least = height + rp_minf(rp_minf(rise1, rise2), 0),
                    most = height + rp_maxf(rp_maxf(rise1, rise2), 0);
        crossed[slot] =
            (rp_maxf(least, -most) <= HEIGHT_ERROR * terms + plane->pad) & (leaf->rows[slot] != RP_NONE);
    }
    if (!rp_list_reserve(plane->found, RP_BVH_WIDTH, sizeof(uint64_t)))
        return RP_ERROR_MEMORY;
    uint64_t *rows = plane->found->items;
    size_t count = plane->found->count;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) { /* a row that is not crossed is written over */
        rows[count] = leaf->rows[slot];
        count += (size_t)crossed[slot];
    }
    plane->found->count = count;
    return RP_OK;
}

rp_status rp_list_crossed_instances(const rp_scene *scene, const rp_planes *planes, double level,
                                    rp_list *indices) {
    if (rp_skips_top_level(scene)) {
        for (uint32_t index = 0; index < scene->instances.count; index++)
            RP_TRY(add_instance(&(crossing){.scene = scene, .found = indices}, index));
        return RP_OK;
    }
    crossing plane = crossing_in(scene->owner->bvh, &RP_IDENTITY, planes, level);
    plane.scene = scene;
    plane.found = indices;
    return rp_bvh_nearest_first(plane.bvh, &plane, &(double){0}, bound_boxes, add_instance);
}

rp_status rp_list_crossed_rows(const rp_instance *instance, const rp_planes *planes, double level,
                               rp_list *rows) {
    crossing plane = crossing_in(instance->mesh_ref->snapshot->bvh, &instance->transform, planes, level);
    plane.found = rows;
    return rp_bvh_nearest_first(plane.bvh, &plane, &(double){0}, bound_boxes, add_rows);
}
