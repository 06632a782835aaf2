#include "contact/components.h"

#include "base/disjoint_sets.h"
#include "base/memory.h"
#include "mesh/half_edges.h"

enum { ROWS_PER_POLL = 1 << 16 };

/* Each array has an entry for every vertex. */
typedef struct labelling {
    const rp_snapshot *snapshot;
    uint32_t *names;   /* as rp_name_vertices gives them. The rest is indexed by name */
    uint32_t *parents; /* disjoint sets */
    uint32_t *corners; /* the first that uses the vertex, or RP_NONE */
    uint32_t *labels;  /* of a set: the index of its component, or RP_NONE */
    size_t vertex_count, component_count;
} labelling;

static rp_status connect_vertices(labelling *work) {
    const rp_snapshot *snapshot = work->snapshot;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        for (size_t corner = 3 * row; corner < 3 * row + 3 && !rp_is_skipped(snapshot, row); corner++) {
            const uint32_t name = work->names[snapshot->indices[corner]];
            rp_merge_sets(work->parents, work->names[snapshot->indices[3 * row]], name);
            if (work->corners[name] == RP_NONE) {
                work->corners[name] = (uint32_t)corner;
                work->vertex_count++;
            }
        }
        if (row % ROWS_PER_POLL == ROWS_PER_POLL - 1)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

static void label_sets(labelling *work) {
    const rp_snapshot *snapshot = work->snapshot;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        const uint32_t set = rp_set_of(work->parents, work->names[snapshot->indices[3 * row]]);
        if (!rp_is_skipped(snapshot, row) && work->labels[set] == RP_NONE)
            work->labels[set] = (uint32_t)work->component_count++;
    }
}

static void find_extremes(const rp_snapshot *snapshot, const uint32_t *corners, rp_component *component) {
    rp_box box = rp_empty_box();
    for (size_t i = component->first; i < component->end; i++) {
        const rp_vec vertex = rp_vertex_of_corner(snapshot, corners[i]);
        for (size_t axis = 0; axis < 3; axis++) {
            if (rp_axis(vertex, (int)axis) < rp_axis(box.lo, (int)axis))
                component->extremes[2 * axis] = corners[i];
            if (rp_axis(vertex, (int)axis) > rp_axis(box.hi, (int)axis))
                component->extremes[2 * axis + 1] = corners[i];
        }
        box = rp_box_grow(box, vertex);
    }
}

static rp_component *component_of(const labelling *work, const rp_components *all, uint32_t name) {
    return &all->items[work->labels[rp_set_of(work->parents, name)]];
}

/* A counting sort of the vertices by component. `end` holds a component's count at first. */
static void deal_vertices(const labelling *work, rp_components *all) {
    for (uint32_t name = 0; name < work->snapshot->vertex_count; name++)
        if (work->corners[name] != RP_NONE)
            component_of(work, all, name)->end++;
    uint32_t first = 0;
    for (size_t i = 0; i < all->count; i++) {
        const uint32_t count = all->items[i].end;
        all->items[i].first = first;
        all->items[i].end = first;
        first += count;
    }
    for (uint32_t name = 0; name < work->snapshot->vertex_count; name++)
        if (work->corners[name] != RP_NONE)
            all->corners[component_of(work, all, name)->end++] = work->corners[name];
}

static rp_status find_components(rp_snapshot *snapshot, labelling *work) {
    RP_TRY(rp_name_vertices(snapshot, work->names));
    RP_TRY(connect_vertices(work));
    label_sets(work);
    rp_components *all = rp_alloc_zeroed(1, sizeof *all + work->component_count * sizeof(rp_component) +
                                                work->vertex_count * sizeof(uint32_t));
    if (!all)
        return RP_ERROR_MEMORY;
    all->count = work->component_count;
    all->items = (rp_component *)(all + 1);
    all->corners = (uint32_t *)(all->items + all->count);
    deal_vertices(work, all);
    for (size_t i = 0; i < all->count; i++)
        find_extremes(snapshot, all->corners, &all->items[i]);
    snapshot->components = all;
    return RP_OK;
}

static rp_status build_components(void *data) {
    rp_snapshot *snapshot = data;
    const size_t count = snapshot->vertex_count + 1;
    uint32_t *memory = rp_alloc(count, 4 * sizeof *memory);
    if (!memory)
        return RP_ERROR_MEMORY;
    labelling work = {snapshot, memory, memory + count, memory + 2 * count, memory + 3 * count, 0, 0};
    rp_sets_init(work.parents, count);
    memset(work.corners, 0xff, count * sizeof *memory); /* every entry is RP_NONE */
    memset(work.labels, 0xff, count * sizeof *memory);
    const rp_status status = find_components(snapshot, &work);
    rp_free(memory);
    return status;
}

rp_status rp_update_components(rp_snapshot *snapshot) {
    return rp_build_for(snapshot, &snapshot->has_components, build_components);
}
