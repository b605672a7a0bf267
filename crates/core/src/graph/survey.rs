//! What a graph's nodes need as a whole: shared meshes, sets of texture coordinates and trim planes.

use std::sync::Arc;

use super::walks::Links;
use super::{Expr, Graph, Kind, Merge, NodeId, Operator, StringOp, UvOp, VarId};
use crate::arith::Word;
use crate::formulas::{ATTRIBUTE_WORDS, Scope, UvTrimState, Vector, faces_of};
use crate::mesh::{Geometry, Mesh, MeshId, turtle_meshes};

impl Graph {
    pub fn has(&self, wanted: impl Fn(&Operator) -> bool) -> bool {
        self.nodes.iter().any(|node| wanted(&node.operator))
    }

    /// The faces of a box that `port` makes one shape of, as a bit each, if that is always the same two or more.
    fn merged_faces(&self, node: NodeId, port: usize) -> Option<u8> {
        let Operator::Comp(comp) = &self.node(node).operator else { return None };
        if comp.merge(port) != Merge::All {
            return None;
        }
        let (certain, possible) = comp.face_sets(port, Kind::Box)?;
        (certain == possible && certain.count_ones() > 1).then_some(certain)
    }

    /// Those faces and their shared mesh, in the frame of the first, if `port` makes an instance of a shape
    /// of this kind.
    pub fn merged_for(&self, node: NodeId, port: usize, kind: Kind) -> Option<(u8, MeshId)> {
        let faces = self.merged_faces(node, port).filter(|_| kind == Kind::Box)?;
        self.merged.iter().copied().find(|&(known, _)| known == faces)
    }

    /// The shared mesh of a box or rectangle that is turned over. It is an instance, however often it is
    /// turned again.
    pub fn reversed_mesh(&self, kind: Kind) -> Option<MeshId> {
        self.reversed.iter().find(|(known, _)| *known == kind).map(|&(_, mesh)| mesh)
    }

    /// Where a set of texture coordinates is in a [`UvTrimState`].
    pub fn uv_slot(&self, set: u8) -> Option<usize> {
        self.uv_sets.iter().position(|&known| known == set)
    }

    /// Whether primitives need texture coordinates of their own.
    pub fn is_textured(&self) -> bool {
        !self.uv_sets.is_empty() || self.materials.iter().any(|(name, _)| name.ends_with("map"))
    }

    pub fn blank_uv_trim<W: Word>(&self) -> UvTrimState<W> {
        UvTrimState::blank(self.uv_sets.len(), self.trim_planes)
    }

    /// Whether an initial shape with this geometry brings texture coordinates that operators can change.
    pub fn starts_with_uvs(&self, geometry: &Geometry) -> bool {
        !self.uv_sets.is_empty()
            && !geometry.kind().is_fixed_size()
            && self.mesh_of(geometry).faces.has_surfaces()
    }

    /// For each node, whether a trim can read the planes that a shape has on arrival. A component split replaces them.
    pub fn reads_trim_planes(&self) -> Vec<bool> {
        let operator = |node: usize| &self.nodes[node].operator;
        let trims =
            (0..self.nodes.len()).filter(|&node| matches!(operator(node), Operator::Trim(_)));
        Links::of(&self.nodes)
            .reversed()
            .reached_through(trims, |node| !matches!(operator(node), Operator::Comp(_)))
    }

    /// The length of [`UvTrimState::to_words`].
    #[inline]
    pub fn uv_trim_words(&self) -> usize {
        UvTrimState::word_count(self.uv_sets.len(), self.trim_planes)
    }

    /// The most attribute records that a terminal comes with.
    pub fn attribute_records_per_terminal(&self) -> usize {
        self.materials.len().div_ceil(ATTRIBUTE_WORDS)
            + self.uv_sets.len()
            + (4 * self.trim_planes).div_ceil(ATTRIBUTE_WORDS)
    }

    pub fn mesh_of<'a>(&'a self, geometry: &'a Geometry) -> &'a Arc<Mesh> {
        if let Geometry::Shared(id) = *geometry {
            self.library.mesh(id)
        } else {
            geometry.mesh(&[])
        }
    }

    fn share(&mut self, mesh: impl FnOnce(&Self) -> Mesh) -> Option<MeshId> {
        let id = Some(MeshId(self.meshes.len() as u8)).filter(|id| id.0 < MeshId::SHARED)?;
        self.meshes.push(Arc::new(mesh(self)));
        Some(id)
    }

