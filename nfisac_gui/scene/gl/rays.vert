// `aim` is a point relative to the eye, and how far along the ray through it to look.
layout(location = 0) in vec3 place;
layout(location = 1) in vec4 aim;
out vec4 toward;

void main() {
    // All at one depth, so that the depth test lets each pixel be shaded only once.
    gl_Position = vec4(place.xy, 0.0, place.z);
    toward = aim;
}
