#include "distance/multipoles.h"

#include "base/memory.h"
#include "bvh/topology.h"

/* At a distance r, the first term that is left out is of the order of (the integral of |d|^3 over the area) /
 * r^5. A group's reach is where that falls to this. It is a threshold, set by measuring: the errors of all
 * groups then sum to under half of the 1e-3 that is promised, at worst, on the meshes of test_winding.py.
 */
#define TOLERANCE 5e-4
/* The series diverges within the group's radius, so the reach is at least this many times that. */
#define LEAST_REACH 2.5

enum { NODES_PER_POLL = 256 };

static const int PAIRS[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}, {2, 0}};

/* The moments of some triangles about their centroid, in object space. */
typedef struct group {
    rp_vec centre;
    double area, radius, spread; /* `spread` is the integral of |d|^2 over the area */
    double zeroth[3], first[3][3], second[3][6];
} group;

/* Over a triangle, the mean of d[j] d[k] is a twelfth of its sum over the corners. */
static void describe_triangle(const rp_triangle *triangle, int weight, group *out) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    const rp_vec middle = rp_scale(rp_add(e1, e2), 1.0 / 3), area = rp_scale(rp_cross(e1, e2), 0.5 * weight);
    const rp_vec offsets[3] = {rp_scale(middle, -1), rp_sub(e1, middle), rp_sub(e2, middle)};
    double means[6] = {0}, furthest = 0;
    for (int corner = 0; corner < 3; corner++) {
        double d[3];
        rp_store(d, offsets[corner]);
        furthest = rp_max(furthest, rp_dot(offsets[corner], offsets[corner]));
        for (int pair = 0; pair < 6; pair++)
            means[pair] += d[PAIRS[pair][0]] * d[PAIRS[pair][1]] * (1.0 / 12);
    }
    *out = (group){.centre = rp_add(triangle->a, middle), .area = rp_length(area), .radius = sqrt(furthest)};
    out->spread = out->area * (means[0] + means[1] + means[2]);
    rp_store(out->zeroth, area);
    for (int i = 0; i < 3; i++)
        for (int pair = 0; pair < 6; pair++)
            out->second[i][pair] = out->zeroth[i] * means[pair];
}

/* Moves each part's moments to the common centroid, by the parallel axis theorem, and adds them up. */
static void join(const group *parts, size_t count, group *whole) {
    rp_vec sum = {0};
    *whole = (group){0};
    for (size_t i = 0; i < count; i++) {
        whole->area += parts[i].area;
        sum = rp_add(sum, rp_scale(rp_sub(parts[i].centre, parts[0].centre), parts[i].area));
    }
    if (count == 0)
        return;
    whole->centre =
        whole->area > 0 ? rp_add(parts[0].centre, rp_scale(sum, 1 / whole->area)) : parts[0].centre;
    for (const group *part = parts; part < parts + count; part++) {
        const rp_vec shift = rp_sub(part->centre, whole->centre);
        double d[3];
        rp_store(d, shift);
        whole->radius = rp_max(whole->radius, rp_length(shift) + part->radius);
        whole->spread += part->spread + part->area * rp_dot(shift, shift);
        for (int i = 0; i < 3; i++) {
            whole->zeroth[i] += part->zeroth[i];
            for (int j = 0; j < 3; j++)
                whole->first[i][j] += part->first[i][j] + part->zeroth[i] * d[j];
            for (int pair = 0; pair < 6; pair++) {
                const int j = PAIRS[pair][0], k = PAIRS[pair][1];
                whole->second[i][pair] += part->second[i][pair] + part->first[i][j] * d[k] +
                                          part->first[i][k] * d[j] + part->zeroth[i] * d[j] * d[k];
            }
        }
    }
}

/* The integral of |d|^3 is at most radius * spread. The floor on the reach keeps its fourth power in range.
 */
static void store(const group *from, rp_multipole_node *node, int slot) {
    const double reach =
        rp_max(LEAST_REACH * from->radius, pow(from->radius * from->spread / TOLERANCE, 0.2));
    const double k = 1 / rp_max(reach, 1e-60);
    node->inverse_reach[slot] = k;
    for (int i = 0; i < 3; i++) {
        node->centre[i][slot] = rp_axis(from->centre, i);
        node->zeroth[i][slot] = (float)(from->zeroth[i] * k * k);
        for (int j = 0; j < 3; j++)
            node->first[i][j][slot] = (float)(from->first[i][j] * k * k * k);
        for (int pair = 0; pair < 6; pair++)
            node->second[i][pair][slot] = (float)(from->second[i][pair] * k * k * k * k);
    }
}

typedef struct building {
    const rp_snapshot *snapshot;
    rp_shell *shell;
    rp_bvh_topology *topology;
    rp_multipole_node *nodes;
} building;

static void describe_leaf(const building *work, const rp_bvh_slots *rows, group *out) {
    group parts[RP_BVH_WIDTH];
    size_t count = 0;
    for (; count < RP_BVH_WIDTH && rows->members[count] != RP_NONE; count++) {
        const rp_triangle triangle = rp_triangle_at(work->snapshot, rows->members[count]);
        describe_triangle(&triangle, rp_weight_of(work->shell, rows->members[count]), &parts[count]);
    }
    join(parts, count, out);
}

static rp_status describe_node(const building *work, uint32_t index, group *out) {
    rp_multipole_node *node = &work->nodes[index];
    group parts[RP_BVH_WIDTH];
    size_t count = 0;
    memset(node, 0, sizeof *node);
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const uint32_t child = work->topology->nodes[index].members[slot];
        node->children[slot] = child;
        if (child == RP_NONE)
            continue;
        if (child & RP_BVH_LEAF) {
            const rp_bvh_slots *rows = &work->topology->leaves[child ^ RP_BVH_LEAF];
            memcpy(node->rows[slot], rows->members, sizeof rows->members);
            describe_leaf(work, rows, &parts[count]);
        } else {
            RP_TRY(describe_node(work, child, &parts[count]));
        }
        store(&parts[count++], node, slot);
    }
    join(parts, count, out);
    return index % NODES_PER_POLL ? RP_OK : rp_poll();
}

/* The mesh's own BVH will not do, since it may hold a triangle in several leaves. */
static rp_status build_topology(building *work) {
    const rp_snapshot *snapshot = work->snapshot;
    rp_bvh_primitive *primitives = rp_alloc(snapshot->triangle_count, sizeof *primitives);
    if (!primitives)
        return RP_ERROR_MEMORY;
    size_t count = 0;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        if (!rp_weight_of(work->shell, row) || rp_is_skipped(snapshot, row))
            continue;
        rp_set_primitive(&primitives[count++], (uint32_t)row, &snapshot->frame, rp_box_of_row(snapshot, row));
    }
    return rp_bvh_topology_build(primitives, count, RP_BVH_WIDTH, &work->topology);
}

static rp_status build(void *data) {
    building *work = data;
    RP_TRY(build_topology(work));
    work->nodes = rp_alloc(work->topology->node_count, sizeof *work->nodes);
    const rp_status status = work->nodes ? describe_node(work, 0, &(group){0}) : RP_ERROR_MEMORY;
    rp_bvh_topology_free(work->topology);
    if (status == RP_OK)
        work->shell->multipoles = work->nodes;
    else
        rp_free(work->nodes);
    return status;
}

rp_status rp_update_multipoles(const rp_snapshot *snapshot, rp_shell *shell) {
    building work = {.snapshot = snapshot, .shell = shell};
    return rp_build_once(&snapshot->mesh->build_lock, &shell->has_multipoles, RP_BUILT, build, &work);
}
