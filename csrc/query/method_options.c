#include "query/method_options.h"

static rp_status check_values(const rp_method_options *options) {
    if ((unsigned)options->intersect > RP_INTERSECT_GLSL || (unsigned)options->space > RP_SPACE_VIEW ||
        (unsigned)options->depth_format >= RP_DEPTH_FORMAT_COUNT)
        return RP_FAIL(RP_ERROR_VALUE, "intersect, space or depth_format is none of its enum's values");
    if ((options->intersect == RP_INTERSECT_GLSL) != (options->glsl != NULL))
        return RP_FAIL(RP_ERROR_VALUE, "glsl must be given with RP_INTERSECT_GLSL, and only then");
    const int bits = options->barycentric_bits;
    if (bits != 0 && bits != 8 && bits != 16)
        return RP_FAIL(RP_ERROR_VALUE, "barycentric_bits must be 0, 8 or 16, not %d", bits);
    if (options->subpixel_bits < 0 || options->subpixel_bits > RP_MAX_SUBPIXEL_BITS)
        return RP_FAIL(RP_ERROR_VALUE, "subpixel_bits must be from 0 to %d, not %d", RP_MAX_SUBPIXEL_BITS,
                       options->subpixel_bits);
    if (options->subpixel_bits && !options->snap_corners)
        return RP_FAIL(RP_ERROR_VALUE, "subpixel_bits needs snap_corners");
    return RP_OK;
}

/* The name of an option that is set though the method does not have it, or NULL. */
static const char *foreign_option(rp_method method, const rp_method_options *options) {
    const bool has_weights = method == RP_METHOD_ID_BUFFER || method == RP_METHOD_SCREEN_SPACE;
    const bool rasterises = has_weights || method == RP_METHOD_DEPTH;
    if (options->intersect && method != RP_METHOD_FRMP)
        return "intersect";
    if (options->space && method != RP_METHOD_FRMP)
        return "space";
    if (options->barycentric_bits && !has_weights)
        return "barycentric_bits";
    if (options->depth_format && !rasterises)
        return "depth_format";
    return options->snap_corners && !rasterises ? "snap_corners" : NULL;
}

rp_status rp_check_method_options(rp_method method, const rp_method_options *options) {
    RP_TRY(check_values(options));
    const char *foreign = foreign_option(method, options);
    return foreign ? RP_FAIL(RP_ERROR_VALUE, "%s is not an option of this method", foreign) : RP_OK;
}
