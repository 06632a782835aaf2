/* Random points, uniform over the world area of a scene.
 *
 * The instances of a mesh share one table of its triangles' areas, in object space. A transform stretches
 * some triangles more than others. So an instance is chosen as if all were stretched the most, and the choice
 * is then accepted with the share of that stretch which its triangle has: this is rejection sampling.
 *
 * That would seldom accept on an instance that is very unevenly stretched. Such an instance is measured in
 * the world instead. Its table is made for its own samples, and freed again.
 *
 * Each sample has its own stream of random numbers, so it depends on neither the threads nor the count. */
#include "base/hash.h"
#include "base/memory.h"
#include "scene/entry.h"
#include "scene/subset.h"
#include "surface/point_records.h"

enum { SAMPLES_PER_TASK = 1 << 12, DRAFTS = 32, ROWS_PER_POLL = 1 << 16 };

/* An instance is measured if it stretches one direction so many times as much as another. At least one in so
 * many choices is then accepted. It is a threshold: the samples are uniform on either side of it. */
#define MAX_ANISOTROPY 32

/* An instance that is shown. */
typedef struct source {
    uint32_t instance;
    const double *table; /* its mesh's; NULL if it is measured */
    double most;         /* by which its inverse stretches a normal */
    uint32_t waiting;    /* if it is measured, the first of its samples, or RP_NONE */
} source;

typedef struct sampling {
    rp_query query;
    uint64_t seed;
    double **tables; /* for each of the scene's mesh_refs, once it is needed */
    source *sources;
    double *weights; /* the running sum of the sources' areas, each as if it were stretched the most */
    size_t source_count;
    bool has_measured;
    /* For each sample: at first the source that it waits for, and then that source's next sample. */
    uint32_t *links;
} sampling;

/* ---- Random numbers, by SplitMix64 (Steele, Lea and Flood, 2014) ---- */

static const uint64_t GOLDEN_GAMMA = 0x9E3779B97F4A7C15U;

/* A sample has one stream to choose its instance, and another for its place on a measured one. */
static uint64_t stream_of(uint64_t seed, size_t sample, bool on_measured) {
    return rp_scramble(rp_scramble(seed) + GOLDEN_GAMMA * (2 * (uint64_t)sample + on_measured + 1));
}

/* From 0 up to, but not including, 1. */
static double next_uniform(uint64_t *stream) {
    *stream += GOLDEN_GAMMA;
    return (double)(rp_scramble(*stream) >> 11) * 0x1p-53;
}

/* A binary search for a random index, whose chance is in proportion to its step in a running sum. A step of
 * zero is never chosen. */
typedef struct search {
    const double *sums;
    double target;
    size_t first, count; /* of the indices that are left */
} search;

static search begin_search(const double *sums, size_t count, uint64_t *stream) {
    return (search){sums, next_uniform(stream) * sums[count - 1], 0, count};
}

/* Halves what is left, with no branch on the outcome. Returns whether more than one index is left. */
static bool narrow(search *range) {
    const size_t half = range->count / 2;
    if (half > 0)
        range->first += (range->sums[range->first + half - 1] <= range->target) * half;
    range->count -= half;
    return range->count > 1;
}

static size_t choose(const double *sums, size_t count, uint64_t *stream) {
    search range = begin_search(sums, count, stream);
    while (narrow(&range))
        continue;
    return range.first;
}

/* ---- Areas ---- */

