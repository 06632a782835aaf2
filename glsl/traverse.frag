#version 410 core
// Takes one ray through the two-level BVH, in the flattened form that csrc/gl/context/flat_bvh.h describes.
//
// Any loop may end early: at the step budget, at the end of the page that is bound, or because the driver has a limit on
// loop iterations and reports nothing when it is reached. So the two cursors are valid after every step, and a ray is
// finished only when the host sees that its top-level cursor has reached the end.
//
// A value that is read after a loop must be computed from its own previous value, as in `a = done ? a : b`. llvmpipe 22
// runs invocations side by side, and goes on overwriting other values for those that have left a loop while their
// neighbours are still in it.

#include "raw_hit.glsl"
#include "alpha_mask.glsl"
#include "filter.glsl"
#include "watertight.glsl"

uniform usamplerBuffer rays, top_level, bottom_level;
uniform uvec2 top_page, bottom_page; // the first address of the page that is bound, and how many it has
uniform uint ray_count, top_end;
uniform int side;   // of the target
uniform int budget; // of steps: boxes and triangles tested
uniform bool any_hit;

layout(location = 0) out uvec4 raw_hit;
layout(location = 1) out uvec4 progress; // the hit's t, the two cursors, and the work done

const uint NONE = 0xffffffffu;
const uint BOX = uint(RP_FLAT_BOX_TEXELS);

// ---- The state of the traversal ----

uint top_cursor;    // the address of the next box to test; inside an instance, of that instance's box
uint bottom_cursor; // inside an instance, the address of the next box of its mesh; otherwise NONE
int steps = 0;
uint nodes_visited = 0u, triangles_tested = 0u;
float t_min;
float t_max;               // shrinks to the rank of the best hit
uvec4 best = uvec4(NONE);  // a raw hit
float best_t = 0.0;

bool top_level_can_step() {
    return top_cursor < top_end && top_cursor - top_page.x < top_page.y && steps < budget;
}

bool bottom_level_can_step(uint end) {
    return bottom_cursor < end && bottom_cursor - bottom_page.x < bottom_page.y && steps < budget;
}

bool search_is_over() {
    return any_hit && best.y != NONE;
}

// ---- Records ----

uvec4 top_texel(uint address) {
    return texelFetch(top_level, int(address - top_page.x));
}

uvec4 bottom_texel(uint address) {
    return texelFetch(bottom_level, int(address - bottom_page.x));
}

struct Box {
    vec3 low, high;
    uint skip;    // the address after its contents
    uint is_leaf; // 1 or 0
};

Box box_of(uvec4 first, uvec4 second) {
    return Box(uintBitsToFloat(first.xyz), uintBitsToFloat(second.xyz), first.w, second.w);
}

struct Instance {
    uint index;
    vec3 centre_high, centre_low;
    mat3 rows; // in its columns, so a vector is multiplied from the left
    uint mesh_start, mesh_end, triangle_texels;
    uvec3 alpha_layout;
};

Instance instance_at(uint address) {
    uvec4 high = top_texel(address + uint(RP_FLAT_CENTRE_HIGH)), low = top_texel(address + uint(RP_FLAT_CENTRE_LOW));
    uvec4 x = top_texel(address + uint(RP_FLAT_ROW_X)), y = top_texel(address + uint(RP_FLAT_ROW_Y));
    uvec4 z = top_texel(address + uint(RP_FLAT_ROW_Z)), alpha = top_texel(address + uint(RP_FLAT_ALPHA_LAYOUT));
    mat3 rows = mat3(uintBitsToFloat(x.xyz), uintBitsToFloat(y.xyz), uintBitsToFloat(z.xyz));
    uint mesh_end = is_kept(x.w) ? low.w : high.w; // an instance that is left out has an empty mesh
    return Instance(x.w, uintBitsToFloat(high.xyz), uintBitsToFloat(low.xyz), rows, high.w, mesh_end, y.w, alpha.xyz);
}

// ---- Rays ----

struct TopLevelRay {
    vec3 origin_high, origin_low, direction;
};

