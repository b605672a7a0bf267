// The bounds of a page of terminals.

@group(0) @binding(0) var<uniform> count: u32;
@group(0) @binding(1) var<storage, read> terminals: array<Terminal>;
@group(0) @binding(2) var<storage, read> placements: array<Placement>;
// The least and the greatest corner of each mesh.
@group(0) @binding(3) var<storage, read> boxes: array<vec4f>;
// The greatest -x, -y, -z, x, y and z as keys, then whether any terminal is translucent.
@group(0) @binding(4) var<storage, read_write> found: array<atomic<u32>, 7>;

const TURNS: u32 = 64u;

// Keys are in the order of their floats.
fn key(number: f32) -> u32 {
    let bits = bitcast<u32>(number);
    return select(bits | 0x80000000u, ~bits, bits >= 0x80000000u);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) lane: vec3u) {
    let first = lane.x * TURNS;
    if first >= count {
        return;
    }
    var low = vec3f(3e38);
    var high = vec3f(-3e38);
    var opacity = 255u;
    for (var at = first; at < min(first + TURNS, count); at++) {
        let terminal = terminals[at];
        let placement = placements[shape_of(terminal)];
        let mesh = terminal.shape_and_mesh >> 24u;
        let half = (boxes[2u * mesh + 1u].xyz - boxes[2u * mesh].xyz) / 2.0;
        let axes = axes_of(terminal);
        let centre = placed(placement, axes * (boxes[2u * mesh].xyz + half) + origin_of(terminal));
        let reach = mat3x3f(abs(turned(placement, axes[0])), abs(turned(placement, axes[1])), abs(turned(placement, axes[2]))) * half;
        low = min(low, centre - reach);
        high = max(high, centre + reach);
        opacity &= terminal.color >> 24u;
    }
    for (var axis = 0u; axis < 3u; axis++) {
        atomicMax(&found[axis], key(-low[axis]));
        atomicMax(&found[3u + axis], key(high[axis]));
    }
    atomicMax(&found[6], 255u - opacity);
}
