#include "base/memory.h"
#include "scene/mesh.h"

static _Atomic uint64_t expired;

rp_token *rp_token_create(void) {
    rp_token *token = rp_alloc_zeroed(1, sizeof *token);
    if (token)
        token->holders = 1;
    return token;
}

void rp_token_release(rp_token *token) {
    if (token && --token->holders == 0)
        rp_free(token);
}

void rp_token_expire(rp_token *token) {
    if (!token)
        return;
    token->expired = true;
    expired++;
    rp_token_release(token);
}

uint64_t rp_expired_tokens(void) {
    return expired;
}
