// A ray's direction from the eye, and how far along it to look.
layout(location = 0) in vec2 place;
layout(location = 1) in vec4 aim;
out vec4 ray;

void main() {
    gl_Position = vec4(place, 0.0, 1.0);
    ray = aim;
}
