/* The colour at a point of a triangle, as RP_COLORS describes it. What is the same all over the triangle is
 * read first, so that a picture can keep it from pixel to pixel. */
#ifndef RP_COLORS_H
#define RP_COLORS_H

#include "mesh/attributes.h"

/* The two texels that a coordinate lies between along one axis, and the second one's weight. */
typedef struct rp_texel_pair {
    size_t first, second;
    double weight;
} rp_texel_pair;

/* Brings a texture coordinate into [0, 1]. */
RP_INLINE double rp_wrap_coordinate(double at, rp_wrap wrap) {
    if (at >= 0 && at <= 1)
        return at;
    if (wrap == RP_WRAP_REPEAT)
        return at - floor(at);
    if (wrap == RP_WRAP_MIRROR)
        return 1 - fabs(at - 2 * floor(at / 2) - 1);
    return rp_clamp(at, 0, 1);
}

/* The mode that wraps in the same way, and takes one texel. */
RP_INLINE rp_wrap rp_without_blending(rp_wrap wrap) {
    return wrap >= RP_WRAP_REPEAT_NEAREST ? wrap : (rp_wrap)(wrap + RP_WRAP_REPEAT_NEAREST);
}

/* The texel that a coordinate lies in. The border between two texels belongs to the higher coordinates. */
RP_INLINE size_t rp_nearest_texel(double at, size_t size, rp_wrap wrap) {
    const double count = (double)size;
    if (wrap == RP_WRAP_CLAMP_NEAREST)
        return (size_t)rp_clamp(at * count, 0, count - 1);
    /* Both of the other modes repeat after two copies of the texture. */
    const double in_period = at - 2 * floor(at / 2);
    const size_t texel = (size_t)rp_clamp(in_period * count, 0, 2 * count - 1);
    if (texel < size)
        return texel;
    return wrap == RP_WRAP_REPEAT_NEAREST ? texel - size : 2 * size - 1 - texel;
}

/* In a repeating texture, the neighbour of a texel on the border is the texel on the opposite border. In a
 * clamped or mirrored texture it is the texel itself. */
RP_INLINE rp_texel_pair rp_texels_around(double at, size_t size, rp_wrap wrap) {
    if (wrap >= RP_WRAP_REPEAT_NEAREST) {
        const size_t nearest = rp_nearest_texel(at, size, wrap);
        return (rp_texel_pair){nearest, nearest, 0};
    }
    const double place = rp_wrap_coordinate(at, wrap) * (double)size + 0.5;
    const int64_t next = (int64_t)place;
    const size_t last = size - 1;
    rp_texel_pair pair = {(size_t)next - 1, (size_t)next, place - (double)next};
    if (next <= 0)
        pair.first = wrap == RP_WRAP_REPEAT ? last : 0;
    if ((size_t)next > last)
        pair.second = wrap == RP_WRAP_REPEAT ? 0 : last;
    return pair;
}

RP_INLINE void rp_multiply_by_texture(const rp_material *material, const double uv[2], double color[4]) {
    const rp_texel_pair x = rp_texels_around(uv[0], material->width, material->wraps[0]);
    const rp_texel_pair y = rp_texels_around(uv[1], material->height, material->wraps[1]);
    const uint8_t *upper = material->texels + 4 * y.first * material->width,
                  *lower = material->texels + 4 * y.second * material->width;
    /* The channels are copied side by side first, so that the compiler vectorises the loop. */
    uint8_t texels[4][4];
    memcpy(texels[0], upper + 4 * x.first, 4);
    memcpy(texels[1], upper + 4 * x.second, 4);
    memcpy(texels[2], lower + 4 * x.first, 4);
    memcpy(texels[3], lower + 4 * x.second, 4);
    int32_t wide[16];
    RP_NO_UNROLL
    for (size_t i = 0; i < 16; i++)
        wide[i] = ((const uint8_t *)texels)[i];
    RP_NO_UNROLL
    for (size_t i = 0; i < 4; i++) {
        const double above = wide[i] + x.weight * (wide[4 + i] - wide[i]),
                     below = wide[8 + i] + x.weight * (wide[12 + i] - wide[8 + i]);
        color[i] *= (above + y.weight * (below - above)) / 255;
    }
}

typedef struct rp_triangle_colors {
    size_t channels;             /* of the attribute; 0 if there is none */
    double corners[4][3], full;  /* each channel at the three corners, and the number that stands for 1 */
    const rp_material *material; /* NULL is white */
    bool textured;
    double uv[2][3];
} rp_triangle_colors;

RP_INLINE void rp_read_corners(const rp_attribute *attribute, const rp_mesh_point *at, size_t width,
                               double values[][3]) {
    for (size_t corner = 0; corner < 3; corner++)
        for (size_t i = 0; i < width; i++)
            values[i][corner] = rp_real_at(attribute, rp_value_index(attribute, at, corner) + i);
}

/* The number that stands for 1 in a colour channel of this type. */
RP_INLINE double rp_full_channel(rp_number type) {
    if (rp_is_real(type))
        return 1;
    return type == RP_UINT8 ? UINT8_MAX : UINT16_MAX;
}

/* A triangle's material, or NULL if it has none. Materials are assigned to triangles or to parts. */
RP_INLINE const rp_material *rp_material_at(const rp_mesh_data *data, const rp_mesh_point *at) {
    if (!data->material_count)
        return NULL;
    size_t place = 0;
    if (data->by_triangle)
        place = at->row;
    else if (at->mesh->part_offsets)
        place = (size_t)rp_part_of(at->mesh, at->row);
    const size_t index = data->material_indices[place];
    return index < data->material_count ? &data->materials[index] : NULL;
}

/* Reads what is the same all over the triangle, so it ignores at->u and at->v. */
RP_INLINE void rp_read_colors(const rp_mesh_data *data, const rp_mesh_point *at, rp_triangle_colors *colors) {
    const rp_attribute *own = &data->attribute;
    colors->channels = own->values ? own->width : 0;
    colors->full = rp_full_channel(own->type);
    rp_read_corners(own, at, colors->channels, colors->corners);
    colors->material = rp_material_at(data, at);
    colors->textured = colors->material && colors->material->texels && data->uv.values;
    if (colors->textured)
        rp_read_corners(&data->uv, at, 2, colors->uv);
}

RP_INLINE void rp_color_at(const rp_triangle_colors *colors, double u, double v, double color[4]) {
    for (size_t i = 0; i < 4; i++)
        color[i] = colors->material ? colors->material->color[i] : 1;
    for (size_t i = 0; i < colors->channels; i++)
        color[i] *= rp_mix(colors->corners[i], u, v) / colors->full;
    if (colors->textured) {
        const double uv[2] = {rp_mix(colors->uv[0], u, v), rp_mix(colors->uv[1], u, v)};
        if (isfinite(uv[0]) && isfinite(uv[1]))
            rp_multiply_by_texture(colors->material, uv, color);
    }
}

#endif