    /// Builds each mesh that is known ahead once. Those past the last id stay unshared.
    pub(super) fn share_meshes(&mut self) {
        if self.has(|operator| matches!(operator, Operator::Strings(StringOp::Turtle(_)))) {
            self.meshes.extend(turtle_meshes());
        }
        let textured = self.is_textured();
        let textured = |mesh: Mesh| if textured { mesh.with_default_uvs() } else { mesh };
        self.meshes =
            self.meshes.iter().map(|mesh| Arc::new(textured(Mesh::clone(mesh)))).collect();
        if self.has(|operator| *operator == Operator::ReverseNormals) {
            for mesh in [MeshId::BOX, MeshId::RECT_XY, MeshId::RECT_XZ] {
                let reversed = self.share(|graph| graph.meshes[usize::from(mesh.0)].reversed());
                self.reversed.extend(reversed.map(|id| (Kind::of_shared(mesh), id)));
            }
        }
        for node in self.node_ids() {
            if let Operator::Insert(insert) = &self.node(node).operator
                && let Some(key) = insert.constant_mesh()
                && self.primitives.iter().all(|(known, _)| *known != key)
                && let Some(id) = self.share(|_| textured(key.0.mesh(key.1)))
            {
                self.primitives.push((key, id));
            }
            for port in 0..self.node(node).targets.len() {
                if let Some(faces) = self.merged_faces(node, port)
                    && self.merged_for(node, port, Kind::Box).is_none()
                    && let Some(id) = self
                        .share(|graph| box_faces(&graph.meshes[usize::from(MeshId::BOX.0)], faces))
                {
                    self.merged.push((faces, id));
                }
            }
        }
    }

    /// Those that no reachable rule sets need no column.
    pub(super) fn assigned_materials(&self) -> Vec<(String, VarId)> {
        let is_assigned = |variable: VarId| {
            self.has(|operator| matches!(operator, Operator::Set(all) if all.iter().any(|(set, _)| *set == variable)))
        };
        let mut materials = self.materials.clone();
        materials.retain(|&(_, variable)| is_assigned(variable));
        materials.sort();
        materials
    }

    pub(super) fn find_uv_sets(&self) -> Vec<u8> {
        let of = |operator: &Operator| match operator {
            Operator::Uv(set, UvOp::CopyFrom(source)) => vec![*set, *source],
            Operator::Uv(set, _) => vec![*set],
            _ => Vec::new(),
        };
        let mut sets: Vec<u8> = self.nodes.iter().flat_map(|node| of(&node.operator)).collect();
        sets.sort_unstable();
        sets.dedup();
        sets
    }

    /// Planes matter only where a trim can follow a component split.
    pub(super) fn count_trim_planes(&self) -> usize {
        let mut reached = vec![false; self.nodes.len()];
        let splits = self.nodes.iter().filter(|node| matches!(node.operator, Operator::Comp(_)));
        let mut open: Vec<NodeId> = splits.flat_map(|node| node.targets.clone()).collect();
        let mut planes: usize = 0;
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut reached[node.index()], true) {
                open.extend(&self.node(node).targets);
                if let Operator::Trim(enabled) = &self.node(node).operator {
                    planes = planes.max(
                        enabled
                            .iter()
                            .rposition(|enabled| *enabled != Expr::from(false))
                            .map_or(0, |pair| 2 * pair + 2),
                    );
                }
            }
        }
        planes
    }
}

fn box_faces(whole: &Mesh, faces: u8) -> Mesh {
    let cube = Scope { size: Vector::constant([1.0; 3]), ..Scope::lot(1.0, 1.0) };
    let first = &faces_of(Kind::Box).unwrap_or_default()[faces.trailing_zeros() as usize];
    let to_old = first.whole_scope(cube).unit_transform();
    let kept = whole
        .faces
        .iter()
        .enumerate()
        .filter(|(index, _)| faces >> index & 1 == 1)
        .map(|(_, face)| face);
    let positions =
        whole.positions.iter().map(|&position| to_old.inverse().transform_point3(position));
    let mut mesh = Mesh { positions: positions.collect(), faces: kept.collect() };
    mesh.carry_surfaces(to_old);
    mesh
}
