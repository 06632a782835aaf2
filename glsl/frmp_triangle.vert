#version 410 core
// Corners stay in the mesh's local frame, where the host has put the rays too.

layout(location = 0) in vec3 position;
layout(location = 1) in vec2 texcoord;

#ifdef ALPHA_TEST
out vec2 corner_texcoord;
#endif

void main() {
    gl_Position = vec4(position, 1.0);
#ifdef ALPHA_TEST
    corner_texcoord = texcoord;
#endif
}
