#include "mesh/attributes.h"

#include "base/memory.h"

static bool is_valid(const rp_attribute *attribute) {
    return (unsigned)attribute->domain <= RP_PER_TRIANGLE && (unsigned)attribute->type <= RP_UINT8;
}

static bool is_by_vertex(const rp_attribute *attribute) {
    return !attribute->values || attribute->domain == RP_PER_VERTEX;
}

static bool suits(const rp_attribute *own, rp_quantity quantity, size_t width) {
    if (quantity == RP_COLORS)
        return (own->width == 3 || own->width == 4) &&
               (rp_is_real(own->type) || own->type == RP_UINT8 || own->type == RP_UINT16);
    return own->width == width && (quantity == RP_REALS || quantity == RP_NORMALS || !rp_is_real(own->type));
}

rp_status rp_check_mesh_data(const rp_mesh_data *data, rp_quantity quantity, size_t width) {
    if (!data->mesh)
        return RP_FAIL(RP_ERROR_VALUE, "the mesh of some data is NULL");
    if (data->attribute.values && !(is_valid(&data->attribute) && suits(&data->attribute, quantity, width)))
        return RP_FAIL(RP_ERROR_VALUE, "an attribute's domain, type or width does not suit the quantity");
    if (data->uv.values && !(is_valid(&data->uv) && data->uv.width == 2))
        return RP_FAIL(RP_ERROR_VALUE, "uv must have a domain, a type and a width of 2");
    if (data->normals.values && !(is_valid(&data->normals) && data->normals.width == 3))
        return RP_FAIL(RP_ERROR_VALUE, "normals must have a domain, a type and a width of 3");
    if (data->mesh->point_line_count &&
        (!is_by_vertex(&data->attribute) || !is_by_vertex(&data->normals) || data->material_count))
        return RP_FAIL(RP_ERROR_VALUE, "points and lines have only data for each vertex, and no materials");
    if (data->material_count && !(data->materials && data->material_indices))
        return RP_FAIL(RP_ERROR_VALUE, "materials or material_indices is NULL");
    for (size_t i = 0; i < data->material_count; i++) {
        const rp_material *material = &data->materials[i];
        if (material->texels &&
            (!material->width || !material->height || (unsigned)material->wraps[0] > RP_WRAP_MIRROR_NEAREST ||
             (unsigned)material->wraps[1] > RP_WRAP_MIRROR_NEAREST))
            return RP_FAIL(RP_ERROR_VALUE, "material %zu has an empty texture, or an unknown wrap mode", i);
    }
    return RP_OK;
}

static int by_mesh(const void *left, const void *right) {
    const rp_mesh_data *a = *(const rp_mesh_data *const *)left, *b = *(const rp_mesh_data *const *)right;
    return a->mesh != b->mesh ? RP_COMPARE(a->mesh->serial, b->mesh->serial) : RP_COMPARE(a, b);
}

rp_status rp_sort_mesh_data(const rp_mesh_data *meshes, size_t count, rp_list *sorted) {
    const rp_mesh_data **entries = rp_list_append(sorted, count, sizeof(rp_mesh_data *));
    if (!entries)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++)
        entries[i] = &meshes[i];
    rp_list_sort(sorted, sizeof(rp_mesh_data *), by_mesh);
    return RP_OK;
}

const rp_mesh_data *rp_find_mesh_data(const rp_list *sorted, const rp_mesh *mesh) {
    const rp_mesh_data *const *entries = sorted->items;
    size_t end = 0; /* of the entries that do not come after the mesh */
    for (size_t high = sorted->count; end < high;) {
        const size_t middle = (end + high) / 2;
        if (entries[middle]->mesh->serial <= mesh->serial)
            end = middle + 1;
        else
            high = middle;
    }
    return end > 0 && entries[end - 1]->mesh == mesh ? entries[end - 1] : NULL;
}

int64_t rp_integer_at(const rp_attribute *attribute, size_t index) {
    switch (attribute->type) {
    case RP_INT64:
        return ((const int64_t *)attribute->values)[index];
    case RP_INT32:
        return ((const int32_t *)attribute->values)[index];
    case RP_UINT32:
        return ((const uint32_t *)attribute->values)[index];
    case RP_INT16:
        return ((const int16_t *)attribute->values)[index];
    case RP_UINT16:
        return ((const uint16_t *)attribute->values)[index];
    case RP_INT8:
        return (int64_t)((const int8_t *)attribute->values)[index];
    default:
        RP_ASSERT(attribute->type == RP_UINT8);
        return ((const uint8_t *)attribute->values)[index];
    }
}

/* ---- Normals ---- */

/* Safe from overflow and underflow. What has no direction becomes zero. */
static rp_vec by_largest(rp_vec a) {
    const double largest = rp_max_abs(a);
    return largest > 0 && rp_is_finite(a) ? (rp_vec){a.x / largest, a.y / largest, a.z / largest}
                                          : rp_splat(0);
}

/* Weighting by angle makes a vertex's normal independent of how its faces are cut into triangles. */
static rp_status sum_normals(const rp_snapshot *snapshot, double *normals) {
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        const rp_triangle triangle = rp_triangle_at(snapshot, row);
        const rp_vec normal = rp_normal(&triangle),
                     ring[5] = {triangle.a, triangle.b, triangle.c, triangle.a, triangle.b};
        const double length = rp_length(normal);
        for (size_t i = 0; length > 0 && i < 3; i++) {
            const double angle =
                atan2(length, rp_dot(rp_sub(ring[i + 1], ring[i]), rp_sub(ring[i + 2], ring[i])));
            double *own = normals + 3 * (size_t)snapshot->indices[3 * row + i];
            rp_store(own, rp_add(rp_load(own), rp_scale(normal, angle / length)));
        }
        if ((row + 1) % (1 << 16) == 0)
            RP_TRY(rp_poll());
    }
    /* Where the two sides of a double-sided sheet cancel, only rounding is left, and that is no direction. */
    for (double *own = normals; own < normals + 3 * snapshot->vertex_count; own += 3) {
        const double length = rp_length(rp_load(own));
        rp_store(own, rp_scale(rp_load(own), length > 1e-12 ? 1 / length : 0));
    }
    return RP_OK;
}

static rp_status build_normals(void *data) {
    rp_snapshot *snapshot = data;
    double *normals = rp_alloc_zeroed(snapshot->vertex_count, 3 * sizeof *normals);
    const rp_status status = normals ? sum_normals(snapshot, normals) : RP_ERROR_MEMORY;
    if (status == RP_OK)
        snapshot->normals = normals;
    else
        rp_free(normals);
    return status;
}

rp_status rp_update_normals(rp_snapshot *snapshot) {
    return rp_build_for(snapshot, &snapshot->has_normals, build_normals);
}

rp_vec rp_smooth_normal(const rp_attribute *normals, const rp_snapshot *snapshot, const rp_mesh_point *at) {
    double blended[3];
    rp_blend(normals, at, 3, blended);
    const rp_vec normal = by_largest(rp_load(blended));
    if (rp_max_abs(normal) > 0 || !snapshot->triangle_count)
        return normal;
    const rp_triangle triangle = rp_triangle_at(snapshot, at->row);
    return by_largest(rp_normal(&triangle));
}
