// Matches brackets, as `graftal_core::lsystem::Nesting` describes: a lane for each piece, in three modes.

// The positions of all unmatched `[`, in order.
@group(0) @binding(6) var<storage, read_write> unmatched: array<u32>;

// Matches within the piece, and counts what the turtle will need room for. While a `[` is open, its
// partner is the one that was open before it.
fn match_within(index: u32) {
    var own = pieces[index];
    own.open = NONE;
    own.spine = own.first;
    for (var position = own.first; position < own.end; position++) {
        let symbol = modules[position].x;
        if symbol == OPEN {
            partners[position] = own.open;
            own.open = position;
            own.opens += 1u;
            own.deepest = max(own.deepest, own.opens);
        } else if symbol == CLOSE {
            partners[position] = own.open;
            if own.open == NONE {
                own.closes += 1u;
                own.spine = position + 1u;
            } else {
                let outer = partners[own.open];
                partners[own.open] = position;
                own.open = outer;
                own.opens -= 1u;
            }
        }
        own.terminals += letter(symbol, 1u) & 1u;
        own.polygon_modules += (letter(symbol, 1u) >> 1u) & 1u;
    }
    // Those that stay open point backward or nowhere, which is how later modes know them.
    pieces[index] = own;
}

fn list_opens(index: u32) {
    var open = pieces[index].open;
    for (var slot = pieces[index].opens; slot > 0u; slot--) {
        unmatched[pieces[index].first_open + slot - 1u] = open;
        let outer = partners[open];
        partners[open] = NONE;
        open = outer;
    }
}

// A `]` of this piece is written by no other lane, and a `[` by only the one that closes it.
fn match_across(index: u32) {
    var level = pieces[index].depth;
    var owner = max(index, 1u) - 1u;
    for (var position = pieces[index].first; position < pieces[index].spine && level > 0u; position++) {
        if modules[position].x == CLOSE && partners[position] == NONE {
            level -= 1u;
            // Each piece on this way goes at least one level lower, so one step is enough for each level.
            while pieces[owner].lowest > level {
                owner = pieces[owner].below;
            }
            let open = unmatched[pieces[owner].first_open + level - pieces[owner].lowest];
            partners[position] = open;
            partners[open] = position;
        }
    }
}

@compute @workgroup_size(PIECE_LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) workgroup: vec3<u32>) {
    let index = piece_of_lane(workgroup.x, lane);
    if index < arguments.end_piece {
        switch arguments.mode {
            case 0u: { match_within(index); }
            case 1u: { list_opens(index); }
            default: { match_across(index); }
        }
    }
}
