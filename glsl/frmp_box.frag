#version 410 core
// The occlusion query counts the sample; nothing is written.

void main() {
}
