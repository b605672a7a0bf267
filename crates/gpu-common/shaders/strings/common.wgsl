// What the shaders of L-systems share. A module is its symbol and where its parameters start. A piece is
// consecutive modules of one string. `tables` starts with four words for each symbol.

@group(0) @binding(0) var<uniform> arguments: StringArguments;
@group(0) @binding(1) var<storage, read> tables: array<u32>;
@group(0) @binding(2) var<storage, read_write> pieces: array<Piece>;
@group(0) @binding(3) var<storage, read> modules: array<vec2<u32>>;
@group(0) @binding(4) var<storage, read> parameters: array<u32>;
@group(0) @binding(5) var<storage, read_write> partners: array<u32>;

fn opaque_zero() -> u32 { return arguments.zero; }
fn letter(symbol: u32, word: u32) -> u32 { return tables[4u * symbol + word]; }
fn arity(symbol: u32) -> u32 { return letter(symbol, 0u); }

// As `ShapeId` does, with the low half in x.
fn child(id: vec2<u32>, place: u32) -> vec2<u32> { return vec2(op_mix(id.x ^ place) + id.y, id.x); }

// An axiom shape is its identity, its initial shape, and then its attrs or the turtle's settings.
fn module_id(axiom_shape: u32, place: u32) -> vec2<u32> {
    return child(child(vec2(tables[axiom_shape], tables[axiom_shape + 1u]), arguments.step), place);
}

// The piece of a lane, where each has its own. It may be past the last.
fn piece_of_lane(workgroup: u32, lane: u32) -> u32 { return arguments.first_piece + workgroup * PIECE_LANES + lane; }
