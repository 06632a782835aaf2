#include "mesh/shell.h"

static void clear_shell(rp_shell *shell) {
    rp_free(shell->weights);
    rp_free(shell->boundary);
    rp_free(shell->multipoles);
}

void rp_solid_free(rp_solid *solid) {
    if (!solid)
        return;
    clear_shell(&solid->as_stored);
    clear_shell(&solid->once);
    rp_free(solid);
}
