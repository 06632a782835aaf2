/* Which open objects count together under the winding rule, and which are sheets.
 *
 * Two open objects are in one group if the boundary of each comes near the other. So the parts of a scan are,
 * and a statue and the ground that it stands on are not. rp_is_sheet then judges each group as a whole. */
#ifndef RP_GROUPING_H
#define RP_GROUPING_H

#include "scene/scene.h"

/* One instance's share of a winding number. */
typedef struct rp_term {
    uint32_t instance;
    rp_shell *shell;
} rp_term;

/* Terms whose sum says whether a point is inside. */
typedef struct rp_group {
    rp_box box;        /* nothing outside it is inside the group */
    size_t first, end; /* in scene->terms */
    int sign;          /* 1 if it faces outwards, -1 if inwards, and 0 if it may do either */
    bool is_closed;    /* it is one closed object, which has a boundary since it cannot be oriented */
} rp_group;

/* Makes scene->groups, scene->terms and scene->sheets. Closed objects with no boundary are in none of them.
 * The scene's solids must be up to date. */
rp_status rp_scene_update_groups(rp_scene *scene);

/* Whether a triangle belongs to a sheet. The scene's groups must be up to date. */
bool rp_is_on_sheet(const rp_scene *scene, uint32_t instance, size_t row);

#endif
