// Productions as data: contexts, as `graftal_core::lsystem::View` finds them, and formulas.
//
// A letter's words are its arity, whether it is ignored, and where its rules' list starts and ends. A
// list, a pattern or a formula's results are a count and then the items. A formula is a count of steps,
// four words for each, and its results.

@group(0) @binding(6) var<storage, read_write> choices: array<u32>;

var<private> piece: Piece;
var<private> formals: array<u32, MAX_FORMALS>;
var<private> words: array<u32, MAX_FORMULA_STEPS>;

// Loop turns that are left. A module that needs more has its step taken on the host.
var<private> fuel: i32;

fn burn() -> bool {
    fuel -= 1;
    return fuel > 0;
}

fn is_ignored(symbol: u32) -> bool { return letter(symbol, 1u) != 0u; }

fn left_of(start: u32) -> u32 {
    var position = start;
    var may_wrap = arguments.ring != 0u;
    while position != NONE && burn() {
        if position == piece.string_start {
            if !may_wrap {
                break;
            }
            position = piece.string_end;
            may_wrap = false;
        }
        position -= 1u;
        let symbol = modules[position].x;
        if symbol == CLOSE {
            position = partners[position];
        } else if symbol != OPEN && !is_ignored(symbol) {
            return position;
        }
    }
    return NONE;
}

// With `wanted` REST_OF_BRANCH, the last module of the branch.
fn right_of(start: u32, wanted: u32) -> u32 {
    let to_end = wanted == REST_OF_BRANCH;
    var position = start;
    var may_wrap = arguments.ring != 0u;
    while position != NONE && burn() {
        position += 1u;
        if position == piece.string_end {
            if to_end || !may_wrap {
                return select(NONE, position - 1u, to_end);
            }
            position = piece.string_start;
            may_wrap = false;
        }
        let symbol = modules[position].x;
        if to_end && symbol == CLOSE {
            return position - 1u;
        }
        if to_end || !is_ignored(symbol) {
            if symbol == OPEN && wanted != OPEN {
                position = partners[position];
            } else if !to_end {
                return position;
            }
        }
    }
    return NONE;
}

fn gather(position: u32, first: u32) {
    let found = modules[position];
    for (var index = 0u; index < arity(found.x) && burn(); index++) {
        formals[first + index] = parameters[found.y + index];
    }
}

// Whether the modules around `start` are those that the rule names. Gathers their parameters. Its pattern
// is the left context from the nearest outward, the predecessor and the right context; an element is its
// symbol, how to get to it, and its first formal.
fn surrounds(rule: u32, start: u32) -> bool {
    let pattern = tables[rule + RULE_PATTERN];
    var position = start;
    for (var index = 0u; index < tables[pattern] && position != NONE; index++) {
        let element = pattern + 1u + 3u * index;
        let wanted = tables[element];
        let way = tables[element + 1u];
        if way == WAY_LEFT {
            position = left_of(position);
        } else if way == WAY_RIGHT {
            position = right_of(position, wanted);
        } else {
            position = select(NONE, start + way, start + way < piece.string_end);
        }
        if position != NONE && wanted != REST_OF_BRANCH {
            if modules[position].x == wanted {
                gather(position, tables[element + 2u]);
            } else {
                position = NONE;
            }
        }
    }
    return position != NONE;
}

// Returns where the formula's results are listed.
fn evaluate(formula: u32, id: vec2<u32>) -> u32 {
    let steps = tables[formula];
    for (var index = 0u; index < steps && burn(); index++) {
        let at = formula + 1u + 4u * index;
        let code = tables[at];
        let first = tables[at + 1u];
        let a = words[first % MAX_FORMULA_STEPS];
        let b = words[tables[at + 2u]];
        var word = 0u;
        switch code {
            case STEP_CONST: { word = first; }
            case STEP_ATTR: { word = tables[piece.axiom_shape + AXIOM_SHAPE_WORDS + first]; }
            case STEP_FORMAL: { word = formals[first]; }
            case STEP_ID: { word = select(id.x, id.y, first != 0u); }
            case STEP_SELECT: { word = op_select(a, b, words[tables[at + 3u]]); }
            default: { word = primitive(code, a, b); }
        }
        words[index] = word;
    }
    return formula + 1u + 4u * steps;
}

// The rule of a module that is not erased, or NONE. Weights are summed in a first round over the rules
// and passed in a second, as `Rules::winner` does.
fn choose(position: u32) -> u32 {
    let symbol = modules[position].x;
    let id = module_id(piece.axiom_shape, position - piece.string_start);
    let count = letter(symbol, 3u) - letter(symbol, 2u);
    var chosen = NONE;
    var sum = 0u;
    var drawn = 0u;
    for (var turn = 0u; turn < 2u * count && burn(); turn++) {
        if turn == count {
            if chosen == NONE {
                break;
            }
            drawn = op_mul(draw(id.x, id.y), sum);
            sum = 0u;
        }
        let rule = tables[letter(symbol, 2u) + turn % count];
        let weighted = tables[rule + RULE_WEIGHTED] != 0u;
        if (weighted || chosen == NONE) && surrounds(rule, position) {
            // Its results are the condition and the weight.
            let results = evaluate(tables[rule + RULE_GUARD], id);
            if words[tables[results + 1u]] != 0u {
                chosen = rule;
                sum = op_add(sum, op_max(words[tables[results + 2u]], 0u));
                if !weighted || (turn >= count && op_less(drawn, sum) != 0u) {
                    break;
                }
            }
        }
    }
    return chosen;
}

fn enter(workgroup: u32, lane: u32) -> u32 {
    piece = pieces[arguments.first_piece + workgroup];
    fuel = FUEL;
    return piece.first + lane;
}
