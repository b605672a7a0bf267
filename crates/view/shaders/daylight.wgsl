// Sun and sky, in linear light.

const SUN: vec3f = vec3f(1.12, 0.99, 0.80);
const SKY: vec3f = vec3f(0.42, 0.48, 0.59);
// What the ground throws back.
const BOUNCE: vec3f = vec3f(0.42, 0.39, 0.36);

// `sunlit` and `open` are the shares of the sun and of the sky that reach the point.
fn daylight(normal: vec3f, sun: vec3f, sunlit: f32, open: f32) -> vec3f {
    // The sky is brighter on the sun's side, which tells faces in the shade apart.
    let sky = mix(BOUNCE, SKY, 0.5 + 0.5 * normal.y) * (1.0 + 0.18 * dot(normal, sun));
    return sky * open + SUN * max(dot(normal, sun), 0.0) * sunlit * mix(open, 1.0, 0.7);
}

fn linear(color: vec3f) -> vec3f {
    return select(pow((color + 0.055) / 1.055, vec3f(2.4)), color / 12.92, color <= vec3f(0.04045));
}

fn encoded(color: vec3f) -> vec3f {
    return select(1.055 * pow(color, vec3f(1.0 / 2.4)) - 0.055, color * 12.92, color <= vec3f(0.0031308));
}
