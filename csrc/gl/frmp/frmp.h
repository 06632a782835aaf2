/* The method frmp, as the table of methods calls it. */
#ifndef RP_FRMP_H
#define RP_FRMP_H

#include "scene/query.h"

rp_status rp_run_frmp(const rp_query *query);

#endif
