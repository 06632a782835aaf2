#version 410 core
// Walks the two-level tree for one ray, along the tapes that csrc/gl/context/flat_bvh.h describes.
//
// Any loop may end early: at the step budget, at the end of the page that is bound, or because the driver cuts it
// short without a word. The two cursors are therefore right after every step, and only the host, seeing that they
// reached the end, calls a ray finished.
//
// What is read after a loop must depend on its own last value. llvmpipe 22 goes on computing other values for the
// invocations that have left a loop while their neighbours are still in it.

#include "raw_hit.glsl"
#include "alpha_mask.glsl"
#include "watertight.glsl"

uniform usamplerBuffer rays, top_level, bottom_level;
uniform uvec2 top_page, bottom_page; // the first address, and how many follow
uniform uint ray_count, top_end;
uniform int side; // of the target
uniform int budget;
uniform bool any_hit;

layout(location = 0) out uvec4 raw_hit;
layout(location = 1) out uvec4 progress; // t, and the two cursors

const uint NONE = 0xffffffffu;

struct Slabs {
    vec3 inverse, from_low, from_high;
};

// A zero component becomes a tiny one, and the origin is blurred by what rounding may have done to it.
Slabs slabs_of(vec3 origin, vec3 direction, float pad) {
    vec3 slope = max(abs(direction), 1e-18 * largest(direction));
    return Slabs(1.0 / mix(slope, -slope, lessThan(direction, vec3(0.0))), origin + pad, origin - pad);
}

bool hits_box(Slabs ray, uvec4 low, uvec4 high, float t_max) {
    vec3 a = (uintBitsToFloat(low.xyz) - ray.from_low) * ray.inverse;
    vec3 b = (uintBitsToFloat(high.xyz) - ray.from_high) * ray.inverse;
    vec3 enter = min(a, b), leave = max(a, b);
    // Division may be off by 2.5 ULP, and a grazing hit lies a little outside.
    return max(max(enter.x, enter.y), max(enter.z, 0.0)) <= min(min(leave.x, leave.y), min(leave.z, t_max)) * 1.000004;
}

uvec4 object_texel(uint address) {
    return texelFetch(top_level, int(address - top_page.x));
}

uvec4 mesh_texel(uint address) {
    return texelFetch(bottom_level, int(address - bottom_page.x));
}

