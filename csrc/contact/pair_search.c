/* A walk that does not end soon leaves a stack of node pairs. Those are opened breadth first until there are
 * enough to share, and then each starts a task. The tasks keep the order in which one walk would have come to
 * them. */
#include "contact/pair_search.h"

#include "base/memory.h"
#include "base/sorting.h"
#include "kernels/choice.h"

enum {
    STEPS_PER_POLL = 256,
    FIRST_STEPS = 512, /* on the calling thread. They take about as long as starting another does */
    TASKS_PER_THREAD = 32,
    FEW_KEYS = 1 << 16
};

/* The part of a search that lies under one node pair. */
typedef struct task {
    rp_node_pair start;
    rp_findings findings;
    rp_list rest; /* the rp_node_pair that it did not come to, in their order */
} task;

typedef struct round_of_tasks {
    rp_pair_search *search;
    task *tasks;
    size_t budget;           /* of steps, for each task */
    atomic_size_t first_end; /* the first task that has ended the search. Those after it are not needed */
} round_of_tasks;

typedef struct task_walk {
    rp_pair_walk walk; /* first, so that a pointer to it is one to the whole */
    rp_pair_search *search;
    rp_findings *findings;
} task_walk;

void rp_offer_pair(rp_findings *findings, uint64_t key, double distance) {
    if (findings->has_best &&
        (distance != findings->distance ? distance > findings->distance : key > findings->best))
        return;
    findings->has_best = true;
    findings->best = key;
    findings->distance = distance;
}

void rp_lower_limit(_Atomic double *limit, double distance) {
    double seen = *limit;
    while (distance < seen && !atomic_compare_exchange_weak(limit, &seen, distance))
        continue;
}

rp_status rp_refuse_many_pairs(const char *things) {
    return RP_FAIL(
        RP_ERROR_VALUE,
        "the result would have more than %d pairs of %s, which is the limit; drop any copies, or ask "
        "for a part at a time",
        RP_MAX_PAIRS, things);
}

/* ---- Counting keys ---- */

static bool may_repeat_pairs(const rp_pair_search *search) {
    return search->bodies[0].snapshot->mesh->pieces.count || search->bodies[1].snapshot->mesh->pieces.count;
}

/* Brings the search's count of listed keys up to date with these findings, and returns it. */
static size_t register_keys(const rp_pair_search *search, rp_findings *findings) {
    const size_t change =
        findings->keys.count - findings->registered; /* which wraps around if it is a loss */
    findings->registered = findings->keys.count;
    return atomic_fetch_add(search->listed, change) + change;
}

/* Refuses early what is sure to be too many. Triangles that are cut into pieces are listed several times: up
 * to twice in a task's list, and again by a few other tasks. */
static rp_status check_keys(const rp_pair_search *search, rp_findings *findings) {
    if (findings->keys.count == findings->registered)
        return RP_OK;
    const size_t repeats = may_repeat_pairs(search) ? 4 : 1;
    if (repeats > 1 && findings->keys.count > 2 * findings->distinct + FEW_KEYS) {
        RP_TRY(rp_sort_distinct_keys(&findings->keys));
        findings->distinct = findings->keys.count;
    }
    return register_keys(search, findings) > repeats * RP_MAX_PAIRS ? rp_refuse_many_pairs("triangles")
                                                                    : RP_OK;
}

/* ---- One task ---- */

static double limit_of(const rp_pair_search *search, const rp_findings *findings) {
    if (search->is_abandoned || (search->ends_at_best && findings->has_best))
        return -INFINITY;
    return search->limit ? *search->limit : 0;
}

static rp_status try_triangles(rp_pair_walk *walk, uint32_t a, uint32_t b) {
    const task_walk *own = (const task_walk *)walk;
    RP_TRY(own->search->try_triangles(own->search, a, b, own->findings));
    walk->limit = limit_of(own->search, own->findings);
    return RP_OK;
}

static void note_end(round_of_tasks *round, size_t index) {
    size_t seen = round->first_end;
    while (index < seen && !atomic_compare_exchange_weak(&round->first_end, &seen, index))
        continue;
}

