#version 410 core
// Flat shading, a hue for each object, and the marks of the paper's Figure 3.

#include "coverage.glsl"
#include "raw_hit.glsl"

uniform int style; // one of RP_STYLE_*

uniform mat3 to_view; // undoes the projection, so that angles are true again

layout(location = 0) out vec4 colour;

vec3 unit(vec3 v) {
    v /= max(abs(v.x) + abs(v.y) + abs(v.z), 1e-36);
    return v / max(length(v), 0.5);
}

void main() {
    vec3 weights = vec3(1.0 - fragment.uv.x - fragment.uv.y, fragment.uv);
    // Derivatives come before any discard, which spoils them.
    vec3 pixels_to_edge = weights / max(fwidth(weights), 1e-20);
    vec3 point = to_view * vec3(fragment.clip_xy, fragment.depth);
    vec3 normal = unit(cross(unit(dFdx(point)), unit(dFdy(point))));
    float light = abs(dot(normal, vec3(-0.36, 0.48, -0.8)));
    if (!is_covered())
        discard;

    float hue = fract(0.58 + float(fragment.ids.x % 4096u) * 0.618034);
    vec3 paint = 0.7 + 0.17 * cos(6.283185 * (hue - vec3(0.0, 0.333, 0.667)));
    vec3 shade = paint * (0.35 + 0.75 * light);
    if (style == RP_STYLE_WIREFRAME) {
        float edge = min(min(pixels_to_edge.x, pixels_to_edge.y), pixels_to_edge.z);
        shade = mix(vec3(0.9, 0.38, 0.05), vec3(1.0, 0.97, 0.9), smoothstep(0.1, 0.9, edge)) * (0.7 + 0.3 * light);
    } else if (style == RP_STYLE_MARKED) {
        shade = vec3(0.0);
    }
    colour = vec4(shade, 1.0);
    // A marked triangle is drawn a little nearer, to win the depth test against its own wireframe.
    gl_FragDepth = ordered_depth(fragment.depth, style == RP_STYLE_MARKED ? -4096 : 0);
}
