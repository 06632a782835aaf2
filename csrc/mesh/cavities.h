/* Tells a cavity from a solid that is inside out. Both are closed patches that face the other way from the
 * rest of their mesh, but only a cavity lies wholly within another patch. Where an inside-out solid overlaps
 * another, their winding numbers would cancel, so it has to be turned over. */
#ifndef RP_CAVITIES_H
#define RP_CAVITIES_H

#include "mesh/patches.h"

/* Sets factors[i] to -1 if patch i has to be turned over, and otherwise to 1. All closed patches but the
 * cavities then face as the largest one does. A patch within `open_box` is left as it is, since it may be a
 * cavity in the open patches. The mesh's build lock must be held. */
rp_status rp_find_inside_out(rp_snapshot *snapshot, const rp_shell *shell, const rp_patches *patches,
                             rp_box open_box, int8_t *factors);

#endif
