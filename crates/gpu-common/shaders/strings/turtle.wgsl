// What each command does to the turtle, as `Walker::step` has it. A letter's words are its arity, its
// action above two bits that say what it leaves behind, its factor and its amount. After an axiom shape's
// own words come its angle, its scale of widths and its tropism.

var<private> axiom_shape: u32;

fn setting(index: u32) -> u32 { return tables[axiom_shape + AXIOM_SHAPE_WORDS + index]; }

struct Command {
    action: u32,
    factor: u32,
    amount: u32,
    given: bool,
    // The first three parameters.
    point: Triple,
}

fn command_at(position: u32) -> Command {
    let own = modules[position];
    let count = arity(own.x);
    var point = ZERO;
    if count > 0u {
        point = vec3(parameters[own.y], parameters[own.y + min(1u, count - 1u)], parameters[own.y + min(2u, count - 1u)]);
        point = vec3(point.x, select(0u, point.y, count > 1u), select(0u, point.z, count > 2u));
    }
    return Command(letter(own.x, 1u) >> 2u, letter(own.x, 2u), select(letter(own.x, 3u), point.x, count > 0u), count > 0u, point);
}

fn is_step(action: u32) -> bool { return action == DRAW || action == DRAW_CORNER || action == MOVE_CORNER || action == MOVE; }
fn is_step_aside(action: u32) -> bool { return action == DRAW_ASIDE || action == MOVE_ASIDE; }

fn step_of(command: Command) -> Triple {
    return times(select(state.heading, state.aside, is_step_aside(command.action)), op_mul(command.amount, state.scale));
}

fn bent(vector: Triple, axis: Triple, sine: u32, cosine: u32) -> Triple {
    let turned = plus(times(vector, cosine), times(across(axis, vector), sine));
    return plus(turned, times(axis, op_mul(along(axis, vector), op_add(op_sub(0u, cosine), ONE))));
}

fn bend() {
    let axis = direction(across(state.heading, vec3(setting(2u), setting(3u), setting(4u))), PARALLEL, ZERO);
    if axis.w != 0u {
        let angle = sin_cos(op_mul(op_mul(axis.w, state.elasticity), DEGREES));
        state.heading = bent(state.heading, axis.xyz, angle.x, angle.y);
        state.left = bent(state.left, axis.xyz, angle.x, angle.y);
        state.up = bent(state.up, axis.xyz, angle.x, angle.y);
    }
}

// All turns take one axis toward another.
fn turn(command: Command) {
    let action = command.action;
    var degrees = op_mul(select(setting(0u), command.amount, command.given), command.factor);
    if (action == YAW_ABOUT_Z || action == TURN_ASIDE) && op_less(state.up.z, 0u) != 0u {
        degrees = op_sub(0u, degrees);
    }
    var first = state.heading;
    var second = state.left;
    if action == PITCH { first = state.up; second = state.heading; }
    if action == ROLL { first = state.left; second = state.up; }
    if action == TURN_ASIDE { first = state.aside; second = across(Z, state.aside); }
    let angle = sin_cos(degrees);
    let a = plus(times(first, angle.y), times(second, angle.x));
    let b = minus(times(second, angle.y), times(first, angle.x));
    switch action {
        case PITCH: { state.up = a; state.heading = b; }
        case ROLL: { state.left = a; state.up = b; }
        case TURN_ASIDE: { state.aside = a; }
        default: { state.heading = a; state.left = b; }
    }
}

// RELATIVE says whether the state is one. Such a state never bends or levels.
fn obey(command: Command) {
    let amount = command.amount;
    switch command.action {
        case YAW, PITCH, ROLL, YAW_ABOUT_Z, TURN_ASIDE: { turn(command); }
        case TURN_AROUND: { state.heading = minus(ZERO, state.heading); state.left = minus(ZERO, state.left); }
        case SET_WIDTH: { state.width = amount; state.width_kept = 0u; }
        case CHANGE_WIDTH: {
            state.width = op_add(op_mul(state.width, command.factor), amount);
            state.width_kept = op_mul(state.width_kept, command.factor);
        }
        case SET_COLOR: { state.color = op_to_int(amount) & 0xffu; }
        case CHANGE_COLOR: { state.color = (state.color & COLOR_KEPT) | ((state.color + op_to_int(op_mul(amount, command.factor))) & 0xffu); }
        case SCALE: { state.scale = op_mul(state.scale, amount); }
        case SET_ELASTICITY: { state.elasticity = amount; }
        case POINT, MOVE_TO: {
            state.position = select(command.point, ZERO, RELATIVE);
            state.anchor = command.point;
            state.placed = 1u;
        }
        default: {}
    }
    if is_step(command.action) || is_step_aside(command.action) {
        state.position = plus(state.position, step_of(command));
    }
    if !RELATIVE && is_step(command.action) && state.elasticity != 0u {
        bend();
    }
    if !RELATIVE && command.action == LEVEL {
        let left = direction(across(Y, state.heading), PARALLEL, ZERO);
        if left.w != 0u {
            state.left = left.xyz;
            state.up = across(state.heading, left.xyz);
        }
    }
}
