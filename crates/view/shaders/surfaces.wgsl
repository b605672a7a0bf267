// Triangles: a vertex entry for each way of drawing, and a fragment entry for each pass.

struct View {
    to_clip: mat4x4f,
    sun: vec4f,
    // The least and the greatest opacity that this pass draws.
    opacities: vec4f,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<storage, read> placements: array<Placement>;
@group(1) @binding(0) var<storage, read> terminals: array<Terminal>;
@group(1) @binding(1) var<storage, read> order: array<u32>;
@group(1) @binding(2) var image: texture_2d<f32>;
@group(1) @binding(3) var repeating: sampler;

struct Vertex {
    @location(0) position: vec3f,
    @location(1) color: vec4f,
    @location(2) normal: vec3f,
    // The initial shape, or in software instancing the copy.
    @location(3) number: u32,
}

struct Point {
    @builtin(position) clip: vec4f,
    @location(0) normal: vec3f,
    @location(1) @interpolate(flat) color: u32,
    // The initial shape and the identity.
    @location(2) @interpolate(flat) name: vec3u,
    // u, v and the cutoff.
    @location(3) texel: vec3f,
}

fn point(position: vec3f, normal: vec3f, color: u32, name: vec3u) -> Point {
    let placement = placements[name.x];
    let opacity = f32(color >> 24u);
    let is_drawn = opacity >= view.opacities.x && opacity <= view.opacities.y;
    let clip = select(vec4f(2.0, 2.0, 2.0, 1.0), view.to_clip * vec4f(placed(placement, position), 1.0), is_drawn);
    return Point(clip, turned(placement, normal), color, name, vec3f());
}

fn instance(vertex: Vertex, place: u32) -> Point {
    let terminal = terminals[order[place]];
    let axes = axes_of(terminal);
    let sizes = max(abs(axes[0]), max(abs(axes[1]), abs(axes[2])));
    let a = axes * (1.0 / max(max(sizes.x, sizes.y), max(sizes.z, 1e-30)));
    // Cofactors serve a flattened solid too. In a mirror image they point inward, as the winding does.
    let normal = mat3x3f(cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])) * vertex.normal;
    let unit = normal * inverseSqrt(max(dot(normal, normal), 1e-36));
    return point(axes * vertex.position + origin_of(terminal), unit, terminal.color, vec3u(shape_of(terminal), terminal.id));
}

@vertex
fn generated(vertex: Vertex) -> Point {
    return point(vertex.position, vertex.normal, pack4x8unorm(vertex.color), vec3u(vertex.number, 0u, 0u));
}

@vertex
fn hardware(vertex: Vertex, @builtin(instance_index) place: u32) -> Point {
    return instance(vertex, place);
}

@vertex
fn software(vertex: Vertex, @builtin(instance_index) first: u32) -> Point {
    return instance(vertex, first + vertex.number);
}

@vertex
fn textured(vertex: Vertex, @location(4) texel: vec3f, @location(5) id: vec2u) -> Point {
    var out = point(vertex.position, vertex.normal, pack4x8unorm(vertex.color), vec3u(vertex.number, id));
    out.texel = texel;
    return out;
}

fn texel_color(in: Point) -> vec4f {
    let texel = textureSample(image, repeating, in.texel.xy);
    if texel.a < in.texel.z {
        discard;
    }
    let color = unpack4x8unorm(in.color);
    return vec4f(encoded(linear(color.rgb) * texel.rgb), color.a);
}

// Every face has two sides.
fn seen_normal(in: Point, is_front: bool) -> vec3f {
    return in.normal * inverseSqrt(max(dot(in.normal, in.normal), 1e-12)) * select(-1.0, 1.0, is_front);
}

struct Surface {
    @location(0) color: vec4f,
    @location(1) normal: vec4f,
}

@fragment
fn solid(in: Point, @builtin(front_facing) is_front: bool) -> Surface {
    return Surface(unpack4x8unorm(in.color), vec4f(0.5 + 0.5 * seen_normal(in, is_front), 1.0));
}

@fragment
fn solid_textured(in: Point, @builtin(front_facing) is_front: bool) -> Surface {
    return Surface(texel_color(in), vec4f(0.5 + 0.5 * seen_normal(in, is_front), 1.0));
}

// Optical depths add up in any order, so translucent faces need no sorting.
fn layer(color: vec4f, normal: vec3f) -> vec4f {
    return vec4f(linear(color.rgb) * daylight(normal, view.sun.xyz, 0.7, 1.0), 1.0) * -log(1.0 - color.a);
}

@fragment
fn glass(in: Point, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return layer(unpack4x8unorm(in.color), seen_normal(in, is_front));
}

@fragment
fn glass_textured(in: Point, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    return layer(texel_color(in), seen_normal(in, is_front));
}

@fragment
fn shadow_textured(in: Point) {
    _ = texel_color(in);
}

@fragment
fn pick(in: Point) -> @location(0) vec4u {
    return vec4u(in.name, 1u);
}

@fragment
fn pick_textured(in: Point) -> @location(0) vec4u {
    _ = texel_color(in);
    return vec4u(in.name, 1u);
}
