//! What the turtle leaves behind.

use super::{Settings, State, Triple};
use crate::arith::Float;
use crate::id::ShapeId;
use crate::mesh::MeshId;
use crate::types::Terminal;

/// A free segment whose angle to the z axis has a smaller sine than this takes x for its left.
pub const NEARLY_VERTICAL: f32 = 1e-3;

/// A module that takes part in a polygon. Polygons are few and of any size, so the host assembles them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PolygonModule {
    pub string: u32,
    /// The module's place in its string.
    pub module: u32,
    pub action: super::Action,
    pub position: [f32; 3],
    pub color: [u8; 4],
}

/// Takes what is drawn.
pub trait Sketch {
    fn terminal(&mut self, terminal: Terminal);
    fn polygon_module(&mut self, polygon_module: PolygonModule);
}

/// Draws for one string.
pub struct Pen<'a, S> {
    pub sketch: &'a mut S,
    pub settings: &'a Settings,
    pub palette: &'a [[u8; 4]; 256],
    pub string: u32,
    pub initial: u32,
    /// The parent of the modules' identities: the axiom shape's child for step 0.
    pub id: ShapeId,
    /// Whether the alphabet can open a polygon. If not, corners are not recorded.
    pub polygons: bool,
}

impl<S: Sketch> Pen<'_, S> {
    #[inline(always)]
    fn place(&mut self, mesh: MeshId, module: usize, state: &State, columns: [Triple; 4]) {
        let id = self.id.child((module as u32).into());
        let [x, y, z, origin] = columns;
        let rows = glam::Mat4::from_cols(
            x.0.extend(0.0),
            y.0.extend(0.0),
            z.0.extend(0.0),
            origin.0.extend(0.0),
        )
        .transpose();
        self.sketch.terminal(Terminal {
            rows: [rows.x_axis.to_array(), rows.y_axis.to_array(), rows.z_axis.to_array()],
            id: [id.low.0, id.high.0],
            shape_and_mesh: self.initial | u32::from(mesh.0) << 24,
            color: self.palette[usize::from(state.color)],
        });
    }

    #[inline(always)]
    fn drawn_width(&self, state: &State) -> Float {
        (state.width * self.settings.width_scale).abs()
    }

    /// A tube from the turtle along `step`, between the axes `left` and `up`.
    #[inline(always)]
    pub(super) fn segment(
        &mut self,
        module: usize,
        state: &State,
        step: Triple,
        [left, up]: [Triple; 2],
    ) {
        let width = self.drawn_width(state);
        self.place(
            MeshId::SEGMENT,
            module,
            state,
            [(left * width).negated(), step, up * width, state.position],
        );
    }

    /// A tube along a `step` that need not follow the heading.
    pub(super) fn free_segment(&mut self, module: usize, state: &State, step: Triple) {
        let heading = step.direction(0.0).map_or(Triple::Y, |(direction, _)| direction);
        let left = Triple::Z
            .cross(heading)
            .direction(NEARLY_VERTICAL)
            .map_or(Triple::X, |(direction, _)| direction);
        self.segment(module, state, step, [left, heading.cross(left)]);
    }

    /// A sphere or a disc about the turtle. Both meshes fill the unit cube, and the disc faces +y.
    pub(super) fn round(
        &mut self,
        mesh: MeshId,
        module: usize,
        state: &State,
        diameter: Option<Float>,
    ) {
        let diameter =
            diameter.map_or(self.drawn_width(state), |diameter| (diameter * state.scale).abs());
        let [x, y, z] = [state.left * diameter, state.up * diameter, state.heading * diameter];
        let to_corner = if mesh == MeshId::DISC { x + z } else { x + z + y };
        self.place(mesh, module, state, [x, y, z, state.position - to_corner * Float::from(0.5)]);
    }

    #[inline(always)]
    pub(super) fn polygon_module(&mut self, action: super::Action, module: usize, state: &State) {
        if self.polygons {
            let position = state.position.0.to_array();
            let color = self.palette[usize::from(state.color)];
            self.sketch.polygon_module(PolygonModule {
                string: self.string,
                module: module as u32,
                action,
                position,
                color,
            });
        }
    }
}