/* Writes the running sum of twice the triangles' areas. With an instance, they are in the world. */
static rp_status add_up_areas(const rp_snapshot *snapshot, const rp_instance *instance, double *table) {
    const double volume = instance ? fabs(rp_det(&instance->transform.linear)) : 1;
    double sum = 0;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        const rp_triangle triangle = rp_triangle_at(snapshot, row);
        const rp_vec normal = rp_normal(&triangle);
        sum += volume * rp_length(instance ? rp_apply_transposed(&instance->inverse, normal) : normal);
        table[row] = sum;
        if ((row + 1) % ROWS_PER_POLL == 0)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

/* The caller frees *table, also on failure. */
static rp_status make_table(const rp_snapshot *snapshot, const rp_instance *instance, double **table) {
    *table = rp_alloc(snapshot->triangle_count, sizeof **table);
    return *table ? add_up_areas(snapshot, instance, *table) : RP_ERROR_MEMORY;
}

static const rp_instance *instance_of(const sampling *work, const source *own) {
    return rp_instance_at(work->query.scene, own->instance);
}

static rp_status add_source(sampling *work, size_t index) {
    const rp_instance *instance = rp_instance_at(work->query.scene, index);
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    const size_t place = work->source_count++;
    source *own = &work->sources[place];
    *own = (source){(uint32_t)index, NULL, rp_stretch_of(&instance->inverse).most, RP_NONE};
    if (own->most * rp_stretch_of(&instance->transform.linear).most > MAX_ANISOTROPY) {
        work->has_measured = true;
        return RP_OK;
    }
    double **table = &work->tables[rp_mesh_ref_index(work->query.scene, snapshot->mesh)];
    if (!*table)
        RP_TRY(make_table(snapshot, NULL, table));
    own->table = *table;
    work->weights[place] =
        own->table[snapshot->triangle_count - 1] * fabs(rp_det(&instance->transform.linear)) * own->most;
    return RP_OK;
}

static rp_status measure_source(void *data, size_t place) {
    sampling *work = data;
    if (work->sources[place].table)
        return RP_OK;
    const rp_instance *instance = instance_of(work, &work->sources[place]);
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    double *table;
    const rp_status status = make_table(snapshot, instance, &table);
    if (status == RP_OK)
        work->weights[place] = table[snapshot->triangle_count - 1];
    rp_free(table);
    return status;
}

static rp_status weigh_sources(sampling *work) {
    const rp_scene *scene = work->query.scene;
    for (size_t index = 0; index < scene->instances.count; index++)
        if (rp_is_shown(scene, rp_instance_at(scene, index))) {
            RP_TRY(add_source(work, index));
            RP_TRY(index % 64 == 63 ? rp_poll() : RP_OK);
        }
    if (work->has_measured)
        RP_TRY(rp_parallel(work->source_count, 2, measure_source, work));
    for (size_t place = 1; place < work->source_count; place++)
        work->weights[place] += work->weights[place - 1];
    if (!work->source_count || !(work->weights[work->source_count - 1] > 0))
        return RP_FAIL(RP_ERROR_VALUE, "there is nothing to sample: no visible triangle has an area");
    return RP_OK;
}

/* ---- Samples ---- */

/* A point of the unit square is folded onto the triangle that is its lower half. */
static void record_sample(const sampling *work, size_t sample, const source *own, size_t row,
                          uint64_t *stream) {
    const double u = next_uniform(stream);
    const double v = next_uniform(stream);
    const bool folds = u > 1 - v;
    rp_surface_triangle triangle;
    (void)rp_prepare_surface_triangle(instance_of(work, own), (uint32_t)row, &triangle);
    rp_record_surface_point(&work->query, sample, &triangle,
                            (rp_point){folds ? 1 - u : u, folds ? 1 - v : v});
}

/* A sample that is being drawn. */
typedef struct draft {
    size_t sample;
    uint64_t stream;
    const source *own;
    search triangle;
} draft;

static bool is_accepted(const sampling *work, draft *choice) {
    const rp_instance *instance = instance_of(work, choice->own);
    const rp_triangle triangle = rp_triangle_at(instance->mesh_ref->snapshot, choice->triangle.first);
    const rp_vec normal = rp_normal(&triangle);
    const double stretched = rp_length(rp_apply_transposed(&instance->inverse, normal));
    return next_uniform(&choice->stream) * choice->own->most * rp_length(normal) <= stretched;
}

/* Leaves out the drafts that have to wait for a measured source, and returns how many others there are. */
static size_t choose_sources(const sampling *work, draft *drafts, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        draft choice = drafts[i];
        const size_t place = choose(work->weights, work->source_count, &choice.stream);
        choice.own = &work->sources[place];
        if (work->links)
            work->links[choice.sample] = choice.own->table ? RP_NONE : (uint32_t)place;
        if (!choice.own->table)
            continue;
        const size_t rows = instance_of(work, choice.own)->mesh_ref->snapshot->triangle_count;
        choice.triangle = begin_search(choice.own->table, rows, &choice.stream);
        drafts[kept++] = choice;
    }
    return kept;
}

/* Nearly every read here misses the cache. The drafts take each step together, so that their reads overlap.
 */
