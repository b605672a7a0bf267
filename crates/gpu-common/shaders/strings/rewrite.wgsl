// Writes each module's successor. A piece's `modules` and `parameters` say where its own start. Where all
// successors have one size, nothing has been counted, and nothing is summed here.

@group(0) @binding(7) var<storage, read_write> new_modules: array<vec2<u32>>;
@group(0) @binding(8) var<storage, read_write> new_parameters: array<u32>;

fn write(position: u32, choice: u32, at: vec2<u32>) {
    if choice == NONE {
        let old = modules[position];
        new_modules[at.x] = vec2(old.x, at.y);
        for (var index = 0u; index < arity(old.x); index++) {
            new_parameters[at.y + index] = parameters[old.y + index];
        }
        return;
    }
    let successor = tables[choice + RULE_SUCCESSOR];
    var offset = at.y;
    for (var index = 0u; index < tables[successor] && burn(); index++) {
        let symbol = tables[successor + 1u + index];
        new_modules[at.x + index] = vec2(symbol, offset);
        offset += arity(symbol);
    }
    if offset > at.y && surrounds(choice, position) {
        let results = evaluate(tables[choice + RULE_FORMULA], module_id(piece.axiom_shape, position - piece.string_start));
        for (var index = 0u; index < tables[results] && burn(); index++) {
            new_parameters[at.y + index] = words[tables[results + 1u + index]];
        }
    }
}

@compute @workgroup_size(MODULE_LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) workgroup: vec3<u32>) {
    let position = enter(workgroup.x, lane);
    var choice = ERASED;
    if position < piece.end {
        choice = choices[position];
    }
    let own = size_of(position, choice);
    var before = own * lane;
    if arguments.mode != UNIFORM {
        before = sum_up_to(lane, own) - own;
    }
    if choice == NONE || choice < GAVE_UP {
        write(position, choice, vec2(piece.modules + before.x, piece.parameters + before.y));
    }
    if fuel <= 0 || choice == GAVE_UP {
        pieces[arguments.first_piece + workgroup.x].gave_up = 1u;
    }
}
