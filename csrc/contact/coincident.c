#include "contact/coincident.h"

#include "base/memory.h"
#include "base/sorting.h"
#include "contact/pair_search.h"
#include "scene/subset.h"

/* A key has a hash of an instance's place in its high half. Its low half is twice the index, plus the side.
 */
static const rp_instance *instance_of(const rp_sides *sides, uint64_t key) {
    return rp_instance_at(sides->scenes[key % 2], (uint32_t)key / 2);
}

static rp_status list_keys(const rp_sides *sides, int side, rp_list *keys) {
    const rp_scene *scene = sides->scenes[side];
    for (uint32_t index = 0; index < scene->instances.count; index++) {
        const rp_instance *instance = rp_instance_at(scene, index);
        if (!rp_is_shown(scene, instance))
            continue;
        const uint64_t hash = rp_hash_point(instance->box.lo) + 3 * rp_hash_point(instance->box.hi);
        const uint64_t key = rp_pair_key((uint32_t)(hash >> 32), 2 * index + (uint32_t)side);
        RP_TRY(rp_list_push(keys, &key, sizeof key));
    }
    return RP_OK;
}

static bool coincide(const rp_instance *a, const rp_instance *b) {
    for (int i = 0; i < 3; i++)
        if (!rp_equal(a->transform.linear.row[i], b->transform.linear.row[i]))
            return false;
    return a->mesh_ref->snapshot == b->mesh_ref->snapshot &&
           rp_equal(a->transform.translation, b->transform.translation);
}

/* The fewest pairs that a stack gives, from how many of its objects each side has. */
static uint64_t pairs_in_stack(const rp_sides *sides, const uint64_t counts[2]) {
    if (sides->is_among_one)
        return counts[0] * (counts[0] - 1) / 2;
    const uint64_t with_themselves = counts[0] < counts[1] ? counts[0] : counts[1];
    return counts[0] * counts[1] - with_themselves;
}

/* It may miss some, where different places have the same hash. */
static uint64_t count_pairs(const rp_sides *sides, const uint64_t *keys, size_t count) {
    uint64_t pairs = 0;
    for (size_t i = 0; i < count;) {
        const rp_instance *first = instance_of(sides, keys[i]);
        uint64_t counts[2] = {0};
        for (; i < count && coincide(first, instance_of(sides, keys[i])); i++)
            counts[keys[i] % 2]++;
        pairs += pairs_in_stack(sides, counts);
    }
    return pairs;
}

rp_status rp_check_coincident_objects(const rp_sides *sides) {
    /* One that is ignored may stand for both of its orders. */
    const uint64_t most = RP_MAX_PAIRS + 2 * (uint64_t)sides->ignored.count;
    if ((uint64_t)sides->scenes[0]->instances.count * sides->scenes[1]->instances.count <= most)
        return RP_OK;
    rp_list keys = {0};
    rp_status status = list_keys(sides, 0, &keys);
    if (status == RP_OK && !sides->is_among_one)
        status = list_keys(sides, 1, &keys);
    if (status == RP_OK)
        status = rp_sort_distinct_keys(&keys);
    if (status == RP_OK && count_pairs(sides, keys.items, keys.count) > most)
        status = rp_refuse_many_pairs("objects");
    rp_list_clear(&keys);
    return status;
}
