/* Reading a mesh's data at a point of a triangle. */
#ifndef RP_ATTRIBUTES_H
#define RP_ATTRIBUTES_H

#include "mesh/mesh.h"

typedef struct rp_mesh_point {
    const rp_mesh *mesh;
    size_t row;
    const uint32_t *corners; /* three vertices. A segment or a point repeats its last */
    double u, v;
} rp_mesh_point;

/* Fails unless the data can be read as this quantity and width. */
rp_status rp_check_mesh_data(const rp_mesh_data *data, rp_quantity quantity, size_t width);

/* Lists a pointer to each of `meshes`, sorted for rp_find_mesh_data. The caller clears the list. */
rp_status rp_sort_mesh_data(const rp_mesh_data *meshes, size_t count, rp_list *sorted);
/* The data of a mesh, or NULL. If it was given twice, the later one counts. */
const rp_mesh_data *rp_find_mesh_data(const rp_list *sorted, const rp_mesh *mesh);

RP_INLINE bool rp_is_real(rp_number type) {
    return type == RP_FLOAT64 || type == RP_FLOAT32;
}

/* Where the value of one of the triangle's corners starts. */
RP_INLINE size_t rp_value_index(const rp_attribute *attribute, const rp_mesh_point *at, size_t corner) {
    if (attribute->domain == RP_PER_VERTEX)
        return attribute->width * at->corners[corner];
    return attribute->width * (attribute->domain == RP_PER_CORNER ? 3 * at->row + corner : at->row);
}

/* On a tie, the first. */
RP_INLINE size_t rp_nearest_corner(const rp_mesh_point *at) {
    if (1 - at->u - at->v >= rp_max(at->u, at->v))
        return 0;
    return at->u >= at->v ? 1 : 2;
}

int64_t rp_integer_at(const rp_attribute *attribute, size_t index);

RP_INLINE double rp_real_at(const rp_attribute *attribute, size_t index) {
    if (attribute->type == RP_FLOAT64)
        return ((const double *)attribute->values)[index];
    if (attribute->type == RP_FLOAT32)
        return ((const float *)attribute->values)[index];
    if (attribute->type == RP_UINT8)
        return ((const uint8_t *)attribute->values)[index];
    return (double)rp_integer_at(attribute, index);
}

/* Interpolates between three corners. A constant stays exact, and so does the value at a corner. A corner
 * with no weight has no say, even if its value is NaN. */
RP_INLINE double rp_mix(const double corners[3], double u, double v) {
    const double a = corners[0], b = corners[1], c = corners[2], w = 1 - u - v;
    if (a == b && b == c)
        return a;
    const double sum = w * a + u * b + v * c;
    return isnan(sum) ? (w != 0 ? w * a : 0) + (u != 0 ? u * b : 0) + (v != 0 ? v * c : 0) : sum;
}

/* The same for the first `width` numbers of an attribute of any type. */
RP_INLINE void rp_blend(const rp_attribute *attribute, const rp_mesh_point *at, size_t width, double *out) {
    const size_t first = rp_value_index(attribute, at, 0), second = rp_value_index(attribute, at, 1),
                 third = rp_value_index(attribute, at, 2);
    for (size_t i = 0; i < width; i++)
        out[i] = rp_mix((double[]){rp_real_at(attribute, first + i), rp_real_at(attribute, second + i),
                                   rp_real_at(attribute, third + i)},
                        at->u, at->v);
}

/* Makes snapshot->normals, unless they are there already. */
rp_status rp_update_normals(rp_snapshot *snapshot);
/* The direction of the smooth normal in object space, with its largest component 1. Where the corners'
 * normals cancel or are not finite, it is the triangle's own, which may be zero. */
rp_vec rp_smooth_normal(const rp_attribute *normals, const rp_snapshot *snapshot, const rp_mesh_point *at);

#endif
