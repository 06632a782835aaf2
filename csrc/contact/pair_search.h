/* Searching the triangles of two bodies. A search starts on the calling thread, and if it turns out to be
 * long it goes on with all that are free. The answers do not depend on how many that is. */
#ifndef RP_PAIR_SEARCH_H
#define RP_PAIR_SEARCH_H

#include "contact/body.h"
#include "kernels/pair_kernel.h"

/* What one thread, or the whole search, has found. */
typedef struct rp_findings {
    bool has_best;
    uint64_t best; /* an rp_pair_key */
    double distance;
    rp_list keys;      /* of pairs that are listed */
    size_t distinct;   /* how many keys there were when they were last made distinct */
    size_t registered; /* how many of the keys have been added to the search's `listed` */
} rp_findings;

typedef struct rp_pair_search rp_pair_search;

struct rp_pair_search {
    const rp_body *bodies; /* two */
    const rp_pair_frame *frame;
    bool is_self;  /* as in rp_pair_walk */
    bool measures; /* so is this */
    /* A search ends at the first pair that is its best, in the order of one thread's walk. Otherwise the best
     * is the nearest, and on a tie the lowest. */
    bool ends_at_best;
    /* The world distance beyond which pairs are of no interest. Other searches may share it. NULL is 0. */
    _Atomic double *limit;
    /* How many keys have been listed, by this search and others. Too many are an error. May be NULL. */
    atomic_size_t *listed;
    const uint8_t *wanted[2]; /* as in rp_pair_walk */
    atomic_bool is_abandoned; /* once this is set the search soon returns, and its findings are incomplete */
    /* Takes a pair of triangles that may be within the limit. It may lower the limit, or abandon the search.
     */
    rp_status (*try_triangles)(rp_pair_search *search, uint32_t a, uint32_t b, rp_findings *findings);
};

/* `findings` starts zeroed. Its keys come out sorted and distinct, and the caller clears them, also on
 * failure.
 */
rp_status rp_search_pairs(rp_pair_search *search, rp_findings *findings);

/* Keeps a pair if it is nearer than the best, or as near and lower. */
void rp_offer_pair(rp_findings *findings, uint64_t key, double distance);
/* Lowers a shared limit to a distance, unless it is lower already. */
void rp_lower_limit(_Atomic double *limit, double distance);
/* The error for a result with more than RP_MAX_PAIRS pairs of `things`. */
rp_status rp_refuse_many_pairs(const char *things);

#endif
