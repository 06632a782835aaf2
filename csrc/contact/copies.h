/* Copies of a triangle are all equally near to anything, and no box tells them apart. Two stacks of them
 * would be compared pair by pair. So a search that wants only one pair leaves out the subtrees that hold
 * nothing but later copies. The first copy has the lowest row, and would win the tie. */
#ifndef RP_COPIES_H
#define RP_COPIES_H

#include "mesh/mesh_bvh.h"

/* Makes snapshot->first_copies, which has a bit for each slot of each node of the BVH. It is set if the slot
 * holds a triangle that is not a later copy. It stays NULL for a mesh in which no boxes coincide. */
rp_status rp_update_first_copies(rp_snapshot *snapshot);

#endif
