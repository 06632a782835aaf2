/* The numbers that the host and the shaders must agree on. Both include this, so it is valid C and GLSL. */
#ifndef RP_SHADER_CONSTANTS_H
#define RP_SHADER_CONSTANTS_H

/* ---- Raw hits: raw_hit.glsl writes them, and readback.c reads them ---- */

/* Float32 bit patterns for ordered_depth. The depth 2^-63 stands for distance 0, and distances under 2^-62
 * count as 0. */
#define RP_ZERO_DEPTH_BITS (64 << 23)
#define RP_MIN_DISTANCE_BITS (65 << 23)

/* A grazing hit lies outside its triangle by no more than rounding. It is ranked this many float32 steps
 * further away, so that it loses to the neighbouring triangle that the ray really hits. */
#define RP_GRAZING_STEPS 8
#define RP_GRAZING_BIT 0x80000000U /* set in the triangle's number */

/* ---- The triangle test ---- */

/* Two float32 roundings: how far outside a triangle a grazing hit may lie, relative to the coordinates. */
#define RP_GRAZING_ROUNDING 1.2e-7F
/* A mesh lies within 1 of its frame's centre. frmp moves an origin that is further off than this to near it,
 * and gl_bvh, which has to do that in float32, one that is twice as far. */
#define RP_NEAR_ORIGIN 2.0F

/* ---- frmp ---- */

/* Set in the triangle's number, beside RP_GRAZING_BIT. */
#define RP_FRONT_BIT 0x40000000U

/* The most rays in a run, which is what one invocation of a geometry shader tests. */
#define RP_RAYS_PER_BOX_RUN 32
#define RP_RAYS_PER_TRIANGLE_RUN 4
#define RP_OBJECT_RAY_TEXELS 3 /* in an rp_object_ray */
#define RP_PLAIN_RAY_TEXELS 3  /* in an rp_plain_ray */
#define RP_BOX_RUN_TEXELS 2    /* in an rp_box_run */

/* The box test must pass every ray that the triangle test would hit inside the box. So it pads the box by
 * this times S, the sum of the largest magnitudes in the ray's origin and in the box's two corners. With
 * f = 2^-24 for one float32 rounding:
 *
 *    5 f S   the triangle test's shear moves a corner by up to this
 *   12 f S   a grazing hit may lie outside the triangle by twice its `rounding`, which is at most 6 f S
 *    8 f S   the box test's own centre, half size, products and sums
 *
 * That is 25 f, or 1.5e-6. */
#define RP_BOX_PAD 2e-6F

/* ---- gl_bvh: flat_bvh.h describes the records ---- */

#define RP_FLAT_BOX_TEXELS 2
#define RP_FLAT_TRIANGLE_TEXELS 3 /* and one more if the mesh has an alpha mask */

/* The texels of an instance, counted from the end of its box. */
#define RP_FLAT_CENTRE_HIGH 0
#define RP_FLAT_CENTRE_LOW 1
#define RP_FLAT_ROW_X 2
#define RP_FLAT_ROW_Y 3
#define RP_FLAT_ROW_Z 4
#define RP_FLAT_ALPHA_LAYOUT 5
#define RP_FLAT_INSTANCE_TEXELS 6

#define RP_TOP_LEVEL_RAY_TEXELS 4 /* in a top_level_ray of gl_bvh.c */

/* ---- Alpha masks ---- */

#define RP_ALPHA_ROW_WORDS 8192U /* the width of the texture that holds alpha masks */

#endif
