// The records of a scene.

struct Terminal {
    rows: array<vec4f, 3>,
    id: vec2u,
    shape_and_mesh: u32,
    color: u32,
}

// From an initial shape's coordinates to those that shaders work in.
struct Placement {
    origin: vec3f,
    scale: f32,
    east: vec4f,
}

fn shape_of(terminal: Terminal) -> u32 {
    return terminal.shape_and_mesh & 0xffffffu;
}

fn axes_of(terminal: Terminal) -> mat3x3f {
    return transpose(mat3x3f(terminal.rows[0].xyz, terminal.rows[1].xyz, terminal.rows[2].xyz));
}

fn origin_of(terminal: Terminal) -> vec3f {
    return vec3f(terminal.rows[0].w, terminal.rows[1].w, terminal.rows[2].w);
}

fn turned(placement: Placement, a: vec3f) -> vec3f {
    let east = placement.east;
    return vec3f(east.x * a.x - east.y * a.z, a.y, east.y * a.x + east.x * a.z);
}

fn placed(placement: Placement, point: vec3f) -> vec3f {
    return turned(placement, point) * placement.scale + placement.origin;
}
