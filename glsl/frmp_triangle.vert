#version 410 core
// Corners stay in the mesh's local frame, where the host has put the rays too. The draw is instanced over the rays: each
// gl_InstanceID stands for as many as one invocation of the geometry shader tests.

layout(location = 0) in vec3 position;
layout(location = 1) in vec2 texcoord;

#ifdef ALPHA_TEST
out vec2 corner_texcoord;
#endif

void main() {
    gl_Position = vec4(position, gl_InstanceID); // an output of its own would slow a software renderer down
#ifdef ALPHA_TEST
    corner_texcoord = texcoord;
#endif
}