// Sixteen consecutive rays are a 4x4 square of pixels, since drivers run such squares side by side.
uint ray_index() {
    uvec2 pixel = uvec2(gl_FragCoord.xy);
    return (pixel.y & ~3u) * uint(side) + (pixel.x & ~3u) * 4u + (pixel.y & 3u) * 4u + (pixel.x & 3u);
}

// Reads this pixel's top_level_ray of gl_bvh.c, and where the last pass left it. A pixel without a ray starts finished.
TopLevelRay resume_ray() {
    uint index = ray_index();
    int record = RP_TOP_LEVEL_RAY_TEXELS * int(min(index, ray_count - 1u));
    uvec4 high = texelFetch(rays, record), low = texelFetch(rays, record + 1), direction = texelFetch(rays, record + 2);
    t_min = uintBitsToFloat(texelFetch(rays, record + 3).x);
    t_max = uintBitsToFloat(high.w);
    top_cursor = index < ray_count ? low.w : top_end;
    bottom_cursor = direction.w;
    return TopLevelRay(uintBitsToFloat(high.xyz), uintBitsToFloat(low.xyz), uintBitsToFloat(direction.xyz));
}

// A ray as the slab test takes it. Moving the origin by `pad` each way grows every box by that much.
struct Slabs {
    vec3 inverse, from_low, from_high;
};

// A zero component of the direction becomes a tiny one, so that its inverse is finite.
Slabs slabs_of(vec3 origin, vec3 direction, float pad) {
    vec3 slope = max(abs(direction), 1e-18 * largest(direction));
    return Slabs(1.0 / mix(slope, -slope, lessThan(direction, vec3(0.0))), origin + pad, origin - pad);
}

// The last factor is 64 float32 roundings. The division may be off by 5 of them, and each end of the interval has 2
// more. The rest is for comparing with t_max, which the triangle test computed in another way.
bool hits_box(Slabs ray, Box box) {
    vec3 a = (box.low - ray.from_low) * ray.inverse, b = (box.high - ray.from_high) * ray.inverse;
    vec3 enter = min(a, b), leave = max(a, b);
    return max(max(enter.x, enter.y), max(enter.z, 0.0)) <= min(min(leave.x, leave.y), min(leave.z, t_max)) * 1.000004;
}

// A ray in the local frame of an instance's mesh, in the forms that the box and the triangle test take.
struct ObjectRay {
    Slabs slabs;
    Line line;
    float start, rate; // t is start + rate * z
};

ObjectRay to_object_space(TopLevelRay ray, Instance instance) {
    // Subtracting the high and the low parts apart keeps the precision of a small instance in a vast scene.
    precise vec3 offset = (ray.origin_high - instance.centre_high) + (ray.origin_low - instance.centre_low);
    vec3 direction = ray.direction * instance.rows, origin = offset * instance.rows;
    // The pad is 16 roundings of the origin, and 4 of the mesh's own size, by which a grazing hit may lie outside its box.
    Slabs slabs = slabs_of(origin, direction, 1e-6 * (largest(origin) + 0.25));

    // The triangle test subtracts the origin from every corner. So a far origin is first moved along the ray to near the
    // mesh, or the corners would be rounded to the size of that distance.
    float start = largest(origin) > 2.0 * RP_NEAR_ORIGIN ? -dot(origin, direction) / dot(direction, direction) : 0.0;
    origin += start * direction;
    float rate;
    Line line = line_along(origin, direction, rate);
    return ObjectRay(slabs, line, start, rate);
}

// ---- Traversal ----

