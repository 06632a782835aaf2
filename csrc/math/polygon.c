#include "math/polygon.h"

void rp_clip_polygon(rp_polygon *polygon, const double *heights) {
    rp_vec kept[RP_MAX_CORNERS];
    int count = 0;
    for (int i = 0; i < polygon->count; i++) {
        const int next = i + 1 < polygon->count ? i + 1 : 0;
        const rp_vec a = polygon->corners[i], b = polygon->corners[next];
        const double here = heights[i], there = heights[next];
        if (here >= 0)
            kept[count++] = a;
        if ((here >= 0) != (there >= 0))
            kept[count++] = rp_add(a, rp_scale(rp_sub(b, a), here / (here - there)));
    }
    RP_ASSERT(count <= RP_MAX_CORNERS);
    memcpy(polygon->corners, kept, (size_t)count * sizeof *kept);
    polygon->count = count;
}
