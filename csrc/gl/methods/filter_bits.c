#include "gl/methods/filter_bits.h"

#include "base/memory.h"
#include "gl/context/objects.h"

enum { TEXEL_BITS = 128 };

/* The index in the whole scene of the instance that the filter names at a place, or RP_NONE if it is gone. */
static uint32_t named_instance(const rp_scene *subset, size_t place) {
    const rp_instance *instance = rp_look_up(subset->whole, subset->filter.ids[place]);
    return instance ? (uint32_t)(instance - rp_instance_at(subset->whole, 0)) : RP_NONE;
}

rp_status rp_send_filter(rp_context *context, const rp_scene *subset) {
    uint32_t first = 0, length = 0; /* of the range from the first named instance to the last */
    for (size_t place = 0; place < subset->filter.count; place++) {
        const uint32_t index = named_instance(subset, place);
        if (index == RP_NONE)
            continue;
        if (length == 0)
            first = index;
        length = index - first + 1;
    }
    const size_t texels = rp_max_size(rp_divide_up(length, TEXEL_BITS), 1);
    if (texels > context->max_texels)
        return RP_FAIL(RP_ERROR_VALUE,
                       "the subset's ids span more than %zu objects, too many for 'gl_bvh' in this context; "
                       "use 'cpu_bvh'",
                       context->max_texels * TEXEL_BITS);
    uint32_t *words = rp_alloc_zeroed(texels, TEXEL_BITS / 8);
    if (!words)
        return RP_ERROR_MEMORY;
    for (size_t place = 0; place < subset->filter.count; place++) {
        const uint32_t index = named_instance(subset, place);
        if (index != RP_NONE)
            words[(index - first) / 32] |= 1U << (index - first) % 32;
    }
    rp_texels_stream(context, &context->filter, RP_UNIT_FILTER, words, texels * TEXEL_BITS / 8);
    rp_free(words);
    context->gl.Uniform3ui(context->uniforms->filter_layout, first, length, subset->filter.only);
    return RP_OK;
}
