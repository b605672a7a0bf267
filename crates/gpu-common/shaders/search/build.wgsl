// Builds a tree over occluders, one task a launch. The root is node 1, and the children of `n` are `2n` and
// `2n + 1`. The order of the leaves changes only the speed, so its keys need no exact arithmetic.

@group(0) @binding(0) var<uniform> arguments: BuildArguments;
@group(0) @binding(1) var<storage, read> occluders: array<Record>;
// Label, rank, place along Morton's curve, and the occluder.
@group(0) @binding(2) var<storage, read_write> keys: array<vec4<u32>>;
@group(0) @binding(3) var<storage, read_write> nodes: array<Node>;

// Nothing here rounds.
fn opaque_zero() -> u32 { return 0u; }

// Ten bits of a coordinate, with two zeros between each two.
fn spread(level: u32, low: u32) -> u32 {
    var bits = min(u32((real(level) - real(low)) * real(arguments.scale) * 1024.0), 1023u);
    bits = (bits | (bits << 16u)) & 0x030000ffu;
    bits = (bits | (bits << 8u)) & 0x0300f00fu;
    bits = (bits | (bits << 4u)) & 0x030c30c3u;
    return (bits | (bits << 2u)) & 0x09249249u;
}

fn make_key(index: u32) {
    let occluder = occluders[index];
    let center = center_of(occluder);
    let leaf = leaf_of(occluder, index);
    let place = (spread(center.y, arguments.low_y) << 2u) | (spread(center.x, arguments.low_x) << 1u) | spread(center.z, arguments.low_z);
    keys[index] = vec4(leaf.low_label, leaf.low_rank, place, index);
}

fn compare(first: u32, second: u32) {
    let a = keys[first];
    let b = keys[second];
    if select(select(b.z < a.z, b.y < a.y, a.y != b.y), b.x < a.x, a.x != b.x) {
        keys[first] = b;
        keys[second] = a;
    }
}

fn joined(a: Node, b: Node) -> Node {
    return Node(
        op_min(a.low_x, b.low_x), op_min(a.low_y, b.low_y), op_min(a.low_z, b.low_z),
        op_max(a.high_x, b.high_x), op_max(a.high_y, b.high_y), op_max(a.high_z, b.high_z),
        min(a.low_label, b.low_label), max(a.high_label, b.high_label),
        min(a.low_rank, b.low_rank), max(a.high_rank, b.high_rank),
        NONE,
    );
}

fn make_node(index: u32) {
    let node = arguments.step + index;
    if node < arguments.leaves {
        nodes[node] = joined(nodes[2u * node], nodes[2u * node + 1u]);
    } else if index < arguments.occluders {
        let occluder = keys[index].w;
        nodes[node] = leaf_of(occluders[occluder], occluder);
    } else {
        let low = INFINITY_BITS;
        let high = SIGN | INFINITY_BITS;
        nodes[node] = Node(low, low, low, high, high, high, NONE, 0u, NONE, 0u, NONE);
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) workgroup: vec3<u32>) {
    let index = workgroup.x * LANES + lane;
    let partner = index ^ arguments.step;
    if arguments.task == MAKE_KEYS && index < arguments.occluders {
        make_key(index);
    } else if arguments.task == COMPARE && index < partner && partner < arguments.occluders {
        compare(index, partner);
    } else if arguments.task == MAKE_NODES && index < arguments.step {
        make_node(index);
    }
}
