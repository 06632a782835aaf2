/* Works out what the inside tests need to know of one mesh: see rp_solid in shell.h. */
#ifndef RP_SOLID_H
#define RP_SOLID_H

#include "mesh/mesh.h"

/* Makes snapshot->solid, unless it is there already. */
rp_status rp_update_solid(rp_snapshot *snapshot);

#endif
