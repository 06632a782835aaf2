/* Rings of pixels around the misses are picked in batches, from the inside out. Each ring's outer radius is
 * twice the last one's, and a miss stops at the first ring in which it has a hit. */
#include "query/radius.h"
#include "base/memory.h"

enum { BATCH = 1 << 16, FIRST_RING = 8 };

typedef struct neighbour {
    uint32_t owner;          /* the index of the pixel that missed */
    double distance_squared; /* in pixels */
} neighbour;

typedef struct search {
    const rp_query *query;
    rp_runner run;
    double *nearest; /* for each pixel of the query: the squared distance of its best hit so far */
    size_t count;
    double xy[2 * BATCH];
    neighbour neighbours[BATCH];
    rp_hit hits[BATCH];
} search;

static rp_status flush(search *work) {
    rp_query query = *work->query;
    query.count = work->count;
    query.xy = work->xy;
    query.hits = work->hits;
    work->count = 0;
    RP_TRY(query.count ? work->run(&query) : RP_OK);
    for (size_t i = 0; i < query.count; i++) {
        const neighbour from = work->neighbours[i];
        rp_hit *best = &work->query->hits[from.owner];
        double *nearest = &work->nearest[from.owner];
        if (work->hits[i].hit && (from.distance_squared < *nearest ||
                                  (from.distance_squared == *nearest && work->hits[i].t < best->t))) {
            *best = work->hits[i];
            best->ray = (int32_t)from.owner;
            *nearest = from.distance_squared;
        }
    }
    return rp_poll();
}

/* Queues the pixels whose squared distance is above `inner` and at most `outer`. */
static rp_status queue_ring(search *work, size_t owner, double inner, double outer) {
    const rp_camera_frame *camera = work->query->camera;
    double at[2];
    rp_query_pixel(work->query, owner, at);
    const double radius = sqrt(outer) + 1;
    const int32_t x0 = (int32_t)rp_clamp(at[0] - radius, 0, camera->width),
                  x1 = (int32_t)rp_clamp(at[0] + radius, -1, camera->width - 1);
    const int32_t y0 = (int32_t)rp_clamp(at[1] - radius, 0, camera->height),
                  y1 = (int32_t)rp_clamp(at[1] + radius, -1, camera->height - 1);
    for (int32_t y = y0; y <= y1; y++)
        for (int32_t x = x0; x <= x1; x++) {
            const double distance_squared = (x - at[0]) * (x - at[0]) + (y - at[1]) * (y - at[1]);
            if (distance_squared <= inner || distance_squared > outer)
                continue;
            work->xy[2 * work->count] = x;
            work->xy[2 * work->count + 1] = y;
            work->neighbours[work->count++] = (neighbour){(uint32_t)owner, distance_squared};
            if (work->count == BATCH)
                RP_TRY(flush(work));
        }
    return RP_OK;
}

/* The squared distance from a pixel to the furthest corner of the image. */
static double furthest_corner(const rp_query *query, size_t owner) {
    double at[2];
    rp_query_pixel(query, owner, at);
    const double x = rp_max(at[0], query->camera->width - at[0]),
                 y = rp_max(at[1], query->camera->height - at[1]);
    return x * x + y * y;
}

static rp_status search_rings(search *work) {
    const rp_query *query = work->query;
    const double last = rp_min(query->options.radius * query->options.radius, 1e300);
    double inner = 0, outer = rp_min(FIRST_RING * FIRST_RING, last);
    for (size_t i = 0; i < query->count; i++)
        work->nearest[i] = query->hits[i].hit ? 0 : INFINITY;
    for (bool open = true; open && inner < last;) {
        open = false;
        for (size_t i = 0; i < query->count; i++)
            if (work->nearest[i] == INFINITY && inner < furthest_corner(query, i)) {
                open = true;
                RP_TRY(queue_ring(work, i, inner, outer));
            }
        RP_TRY(flush(work));
        inner = outer;
        outer = rp_min(4 * outer, last);
    }
    return RP_OK;
}

rp_status rp_search_radius(const rp_query *query, rp_runner run) {
    size_t hits = 0;
    while (hits < query->count && query->hits[hits].hit)
        hits++;
    if (hits == query->count)
        return RP_OK;
    search *work = rp_alloc(1, sizeof *work);
    if (!work)
        return RP_ERROR_MEMORY;
    work->query = query;
    work->run = run;
    work->count = 0;
    work->nearest = rp_alloc(query->count, sizeof(double));
    const rp_status status = work->nearest ? search_rings(work) : RP_ERROR_MEMORY;
    rp_free(work->nearest);
    rp_free(work);
    return status;
}
