/* The method cpu_bvh: traces rays through the scene's BVHs with the chosen kernel. */
#include "kernels/choice.h"
#include "rays/images.h"
#include "rays/methods.h"
#include "rays/schedule.h"
#include "scene/instance_scan.h"
#include "scene/scene_bvh.h"

enum { RAYS_PER_THREAD = 1024 };

_Static_assert((int)RP_MAX_SCANNED_RAYS < RP_LANES, "a query with a shortlist is one batch, and no tile");

static rp_status run_shortlisted(rp_query query, const rp_shortlist *shortlist) {
    query.shortlist = shortlist;
    RP_TRY(rp_scene_update_bottom_levels(query.scene));
    return rp_run_batches(&query, &rp_chosen_kernel()->rays, RAYS_PER_THREAD);
}

rp_status rp_run_cpu_bvh(const rp_query *query) {
    rp_shortlist shortlist;
    if (rp_scan_instances(query, &shortlist))
        return run_shortlisted(*query, &shortlist);
    RP_TRY(rp_scene_update_bvhs(query->scene));
    bool traced;
    RP_TRY(rp_trace_if_image(query, &traced));
    return traced ? RP_OK : rp_run_batches(query, &rp_chosen_kernel()->rays, RAYS_PER_THREAD);
}
