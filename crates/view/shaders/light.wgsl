// Lights what the solid pass saw, over a ground that is only a formula, and averages each pixel's samples.

struct Light {
    // To the shadow map's u, v and depth.
    to_shadow: mat4x4f,
    // Right and up are as long as half the picture is at a distance of 1.
    right: vec3f,
    near: f32,
    up: vec3f,
    ground: f32,
    forward: vec3f,
    samples: f32,
    eye: vec3f,
    // The shadow map's width and depth.
    span: f32,
    sun: vec3f,
    has_glass: f32,
}

@group(0) @binding(0) var<uniform> light: Light;
@group(0) @binding(1) var depths: texture_2d<f32>;
@group(0) @binding(2) var colors: texture_2d<f32>;
@group(0) @binding(3) var normals: texture_2d<f32>;
@group(0) @binding(4) var glass: texture_2d<f32>;
@group(0) @binding(5) var shadow: texture_2d<f32>;

const GROUND: vec3f = vec3f(0.70, 0.705, 0.715);
const FAR: f32 = 1e9;
// The tangent of the sun's radius, a few times the true one.
const SUN_RADIUS: f32 = 0.022;
const BLOCKER_TAPS: i32 = 5;
const SHADOW_TAPS: i32 = 8;
const SKY_TAPS: i32 = 12;
// How far occlusion looks, in heights of the picture.
const SKY_REACH: f32 = 0.09;
// A turn by the golden angle spreads any number of taps evenly.
const GOLDEN: mat2x2f = mat2x2f(-0.7373688, 0.6754903, -0.6754903, -0.7373688);

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

fn ray(at: vec2i, size: vec2f) -> vec3f {
    let screen = (vec2f(at) + 0.5) / size * 2.0 - 1.0;
    return light.forward + screen.x * light.right - screen.y * light.up;
}

// Along the camera's axis. The ground hides nothing, and cannot be seen from below.
fn distance_to(depth: f32, ray: vec3f) -> f32 {
    let height = light.eye.y - light.ground;
    let ground = select(FAR, height / -ray.y, ray.y < -1e-6 && height > 0.0);
    return select(ground, light.near / depth, depth > 0.0);
}

// How far the point is behind what the sun sees at this offset, if the surface goes on with this slope.
fn behind(point: vec3f, slope: vec2f, offset: vec2f, size: f32) -> f32 {
    let texel = floor((point.xy + offset) * size);
    let nearest = textureLoad(shadow, vec2i(clamp(texel, vec2f(0.0), vec2f(size - 1.0))), 0).r;
    return select(point.z + dot(slope, (texel + 0.5) / size - point.xy) - nearest, 0.0, nearest == 1.0);
}

// A shadow is as soft as its caster is far (Fernando, "Percentage-closer soft shadows", 2005).
fn sunlit(position: vec3f, normal: vec3f, turn: vec2f, jitter: f32) -> f32 {
    let size = f32(textureDimensions(shadow).x);
    let point = (light.to_shadow * vec4f(position + normal * 1.5 * light.span / size, 1.0)).xyz;
    if dot(normal, light.sun) <= 0.0 || any(abs(point.xy - 0.5) > vec2f(0.5)) {
        return 1.0;
    }
    let across = (light.to_shadow * vec4f(normal, 0.0)).xyz;
    let slope = clamp(-across.xy / across.z, vec2f(-6.0), vec2f(6.0));
    let bias = 1.0 / size;
    var direction = turn;
    var gaps = vec2f();
    for (var tap = 0; tap < BLOCKER_TAPS; tap++) {
        let gap = behind(point, slope, direction * (0.4 * SUN_RADIUS * f32(tap) / f32(BLOCKER_TAPS)), size);
        gaps += select(vec2f(), vec2f(gap, 1.0), gap > bias);
        direction = GOLDEN * direction;
    }
    let radius = 1.2 / size + SUN_RADIUS * min(gaps.x / max(gaps.y, 1.0), 0.6);
    var lit = 0.0;
    for (var tap = 0; tap < SHADOW_TAPS; tap++) {
        let offset = direction * radius * sqrt((f32(tap) + jitter) / f32(SHADOW_TAPS));
        lit += f32(behind(point, slope, offset, size) <= bias);
        direction = GOLDEN * direction;
    }
    return lit / f32(SHADOW_TAPS);
}

// The share of the sky that nearby surfaces leave open. Taps crowd towards the middle, so that both a
// window's recess and a street darken.
fn openness(at: vec2i, size: vec2f, offset: vec3f, normal: vec3f, turn: vec2f, jitter: f32) -> f32 {
    let per_pixel = 2.0 * length(light.up) * dot(offset, light.forward) / size.y;
    var direction = turn;
    var hidden = 0.0;
    for (var tap = 0; tap < SKY_TAPS; tap++) {
        let share = (f32(tap) + jitter) / f32(SKY_TAPS);
        let pixels = 1.5 + SKY_REACH * size.y * share * share;
        let there = clamp(at + vec2i(round(direction * pixels)), vec2i(), vec2i(size) - 1);
        let towards = ray(there, size);
        let step = towards * distance_to(textureLoad(depths, there, 0).r, towards) - offset;
        let squared = dot(step, step) + 1e-20;
        let reach = 3.0 * pixels * per_pixel;
        hidden += max(dot(step, normal) * inverseSqrt(squared) - 0.08, 0.0) * min(reach * reach / squared, 1.0);
        direction = GOLDEN * direction;
    }
    return exp(-2.6 * hidden / f32(SKY_TAPS));
}

fn radiance(at: vec2i, size: vec2f, noise: vec2f) -> vec3f {
    let depth = textureLoad(depths, at, 0).r;
    let towards = ray(at, size);
    let distance = distance_to(depth, towards);
    var color = GROUND;
    var normal = vec3f(0.0, 1.0, 0.0);
    if depth > 0.0 {
        // No paint is quite black or quite white.
        color = 0.012 + 0.86 * linear(textureLoad(colors, at, 0).rgb);
        normal = normalize(textureLoad(normals, at, 0).xyz - 0.5);
    }
    // The sky has the colour of open ground, so there is no horizon.
    var shares = vec2f(1.0);
    if distance < FAR {
        let turn = vec2f(cos(6.2831853 * noise.x), sin(6.2831853 * noise.x));
        let offset = towards * distance;
        shares = vec2f(sunlit(light.eye + offset, normal, turn, noise.y), openness(at, size, offset, normal, turn, noise.y));
    }
    color *= daylight(normal, light.sun, shares.x, shares.y);
    if light.has_glass > 0.0 {
        let layers = min(textureLoad(glass, at, 0), vec4f(6e4));
        color = mix(layers.rgb / max(layers.a, 1e-6), color, exp(-layers.a));
    }
    // Highlights roll off, and the rest stays as it is.
    let excess = max(color - 0.6, vec3f());
    return color - excess + 0.4 * (1.0 - exp(-excess / 0.4));
}

@fragment
fn shade(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let size = vec2f(textureDimensions(depths));
    let side = i32(light.samples);
    let count = f32(side * side);
    // Two sequences of low discrepancy, which a pixel's samples divide among them.
    let noise = fract(vec2f(52.982918 * fract(dot(pixel.xy, vec2f(0.06711056, 0.00583715))), dot(pixel.xy, vec2f(0.7548777, 0.5698403))));
    var sum = vec3f();
    for (var index = 0; index < side * side; index++) {
        let at = vec2i(pixel.xy) * side + vec2i(index % side, index / side);
        sum += encoded(radiance(at, size, (noise + f32(index)) / count));
    }
    return vec4f(sum / count, 1.0);
}
