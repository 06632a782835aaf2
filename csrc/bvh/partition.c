/* No branch here depends on one item's side, since none could be predicted. A block of items is classified
 * first, and moved afterwards, as in Edelkamp and Weiss's BlockQuicksort. */
#include "bvh/partition.h"

#include "base/memory.h"
#include "base/threads.h"

enum { BLOCK = 128, CHUNKS = 16 };

_Static_assert(2 * BLOCK <= UINT8_MAX + 1, "an offset into two blocks fits a byte");

RP_INLINE bool is_near(const rp_bvh_primitive *item, rp_split_plane plane) {
    return item->lo[plane.axis] + item->hi[plane.axis] < plane.position;
}

RP_INLINE void swap(rp_bvh_primitive *a, rp_bvh_primitive *b) {
    const rp_bvh_primitive kept = *a;
    *a = *b;
    *b = kept;
}

/* The items of a block that belong on the other side, and have not been moved yet. */
typedef struct strays {
    uint8_t offsets[BLOCK];
    uint32_t next, end;
} strays;

/* Meanwhile it fetches the block that comes next. */
RP_INLINE void find_strays(const rp_bvh_primitive *block, const rp_bvh_primitive *next_block,
                           rp_split_plane plane, bool near_is_stray, strays *restrict found) {
    enum { PER_CACHE_LINE = 2, UNROLLED = 8 };
    size_t count = 0;
    for (uint32_t first = 0; first < BLOCK; first += UNROLLED) {
        for (uint32_t i = 0; i < UNROLLED; i += PER_CACHE_LINE)
            RP_PREFETCH(&next_block[first + i]);
        for (uint32_t i = 0; i < UNROLLED; i++) {
            found->offsets[count] = (uint8_t)(first + i);
            count += is_near(&block[first + i], plane) == near_is_stray;
        }
    }
    found->next = 0;
    found->end = (uint32_t)count;
}

/* For fewer than two blocks. The first far item changes places with the last near one, and so on. */
RP_INLINE uint32_t partition_few(rp_bvh_primitive *items, uint32_t count, rp_split_plane plane) {
    uint8_t near[2 * BLOCK], far[2 * BLOCK];
    size_t near_count = 0;
    for (size_t i = 0; i < count; i++) {
        near[near_count] = (uint8_t)i;
        far[i - near_count] = (uint8_t)i;
        near_count += is_near(&items[i], plane);
    }
    far[count - near_count] = (uint8_t)count; /* ends the loop, if nothing else does */
    for (size_t i = 0; far[i] < near_count; i++)
        swap(&items[far[i]], &items[near[near_count - 1 - i]]);
    return (uint32_t)near_count;
}

/* Hoare's partition. Items before `low` are known to be near, and those from `high` on to be far. */
uint32_t rp_partition(rp_bvh_primitive *items, uint32_t count, const rp_split_plane *plane) {
    uint32_t low = 0, high = count;
    strays front, back;
    front.next = front.end = back.next = back.end = 0;
    while (high - low >= 2 * BLOCK) {
        rp_bvh_primitive *first = items + low, *last = items + high - BLOCK;
        if (front.next == front.end)
            find_strays(first, first + BLOCK, *plane, false, &front);
        if (back.next == back.end)
            find_strays(last, last - BLOCK, *plane, true, &back);
        const size_t pairs = rp_min_size(front.end - front.next, back.end - back.next);
        for (size_t i = 0; i < pairs; i++)
            swap(first + front.offsets[front.next + i], last + back.offsets[back.next + i]);
        front.next += (uint32_t)pairs;
        back.next += (uint32_t)pairs;
        low += front.next == front.end ? BLOCK : 0;
        high -= back.next == back.end ? BLOCK : 0;
    }
    return low + partition_few(items + low, high - low, *plane);
}

/* Each chunk of the items is partitioned on its own. Then the far items before the middle change places with
 * the near ones after it. */
typedef struct chunking {
    rp_bvh_primitive *items;
    uint32_t count;
    const rp_split_plane *plane;
    uint32_t near_counts[CHUNKS];
    struct exchange {
        uint32_t front, back, count;
    } exchanges[CHUNKS];
} chunking;

static uint32_t start_of(const chunking *work, size_t chunk) {
    return (uint32_t)((uint64_t)work->count * chunk / CHUNKS);
}

static rp_status partition_chunk(void *data, size_t chunk) {
    chunking *work = data;
    const uint32_t first = start_of(work, chunk);
    work->near_counts[chunk] =
        rp_partition(work->items + first, start_of(work, chunk + 1) - first, work->plane);
    return RP_OK;
}

/* Pairs runs of far items, from the front, with runs of near items, from the back, until the two meet.
 * Returns how many exchanges that makes. Each finishes a chunk. */
static size_t plan_exchanges(chunking *work) {
    size_t planned = 0, front = 0, back = CHUNKS - 1;
    uint32_t far_start = work->near_counts[front];
    uint32_t near_end = start_of(work, back) + work->near_counts[back];
    while (front < back) {
        const uint32_t far_left = start_of(work, front + 1) - far_start;
        const uint32_t near_left = near_end - start_of(work, back);
        const uint32_t count = (uint32_t)rp_min_size(far_left, near_left);
        near_end -= count;
        work->exchanges[planned++] = (struct exchange){far_start, near_end, count};
        far_start += count;
        if (count == far_left) {
            front++;
            far_start = start_of(work, front) + work->near_counts[front];
        } else {
            back--;
            near_end = start_of(work, back) + work->near_counts[back];
        }
    }
    return planned;
}

static rp_status exchange_runs(void *data, size_t index) {
    const chunking *work = data;
    const struct exchange runs = work->exchanges[index];
    for (uint32_t i = 0; i < runs.count; i++)
        swap(&work->items[runs.front + i], &work->items[runs.back + i]);
    return RP_OK;
}

rp_status rp_partition_in_parallel(rp_bvh_primitive *items, uint32_t count, const rp_split_plane *plane,
                                   uint32_t *near_count) {
    chunking work = {.items = items, .count = count, .plane = plane};
    RP_TRY(rp_parallel(CHUNKS, 1, partition_chunk, &work));
    *near_count = 0;
    for (size_t chunk = 0; chunk < CHUNKS; chunk++)
        *near_count += work.near_counts[chunk];
    return rp_parallel(plan_exchanges(&work), 1, exchange_runs, &work);
}
