/* Pieces of long, thin, slanted triangles, as CAD models have. Such a triangle's box is nearly all air, and
 * overlaps thousands of others. So the BVH holds the boxes of several pieces in its place, and a ray may come
 * to one triangle more than once.
 *
 * A piece is a range of barycentrics, so it stays a piece however the mesh is deformed. */
#ifndef RP_PIECES_H
#define RP_PIECES_H

#include "mesh/snapshot.h"

/* The triangle is cut into `count` slices, parallel to the edge opposite the corner `apex`. This piece is
 * slice number `index`, counted from that corner. */
typedef struct rp_piece {
    uint32_t row;
    uint8_t apex, index, count;
} rp_piece;

/* Lists the rp_piece of every triangle, with one for each that is not cut. It lists none if cutting would not
 * pay. */
rp_status rp_cut_slivers(const rp_snapshot *snapshot, rp_list *pieces);
rp_box rp_box_of_piece(const rp_snapshot *snapshot, rp_piece piece);

#endif