static void choose_triangles(const sampling *work, draft *drafts, size_t count) {
    for (bool is_open = true; is_open;) {
        is_open = false;
        for (size_t i = 0; i < count; i++)
            is_open |= narrow(&drafts[i].triangle);
    }
    for (size_t i = 0; i < count; i++) {
        const rp_snapshot *snapshot = instance_of(work, drafts[i].own)->mesh_ref->snapshot;
        const uint32_t *corners = snapshot->indices + 3 * drafts[i].triangle.first;
        for (int corner = 0; corner < 3; corner++)
            RP_PREFETCH(snapshot->vertices + 3 * (size_t)corners[corner]);
    }
}

static rp_status draw_some(void *data, size_t task) {
    const sampling *work = data;
    const size_t end = rp_min_size((task + 1) * SAMPLES_PER_TASK, work->query.count);
    draft drafts[DRAFTS];
    size_t open = 0;
    for (size_t next = task * SAMPLES_PER_TASK; next < end || open > 0;) {
        for (; next < end && open < DRAFTS; next++)
            drafts[open++] = (draft){.sample = next, .stream = stream_of(work->seed, next, false)};
        const size_t count = choose_sources(work, drafts, open);
        choose_triangles(work, drafts, count);
        open = 0;
        for (draft *choice = drafts; choice < drafts + count; choice++)
            if (is_accepted(work, choice))
                record_sample(work, choice->sample, choice->own, choice->triangle.first, &choice->stream);
            else
                drafts[open++] = *choice;
    }
    return RP_OK;
}

static rp_status draw_on_measured(void *data, size_t place) {
    const sampling *work = data;
    const source *own = &work->sources[place];
    if (own->waiting == RP_NONE)
        return RP_OK;
    const rp_snapshot *snapshot = instance_of(work, own)->mesh_ref->snapshot;
    double *table;
    rp_status status = make_table(snapshot, instance_of(work, own), &table);
    size_t done = 0;
    for (uint32_t sample = own->waiting; status == RP_OK && sample != RP_NONE; sample = work->links[sample]) {
        uint64_t stream = stream_of(work->seed, sample, true);
        const size_t row = choose(table, snapshot->triangle_count, &stream);
        record_sample(work, sample, own, row, &stream);
        if (++done % SAMPLES_PER_TASK == 0)
            status = rp_poll();
    }
    rp_free(table);
    return status;
}

static rp_status draw_all(sampling *work) {
    const size_t count = work->query.count;
    if (work->has_measured) {
        work->links = rp_alloc(count, sizeof *work->links);
        if (!work->links)
            return RP_ERROR_MEMORY;
    }
    RP_TRY(rp_parallel(rp_divide_up(count, SAMPLES_PER_TASK), 2, draw_some, work));
    if (!work->links)
        return RP_OK;
    for (size_t sample = count; sample-- > 0;)
        if (work->links[sample] != RP_NONE) {
            source *own = &work->sources[work->links[sample]];
            work->links[sample] = own->waiting;
            own->waiting = (uint32_t)sample;
        }
    return rp_parallel(work->source_count, 2, draw_on_measured, work);
}

static rp_status run_entered(rp_scene *scene, void *data) {
    sampling *work = data;
    RP_TRY(rp_refuse_clipped(scene, "sample"));
    if (!work->query.count)
        return RP_OK;
    const size_t meshes = scene->mesh_refs.count;
    work->tables = rp_alloc_zeroed(meshes, sizeof *work->tables);
    work->sources = rp_alloc(scene->instances.count, sizeof *work->sources);
    work->weights = rp_alloc(scene->instances.count, sizeof *work->weights);
    rp_status status = work->tables && work->sources && work->weights ? weigh_sources(work) : RP_ERROR_MEMORY;
    if (status == RP_OK)
        status = draw_all(work);
    for (size_t i = 0; work->tables && i < meshes; i++)
        rp_free(work->tables[i]);
    rp_free(work->tables);
    rp_free(work->sources);
    rp_free(work->weights);
    rp_free(work->links);
    return status;
}

rp_status rp_sample(rp_scene *scene, size_t count, uint64_t seed, rp_hit *hits, const rp_fields *fields) {
    if (count > RP_MAX_RAYS)
        return RP_FAIL(RP_ERROR_VALUE, "one call takes at most %d samples; take them in pieces", RP_MAX_RAYS);
    sampling work = {.seed = seed};
    RP_TRY(rp_surface_query(scene, count, hits, fields, &work.query));
    return rp_with_scene(scene, run_entered, &work);
}