// Tests the triangle at an address, and keeps the hit if it is the best so far. On a tie the lowest ids win.
void test_triangle(ObjectRay ray, Instance instance, uint address) {
    uvec4 a = bottom_texel(address), b = bottom_texel(address + 1u), c = bottom_texel(address + 2u);
    mat3 triangle = mat3(uintBitsToFloat(a.xyz), uintBitsToFloat(b.xyz), uintBitsToFloat(c.xyz));
    uint row = a.w, best_instance = best.x >> 1;
    Intersection at;
    bool is_hit = intersect_triangle(triangle, ray.line, at);
    precise float t = ray.start + ray.rate * at.z;
    float rank = intBitsToFloat(floatBitsToInt(abs(t)) + (at.grazing && t > 0.0 ? RP_GRAZING_STEPS : 0));
    bool front = at.counter_clockwise == (ray.rate < 0.0);
    bool lower_ids = instance.index < best_instance || (instance.index == best_instance && row < best.y);
    is_hit = is_hit && t >= t_min && face_allowed(front) &&
             (best.y == NONE ? t <= t_max : rank < t_max || (rank == t_max && lower_ids));
#ifdef ALPHA_TEST
    vec4 sides = uintBitsToFloat(bottom_texel(address + instance.triangle_texels - 1u));
    vec2 texcoord = uintBitsToFloat(uvec2(b.w, c.w)) + mat2(sides) * (at.grazing ? clamp_weights(at.weights.yz) : at.weights.yz);
    is_hit = is_hit && !is_hole(texcoord, instance.alpha_layout);
#endif
    if (is_hit) {
        best = pack_raw_hit(instance.index, row, front, at.weights.yz);
        best_t = t;
        t_max = rank;
    }
}

// Moves bottom_cursor to the next leaf whose box the ray hits. Returns the address of the leaf's first triangle and of
// its end; the two are equal if the loop ended before it came to one.
uvec2 find_leaf(Slabs ray, uint mesh_end) {
    uint first = 0u, end = 0u;
    do {
        Box box = box_of(bottom_texel(bottom_cursor), bottom_texel(bottom_cursor + 1u));
        bool is_hit = hits_box(ray, box), found = is_hit && box.is_leaf != 0u;
        nodes_visited += uint(is_hit && !found);
        first = found ? bottom_cursor + BOX : first;
        end = found ? box.skip : end;
        bottom_cursor = found ? bottom_cursor : is_hit ? bottom_cursor + BOX : box.skip;
        steps++;
    } while (first == end && bottom_level_can_step(mesh_end));
    return uvec2(first, end);
}

// The cursor moves past a leaf only when all its triangles are done. Otherwise the next pass tests them again.
void traverse_mesh(ObjectRay ray, Instance instance) {
    while (bottom_level_can_step(instance.mesh_end)) {
        uvec2 leaf = find_leaf(ray.slabs, instance.mesh_end);
        if (leaf.x == leaf.y)
            break;
        uint address = leaf.x;
        do {
            test_triangle(ray, instance, address);
            address += instance.triangle_texels;
            triangles_tested++;
            steps++;
        } while (address < leaf.y);
        bottom_cursor = search_is_over() ? instance.mesh_end : address < leaf.y ? bottom_cursor : leaf.y;
    }
}

// Moves top_cursor to the next instance whose box the ray hits, and says whether it came to one. A ray that the last
// pass left inside an instance is there already.
bool find_instance(Slabs ray) {
    uint found = 0u;
    do {
        Box box = box_of(top_texel(top_cursor), top_texel(top_cursor + 1u));
        bool is_hit = bottom_cursor != NONE || hits_box(ray, box);
        found += is_hit ? box.is_leaf : 0u;
        nodes_visited += uint(is_hit && bottom_cursor == NONE); // an instance stands for its mesh's root
        top_cursor = found != 0u ? top_cursor : is_hit ? top_cursor + BOX : box.skip;
        steps++;
    } while (found == 0u && top_level_can_step());
    return found != 0u;
}

void main() {
    TopLevelRay ray = resume_ray();
    // The pad is 16 float32 roundings of the origin, which covers leaving out its low part. The constant keeps it
    // above zero, for a ray that runs in the plane of a flat box.
    Slabs slabs = slabs_of(ray.origin_high, ray.direction, 1e-6 * largest(ray.origin_high) + 1e-15);
    while (top_level_can_step()) {
        if (!find_instance(slabs))
            break;
        Instance instance = instance_at(top_cursor + BOX);
        bottom_cursor = bottom_cursor == NONE ? instance.mesh_start : bottom_cursor;
        traverse_mesh(to_object_space(ray, instance), instance);
        if (bottom_cursor < instance.mesh_end)
            break;
        bottom_cursor = NONE;
        top_cursor = search_is_over() ? top_end : top_cursor + BOX + uint(RP_FLAT_INSTANCE_TEXELS);
    }
    raw_hit = best;
    progress = uvec4(floatBitsToUint(best_t), top_cursor, bottom_cursor, nodes_visited << 16 | triangles_tested);
}