void main() {
    // Sixteen rays in a row make a 4x4 square of pixels, which drivers run side by side.
    uvec2 pixel = uvec2(gl_FragCoord.xy);
    uint index = (pixel.y & ~3u) * uint(side) + (pixel.x & ~3u) * 4u + (pixel.y & 3u) * 4u + (pixel.x & 3u);
    int record = 3 * int(min(index, ray_count - 1u));
    uvec4 first = texelFetch(rays, record), second = texelFetch(rays, record + 1), third = texelFetch(rays, record + 2);
    vec3 origin_high = uintBitsToFloat(first.xyz), origin_low = uintBitsToFloat(second.xyz);
    vec3 direction = uintBitsToFloat(third.xyz);
    float t_max = uintBitsToFloat(first.w), best_t = 0.0;
    uint top_cursor = index < ray_count ? second.w : top_end, bottom_cursor = third.w;
    uvec4 best = uvec4(NONE);
    int steps = 0;

    Slabs in_scene = slabs_of(origin_high, direction, 1e-6 * largest(origin_high) + 1e-15);
    while (top_cursor < top_end && top_cursor - top_page.x < top_page.y && steps < budget) {
        // Go on to the next object whose box the ray meets. A ray that stopped inside one is there already.
        uint arrivals = 0u;
        do {
            uvec4 low = object_texel(top_cursor), high = object_texel(top_cursor + 1u);
            bool is_hit = bottom_cursor != NONE || hits_box(in_scene, low, high, t_max);
            arrivals += is_hit ? high.w : 0u;
            top_cursor = arrivals != 0u ? top_cursor : is_hit ? top_cursor + 2u : low.w;
            steps++;
        } while (arrivals == 0u && top_cursor < top_end && top_cursor - top_page.x < top_page.y && steps < budget);
        if (arrivals == 0u)
            break;

        uvec4 centre_high = object_texel(top_cursor + 2u), centre_low = object_texel(top_cursor + 3u);
        uvec4 row_x = object_texel(top_cursor + 4u), row_y = object_texel(top_cursor + 5u), row_z = object_texel(top_cursor + 6u);
        uvec3 alpha_layout = object_texel(top_cursor + 7u).xyz;
        uint mesh_end = centre_low.w, object = row_x.w, stride = row_y.w;
        bottom_cursor = bottom_cursor == NONE ? centre_high.w : bottom_cursor;

        // Subtracting in two halves keeps a small object sharp in a scene that spans a map.
        precise vec3 offset = (origin_high - uintBitsToFloat(centre_high.xyz)) + (origin_low - uintBitsToFloat(centre_low.xyz));
        mat3 rows = mat3(uintBitsToFloat(row_x.xyz), uintBitsToFloat(row_y.xyz), uintBitsToFloat(row_z.xyz));
        vec3 along = direction * rows, origin = offset * rows;
        // From afar, step up to the mesh, so that its corners are not rounded to the size of the distance.
        float start = largest(origin) > 4.0 ? -dot(origin, along) / dot(along, along) : 0.0;
        Slabs in_mesh = slabs_of(origin, along, 1e-6 * (largest(origin) + 0.25));
        origin += start * along;
        vec3 size = abs(along);
        uint axis = size.z >= size.x && size.z >= size.y ? 2u : uint(size.y >= size.x);
        vec3 permuted = permute(along, axis);
        Line line = Line(origin, axis, permuted.xy / permuted.z);
        float rate = 1.0 / permuted.z;

        while (bottom_cursor < mesh_end && bottom_cursor - bottom_page.x < bottom_page.y && steps < budget) {
            uint next = 0u, at = 0u;
            do {
                uvec4 low = mesh_texel(bottom_cursor), high = mesh_texel(bottom_cursor + 1u);
                bool is_hit = hits_box(in_mesh, low, high, t_max), leaf = is_hit && high.w != 0u;
                at = leaf ? bottom_cursor + 2u : at;
                next = leaf ? low.w : next;
                bottom_cursor = leaf ? bottom_cursor : is_hit ? bottom_cursor + 2u : low.w;
                steps++;
            } while (at == next && bottom_cursor < mesh_end && bottom_cursor - bottom_page.x < bottom_page.y && steps < budget);
            if (at == next)
                break;

            do {
                uvec4 a = mesh_texel(at), b = mesh_texel(at + 1u), c = mesh_texel(at + 2u);
                Intersection intersection;
                bool is_hit = intersect_triangle(mat3(uintBitsToFloat(a.xyz), uintBitsToFloat(b.xyz), uintBitsToFloat(c.xyz)), line, intersection);
                precise float t = start + rate * intersection.z;
                float rank = intBitsToFloat(floatBitsToInt(abs(t)) + (intersection.grazing && t > 0.0 ? GRAZING_STEPS : 0));
                bool front = intersection.counter_clockwise == (rate < 0.0);
                bool lower_id = object < best.x >> 1 || (object == best.x >> 1 && a.w < best.y);
                is_hit = is_hit && t >= 0.0 && face_allowed(front) &&
                      (best.y == NONE ? t <= t_max : rank < t_max || (rank == t_max && lower_id));
#ifdef HOLES
                vec4 sides = uintBitsToFloat(mesh_texel(at + stride - 1u));
                is_hit = is_hit && !is_hole(uintBitsToFloat(uvec2(b.w, c.w)) + mat2(sides) * intersection.weights.yz, alpha_layout);
#endif
                if (is_hit) {
                    best = pack_raw_hit(object, a.w, front, intersection.weights.yz);
                    best_t = t;
                    t_max = rank;
                }
                at += stride;
                steps++;
            } while (at < next);
            bottom_cursor = any_hit && best.y != NONE ? mesh_end : at < next ? bottom_cursor : next;
        }
        if (bottom_cursor < mesh_end)
            break;
        bottom_cursor = NONE;
        top_cursor = any_hit && best.y != NONE ? top_end : top_cursor + 8u;
    }
    raw_hit = best;
    progress = uvec4(floatBitsToUint(best_t), top_cursor, bottom_cursor, 0u);
}
