#include "scene/attributes.h"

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
    if (data->mesh->arealess_count &&
        (!is_by_vertex(&data->attribute) || !is_by_vertex(&data->normals) || data->material_count))
        return RP_FAIL(RP_ERROR_VALUE, "points and lines have only data for each vertex, and no materials");
    if (data->material_count && !(data->materials && data->material_indices))
        return RP_FAIL(RP_ERROR_VALUE, "materials or material_indices is NULL");
    for (size_t i = 0; i < data->material_count; i++) {
        const rp_material *material = &data->materials[i];
        if (material->texels &&
            (!material->width || !material->height || (unsigned)material->wraps[0] > RP_WRAP_MIRROR ||
             (unsigned)material->wraps[1] > RP_WRAP_MIRROR))
            return RP_FAIL(RP_ERROR_VALUE, "material %zu has an empty texture, or an unknown wrap mode", i);
    }
    return RP_OK;
}

const rp_mesh_data **rp_data_by_mesh_ref(const rp_scene *scene, const rp_mesh_data *meshes, size_t count) {
    rp_mesh_ref **mesh_refs = scene->mesh_refs.items;
    const rp_mesh_data **table = rp_alloc_zeroed(scene->mesh_refs.count, sizeof(rp_mesh_data *));
    for (size_t i = 0; table && i < count; i++) {
        const size_t index = rp_mesh_ref_index(scene, meshes[i].mesh);
        if (index < scene->mesh_refs.count && mesh_refs[index]->mesh == meshes[i].mesh)
            table[index] = &meshes[i];
    }
    return table;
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

/* ---- Colours ---- */

/* The two texels that a coordinate lies between along one axis, and the second one's weight. */
typedef struct texel_pair {
    size_t first, second;
    double weight;
} texel_pair;

/* Mirroring is clamping of the folded coordinate, since a texel's neighbour across the fold is itself. */
RP_INLINE texel_pair texels_around(double at, size_t size, rp_wrap wrap) {
    if (!(at >= 0 && at <= 1))
        at = wrap == RP_WRAP_REPEAT   ? at - floor(at)
             : wrap == RP_WRAP_MIRROR ? 1 - fabs(at - 2 * floor(at / 2) - 1)
                                      : rp_clamp(at, 0, 1);
    const double place = at * (double)size + 0.5;
    const int64_t next = (int64_t)place;
    const size_t last = size - 1;
    return (texel_pair){next > 0                 ? (size_t)next - 1
                        : wrap == RP_WRAP_REPEAT ? last
                                                 : 0,
                        (size_t)next <= last     ? (size_t)next
                        : wrap == RP_WRAP_REPEAT ? 0
                                                 : last,
                        place - (double)next};
}

RP_INLINE void multiply_by_texture(const rp_material *material, const double uv[2], double color[4]) {
    const texel_pair x = texels_around(uv[0], material->width, material->wraps[0]);
    const texel_pair y = texels_around(uv[1], material->height, material->wraps[1]);
    const uint8_t *upper = material->texels + 4 * y.first * material->width,
                  *lower = material->texels + 4 * y.second * material->width;
    for (size_t i = 0; i < 4; i++) {
        const int a = upper[4 * x.first + i], b = upper[4 * x.second + i], c = lower[4 * x.first + i],
                  d = lower[4 * x.second + i];
        const double above = a + x.weight * (b - a), below = c + x.weight * (d - c);
        color[i] *= (above + y.weight * (below - above)) / 255;
    }
}

bool rp_color_at(const rp_mesh_data *data, const rp_mesh_point *at, double color[4]) {
    const rp_attribute *own = &data->attribute;
    color[0] = color[1] = color[2] = color[3] = 1;
    if (own->values) {
        rp_blend(own, at, own->width, color);
        for (size_t i = 0; !rp_is_real(own->type) && i < own->width; i++)
            color[i] /= own->type == RP_UINT8 ? 255 : 65535;
    }
    if (!data->material_count)
        return own->values;
    const size_t place = data->by_triangle        ? at->row
                         : at->mesh->part_offsets ? (size_t)rp_part_of(at->mesh, at->row)
                                                  : 0;
    if (data->material_indices[place] >= data->material_count)
        return true;
    const rp_material *material = &data->materials[data->material_indices[place]];
    for (size_t i = 0; i < 4; i++)
        color[i] *= material->color[i];
    if (material->texels && data->uv.values) {
        double uv[2];
        rp_blend(&data->uv, at, 2, uv);
        if (isfinite(uv[0]) && isfinite(uv[1]))
            multiply_by_texture(material, uv, color);
    }
    return true;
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

static rp_status make_normals(rp_snapshot *snapshot) {
    double *normals = rp_alloc_zeroed(snapshot->vertex_count, 3 * sizeof *normals);
    const rp_status status = normals ? sum_normals(snapshot, normals) : RP_ERROR_MEMORY;
    if (status == RP_OK)
        snapshot->normals = normals;
    else
        rp_free(normals);
    return status;
}

rp_status rp_mesh_update_normals(rp_mesh *mesh, rp_snapshot *snapshot) {
    if (snapshot->normals)
        return RP_OK;
    RP_TRY(rp_lock_acquire(&mesh->build_lock));
    const rp_status status = snapshot->normals ? RP_OK : make_normals(snapshot);
    rp_lock_release(&mesh->build_lock);
    return status;
}

rp_vec rp_smooth_normal(const rp_attribute *normals, const rp_snapshot *snapshot, const rp_mesh_point *at) {
    double blended[3];
    rp_blend(normals, at, 3, blended);
    const rp_vec normal = by_largest(rp_load(blended));
    if (rp_max_abs(normal) > 0)
        return normal;
    const rp_triangle triangle = rp_triangle_at(snapshot, at->row);
    return by_largest(rp_normal(&triangle));
}
