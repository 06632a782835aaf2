/* The choice of a kernel, for the code that calls one. */
#ifndef RP_CHOICE_H
#define RP_CHOICE_H

#include "kernels/kernels.h"

/* The kernel in use. It needs the scene's BVHs up to date. */
const rp_cpu_kernel *rp_chosen_kernel(void);

#endif
