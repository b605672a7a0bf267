// One lane takes one query through a tree, without a stack, and to the more promising child first.
// `measure` works on the cursor's occluder, and calls `conclude` once it has that occluder's answer.

@group(0) @binding(0) var<uniform> arguments: SearchArguments;
@group(0) @binding(1) var<storage, read> queries: array<Record>;
@group(0) @binding(2) var<storage, read> occluders: array<Record>;
@group(0) @binding(3) var<storage, read> nodes: array<Node>;
@group(0) @binding(4) var<storage, read> triangles: array<Triangle>;
@group(0) @binding(5) var<storage, read_write> cursors: array<Cursor>;
@group(0) @binding(6) var<storage, read_write> answers: array<u32>;
@group(0) @binding(7) var<storage, read_write> unfinished: array<atomic<u32>>;

var<private> query: Record;
var<private> cursor: Cursor;
var<private> least: u32;
var<private> steps: u32;

fn opaque_zero() -> u32 { return arguments.zero; }

// Goes on to the nearest sibling that is still to be visited. Nothing beats an answer of 0.
fn leave_node() {
    let levels = firstTrailingBit(cursor.trail) & 31u;
    cursor.node = select((cursor.node >> levels) ^ 1u, 0u, cursor.trail == 0u || least == 0u);
    cursor.trail = (cursor.trail >> levels) ^ 1u;
}

fn conclude(answer: u32) {
    least = min(least, answer);
    cursor.occluder = NONE;
    cursor.trial = 0u;
    leave_node();
}

fn visit_node() {
    if cursor.node < arguments.leaves {
        let left = least_below(nodes[2u * cursor.node]);
        let right = least_below(nodes[2u * cursor.node + 1u]);
        if min(left, right) < least {
            cursor.node = 2u * cursor.node + u32(right < left);
            cursor.trail = 2u * cursor.trail + u32(max(left, right) < least);
            return;
        }
    } else {
        // The answer may have fallen since the parent was visited.
        let leaf = nodes[cursor.node];
        if least_below(leaf) < least && concerns(occluders[leaf.occluder]) != 0u {
            cursor.occluder = leaf.occluder;
            return;
        }
    }
    leave_node();
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) workgroup: vec3<u32>) {
    let index = workgroup.x * LANES + lane;
    if index >= arguments.queries {
        return;
    }
    query = queries[index];
    least = answers[index];
    steps = 0u;
    cursor = Cursor(1u, 0u, NONE, 0u, 0u, 0u);
    if arguments.is_fresh == 0u {
        cursor = cursors[index];
    }
    while cursor.node != 0u && steps < arguments.budget {
        // Lanes wait here for each other, and then measure together.
        while cursor.node != 0u && cursor.occluder == NONE && steps < arguments.budget {
            steps += 1u;
            visit_node();
        }
        if cursor.occluder != NONE {
            steps += 1u;
            measure();
        }
    }
    cursors[index] = cursor;
    answers[index] = least;
    if cursor.node != 0u {
        atomicStore(&unfinished[0], 1u);
    }
}

