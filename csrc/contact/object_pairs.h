/* The broad phase of the contact queries: the pairs of objects whose boxes are within a limit.
 *
 * Each object of the smaller side searches the other side's top-level BVH, nearest first. The pairs go to the
 * query in rounds, which threads share. Rounds start small, so that the first answers can lower the limit. */
#ifndef RP_OBJECT_PAIRS_H
#define RP_OBJECT_PAIRS_H

#include "contact/body.h"
#include "scene/scene.h"

/* What a contact query compares. */
typedef struct rp_sides {
    rp_scene *scenes[2]; /* entered, with their BVHs up to date */
    bool is_among_one; /* no second scene was given, so both are the first, and a pair's lower id is first */
    rp_list ignored;   /* the sorted rp_pair_key of the ids of the pairs that are left out */
} rp_sides;

/* Checks a query's scenes and options, and runs work(sides, data) with the scenes entered. */
rp_status rp_with_sides(rp_scene *a, rp_scene *b, const rp_contact_options *options,
                        rp_status (*work)(const rp_sides *sides, void *data), void *data);

/* An object of each side. */
typedef struct rp_object_pair {
    const rp_instance *instances[2];
    double gap; /* their distance is no less */
} rp_object_pair;

typedef struct rp_pair_job {
    const rp_sides *sides;
    const rp_affine *pose; /* moves all of the second side; may be NULL */
    /* Pairs that are further apart are left out. `compare` and `keep` may lower it. At -infinity the job
     * ends. */
    _Atomic double *limit;
    /* If set, pairs whose rp_pair_key of ids is above it are left out too. `keep` may lower it. */
    const uint64_t *last_ids;

    /* Several threads call this at once. `result` is `result_size` bytes that start as zeros. */
    rp_status (*compare)(void *query, const rp_object_pair *pair, void *result);
    /* Then one thread calls this for each result of the round, even if the round has failed. */
    rp_status (*keep)(void *query, void *result);
    size_t result_size;
    void *query;
} rp_pair_job;

rp_status rp_run_object_pairs(const rp_pair_job *job);

/* The bodies of a pair. Fails if the pose takes the second past the limits of a transform. */
rp_status rp_place_bodies(const rp_object_pair *pair, const rp_affine *pose, rp_body bodies[2]);

#endif
