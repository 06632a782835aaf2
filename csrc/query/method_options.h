/* Which options each method has, and which values they take. */
#ifndef RP_METHOD_OPTIONS_H
#define RP_METHOD_OPTIONS_H

#include "base/status.h"

rp_status rp_check_method_options(rp_method method, const rp_method_options *options);

#endif
