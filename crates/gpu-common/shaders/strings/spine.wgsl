// The turtle's first pass: a lane walks each piece's spine from the identity, and keeps the state at each
// unmatched `[` and at the end.

const RELATIVE: bool = true;

@compute @workgroup_size(PIECE_LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) workgroup: vec3<u32>) {
    let index = piece_of_lane(workgroup.x, lane);
    if index >= arguments.end_piece {
        return;
    }
    let end = pieces[index].end;
    var slot = pieces[index].first_state;
    axiom_shape = pieces[index].axiom_shape;
    state = State(ZERO, X, Y, Z, X, ZERO, ONE, 0u, 0u, ONE, COLOR_KEPT, 0u);
    for (var position = pieces[index].spine; position <= end; position++) {
        var keeps = position == end;
        if !keeps && modules[position].x == OPEN {
            let partner = partners[position];
            keeps = partner == NONE || partner < position;
            position = select(partner, position, keeps);
        } else if !keeps {
            obey(command_at(position));
        }
        if keeps {
            store_state(slot);
            slot += 1u;
        }
    }
}
