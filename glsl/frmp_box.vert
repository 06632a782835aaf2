#version 410 core
// A point's number says which box and which of its rays to test. So no state changes between occlusion queries.

void main() {
    // The number is below 2^24, so a float holds it exactly. An output of its own would slow every draw down.
    gl_Position = vec4(gl_VertexID);
}
