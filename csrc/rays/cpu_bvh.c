/* The method cpu_bvh: traces rays through the scene's BVHs with the chosen kernel. */
#include "kernels/choice.h"
#include "rays/images.h"
#include "rays/methods.h"
#include "rays/schedule.h"
#include "scene/scene_bvh.h"

enum { RAYS_PER_THREAD = 1024 };

rp_status rp_run_cpu_bvh(const rp_query *query) {
    RP_TRY(rp_scene_update_bvhs(query->scene));
    bool traced;
    RP_TRY(rp_trace_if_image(query, &traced));
    return traced ? RP_OK : rp_run_batches(query, &rp_chosen_kernel()->rays, RAYS_PER_THREAD);
}
