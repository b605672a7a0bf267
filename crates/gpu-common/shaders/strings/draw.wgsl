// The turtle's third pass: a lane walks each piece from its true start, and draws as `Pen` does. A piece's
// stack comes filled with the states that its unmatched `]` return to, and with its start on top.
//
// `tallies` starts with the terminals on the page and whether any is out of range; polygon modules follow.

@group(0) @binding(7) var<storage, read_write> terminals: array<vec4<u32>>;
@group(0) @binding(8) var<storage, read_write> tallies: array<atomic<u32>>;

const RELATIVE: bool = false;

var<private> next_terminal: u32;
var<private> next_polygon_module: u32;
var<private> largest: u32;

fn color() -> u32 { return tables[PALETTE + (state.color & 0xffu)]; }

fn row(a: u32, b: u32, c: u32, d: u32) -> vec4<u32> {
    largest = max(largest, max(max(a & ~SIGN, b & ~SIGN), max(c & ~SIGN, d & ~SIGN)));
    return vec4(a, b, c, d);
}

fn draw(command: Command, place: u32) {
    let action = command.action;
    let width = op_mul(state.width, setting(1u)) & ~SIGN;
    var mesh = SEGMENT_MESH;
    var y = step_of(command);
    var left = state.left;
    var up = state.up;
    if action == DRAW_ASIDE {
        left = across(Z, state.aside);
        up = Z;
    } else if action == POINT {
        y = minus(command.point, state.position);
        let heading = direction(y, 0u, Y).xyz;
        left = direction(across(Z, heading), NEARLY_VERTICAL, X).xyz;
        up = across(heading, left);
    }
    var x = minus(ZERO, times(left, width));
    var z = times(up, width);
    var origin = state.position;
    if action == SPHERE || action == DISC {
        let diameter = select(width, op_mul(command.amount, state.scale) & ~SIGN, command.given);
        x = times(state.left, diameter);
        y = times(state.up, diameter);
        z = times(state.heading, diameter);
        origin = minus(origin, times(select(plus(plus(x, z), y), plus(x, z), action == DISC), HALF));
        mesh = select(SPHERE_MESH, DISC_MESH, action == DISC);
    }

    // Whether a point draws is not known ahead, so with points the page is filled as terminals come.
    if arguments.mode != 0u {
        next_terminal = atomicAdd(&tallies[0], 1u);
    }
    let at = 4u * next_terminal;
    next_terminal += 1u;
    terminals[at] = row(x.x, y.x, z.x, origin.x);
    terminals[at + 1u] = row(x.y, y.y, z.y, origin.y);
    terminals[at + 2u] = row(x.z, y.z, z.z, origin.z);
    terminals[at + 3u] = vec4(module_id(axiom_shape, place), tables[axiom_shape + 2u] | (mesh << 24u), color());
}

fn polygon_module(action: u32, place: u32) {
    let at = TALLY_WORDS + POLYGON_MODULE_WORDS * next_polygon_module;
    next_polygon_module += 1u;
    atomicStore(&tallies[at], place);
    atomicStore(&tallies[at + 1u], action);
    atomicStore(&tallies[at + 2u], state.position.x);
    atomicStore(&tallies[at + 3u], state.position.y);
    atomicStore(&tallies[at + 4u], state.position.z);
    atomicStore(&tallies[at + 5u], color());
}

@compute @workgroup_size(PIECE_LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) workgroup: vec3<u32>) {
    let index = piece_of_lane(workgroup.x, lane);
    if index >= arguments.end_piece {
        return;
    }
    let piece = pieces[index];
    axiom_shape = piece.axiom_shape;
    next_terminal = piece.terminals;
    next_polygon_module = piece.polygon_modules;
    largest = 0u;
    var top = piece.first_state + piece.closes + 1u;
    var pops = true;
    for (var position = piece.first; position < piece.end; position++) {
        if pops {
            top -= 1u;
            load_state(top);
        }
        let symbol = modules[position].x;
        pops = symbol == CLOSE;
        if symbol == OPEN {
            store_state(top);
            top += 1u;
        }
        let command = command_at(position);
        if (letter(symbol, 1u) & 1u) != 0u && (command.action != POINT || state.placed != 0u) {
            draw(command, position - piece.string_start);
        }
        obey(command);
        if (letter(symbol, 1u) & 2u) != 0u {
            polygon_module(command.action, position - piece.string_start);
        }
    }
    if largest > MAX_COORDINATE {
        atomicStore(&tallies[1], 1u);
    }
}
