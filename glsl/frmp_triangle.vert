#version 410 core
// Corners stay in the mesh's local frame, where the host has put the rays too. With VIEW_SPACE they come in object space,
// and go to view space as in the paper.

layout(location = 0) in vec3 position;
layout(location = 1) in vec2 texcoord;

#ifdef ALPHA_TEST
out vec2 corner_texcoord;
#endif

#ifdef CHOSEN
flat out int corner_run;
#endif
#ifdef VIEW_SPACE
uniform vec4 model_view[3]; // its rows
#endif

void main() {
    gl_Position = vec4(position, 1.0);
#ifdef VIEW_SPACE
    precise vec3 in_view = gl_Position * mat3x4(model_view[0], model_view[1], model_view[2]);
    gl_Position.xyz = in_view;
#endif
#ifdef CHOSEN
    corner_run = gl_InstanceID;
#endif
#ifdef ALPHA_TEST
    corner_texcoord = texcoord;
#endif
}