static rp_status run_task(void *data, size_t index) {
    round_of_tasks *round = data;
    rp_pair_search *search = round->search;
    task *own = &round->tasks[index];
    task_walk state; /* too large to be zeroed for each small search */
    rp_pair_walk *walk = &state.walk;
    state.search = search;
    state.findings = &own->findings;
    walk->frame = search->frame;
    walk->is_self = search->is_self;
    walk->measures = search->measures;
    memcpy(walk->wanted, search->wanted, sizeof walk->wanted);
    walk->try_triangles = try_triangles;
    walk->has_pieces = round->budget > 1 && may_repeat_pairs(search);
    if (walk->has_pieces)
        memset(walk->seen, 0xff, sizeof walk->seen);
    walk->stack[0] = own->start;
    walk->count = 1;
    const rp_pair_kernel *kernel = &rp_chosen_kernel()->pairs;
    for (size_t steps = 0; walk->count > 0 && steps < round->budget; steps += STEPS_PER_POLL) {
        if (index > round->first_end)
            return RP_OK;
        if (steps > 0)
            RP_TRY(rp_poll());
        walk->limit = limit_of(search, &own->findings);
        RP_TRY(kernel->walk(walk, rp_min_size(STEPS_PER_POLL, round->budget)));
        RP_TRY(check_keys(search, &own->findings));
    }
    if (search->ends_at_best && own->findings.has_best)
        note_end(round, index);
    for (size_t i = walk->count; i-- > 0;)
        RP_TRY(rp_list_push(&own->rest, &walk->stack[i], sizeof *walk->stack));
    return RP_OK;
}

/* ---- Rounds ---- */

/* Adds a task's findings to the search's, and its rest to the next round's starts. */
static rp_status gather(const rp_pair_search *search, task *own, rp_findings *all, rp_list *starts) {
    if (own->findings.has_best) {
        /* A round has only what comes before the end that an earlier round found. */
        all->has_best &= !search->ends_at_best;
        rp_offer_pair(all, own->findings.best, own->findings.distance);
    }
    all->registered += own->findings.registered;
    RP_TRY(rp_list_extend(&all->keys, &own->findings.keys, sizeof(uint64_t)));
    return rp_list_extend(starts, &own->rest, sizeof(rp_node_pair));
}

/* Runs a task for each of `starts`, and replaces those with what is left. Single steps are worth no threads.
 */
static rp_status run_round(rp_pair_search *search, size_t budget, rp_list *starts, rp_findings *findings) {
    const size_t count = starts->count;
    round_of_tasks round = {search, rp_alloc_zeroed(count, sizeof(task)), budget, SIZE_MAX};
    if (!round.tasks)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++)
        round.tasks[i].start = ((const rp_node_pair *)starts->items)[i];
    starts->count = 0;
    rp_status status = rp_parallel(count, budget == 1 ? count : 1, run_task, &round);
    for (size_t i = 0; i < count; i++) {
        if (status == RP_OK && i <= round.first_end)
            status = gather(search, &round.tasks[i], findings, starts);
        rp_list_clear(&round.tasks[i].findings.keys);
        rp_list_clear(&round.tasks[i].rest);
    }
    rp_free(round.tasks);
    return status;
}

static rp_status share_out(rp_pair_search *search, rp_list *starts, rp_findings *findings) {
    const size_t threads = rp_free_threads();
    for (bool enough = threads == 1; !enough && starts->count > 0;
         enough = starts->count >= TASKS_PER_THREAD * threads)
        RP_TRY(run_round(search, 1, starts, findings));
    return starts->count > 0 ? run_round(search, SIZE_MAX, starts, findings) : RP_OK;
}

rp_status rp_search_pairs(rp_pair_search *search, rp_findings *findings) {
    const rp_pair_tree *trees = search->frame->trees;
    task first = {.start = {.parents = {&trees[0].above_root, &trees[1].above_root},
                            .gap = -INFINITY,
                            .live = {UINT8_MAX, UINT8_MAX}}};
    rp_status status = run_task(&(round_of_tasks){search, &first, FIRST_STEPS, SIZE_MAX}, 0);
    *findings = first.findings;
    if (status == RP_OK && first.rest.count > 0)
        status = share_out(search, &first.rest, findings);
    rp_list_clear(&first.rest);
    if (status != RP_OK || findings->keys.count == 0)
        return status;
    RP_TRY(rp_sort_distinct_keys(&findings->keys));
    (void)register_keys(search, findings);
    return RP_OK;
}
