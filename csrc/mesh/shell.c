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
    clear_shell(&solid->turned);
    clear_shell(&solid->without_sheets);
    rp_free(solid->open.kinds);
    rp_free(solid->open.boundary_vertices.items);
    rp_free(solid);
}
