/* One layer of frmp's boxes, and their occlusion queries: the GL side of steps 2 to 5. */
#ifndef RP_FRMP_BOXES_H
#define RP_FRMP_BOXES_H

#include "gl/frmp/objects.h"

/* A box, and consecutive object rays to test against it, as frmp_box.geom reads it. */
typedef struct rp_box_run {
    float lo[3];
    uint32_t first_ray;
    float hi[3];
    uint32_t ray_count;
} rp_box_run;

_Static_assert(sizeof(rp_box_run) == 16ULL * RP_BOX_RUN_TEXELS, "a texel is 16 bytes");

typedef struct rp_box_query {
    uint32_t object;
    int32_t cluster;   /* -1 for an object's box */
    rp_span triangles; /* what the box holds, by sorted index */
    size_t ray_count;
    rp_area reach; /* an area that holds the pixels of its rays */
    size_t first_run, end_run;
    bool has_query; /* without one, it passes */
    bool passed;    /* true until its query has been read as false */
} rp_box_query;

typedef struct rp_layer {
    rp_list boxes;       /* rp_box_query */
    rp_list runs;        /* rp_box_run */
    size_t query_count;  /* how many of the boxes get a query */
    size_t issued, read; /* how many of the boxes have had their queries issued, and read */
    size_t first_name;   /* the place in the context's pool of the first query that is not yet read */
} rp_layer;

static inline rp_box_query *rp_box_at(const rp_layer *layer, size_t index) {
    return (rp_box_query *)layer->boxes.items + index;
}

/* How many places in the context's pool of queries the layer still needs. */
static inline size_t rp_count_unread(const rp_layer *layer) {
    return layer->issued - layer->read;
}

void rp_empty_layer(rp_layer *layer);
void rp_free_layer(rp_layer *layer);
/* Adds the box of a cluster, or for -1 of the whole object, to be tested by the object's rays within `bounds`
 * on the screen, unless there are none. This does not call GL. */
rp_status rp_add_box(rp_layer *layer, const rp_objects *objects, uint32_t object, int32_t cluster,
                     rp_area bounds);
/* Issues the boxes' occlusion queries, and does not wait for them. `unread` is the rp_count_unread of the
 * other layers. A layer that is too large for one buffer is read as it goes, up to its last part. */
rp_status rp_issue_queries(rp_layer *layer, rp_objects *objects, size_t unread);
/* Waits for those that are still to be read. */
rp_status rp_read_queries(rp_layer *layer, rp_context *context);
size_t rp_count_passed_queries(const rp_layer *layer);
bool rp_any_box_passed(const rp_layer *layer);
/* Appends an rp_box_result for each query that was issued. */
rp_status rp_report_boxes(const rp_layer *layer, const rp_objects *objects, rp_list *results);

#endif
