/* Joins segments end to end, where they cut the same edge. Segment i has the ends 2 i and 2 i + 1. */
#ifndef RP_JOINING_H
#define RP_JOINING_H

#include "section/segments.h"

/* Sets partners[end] to the end that it is joined to, or to RP_NONE. */
rp_status rp_join_segments(const rp_snapshot *snapshot, const rp_planes *planes, const rp_list *segments,
                           uint32_t *partners);

RP_INLINE const rp_cut *rp_cut_at_end(const rp_list *segments, uint32_t end) {
    RP_ASSERT(end / 2 < segments->count);
    return &((const rp_segment *)segments->items)[end / 2].cuts[end % 2];
}

#endif
