//! A section as meshes and point instancers.

use std::fmt::Write;

use glam::{DVec3, Quat, Vec3};
use graftal_core::scene::{Appearance, Batch, Batches, Color, Section, linear};
use graftal_geometry::parts::{Triangulator, reads_mesh_uvs};
use rustc_hash::FxHashSet;

use super::materials::primvar_of;
use crate::instances::{self, Instance};
use crate::numbers::Text;
use crate::vertices::{Ranges, Vertices};

pub struct Encoded {
    pub text: Text,
    /// The places in the text where the path of a material belongs. Its name depends on the sections before.
    pub bindings: Vec<(usize, Appearance)>,
}

fn tuple<const N: usize>(text: &mut Text, numbers: [f32; N]) {
    for (place, number) in numbers.into_iter().enumerate() {
        text.number(if place == 0 { "(" } else { "," }, number + 0.0);
    }
    text.word(")");
}

impl Encoded {
    /// With a value for each vertex or instance, if `declaration` is of a primvar or normals.
    fn array<T>(
        &mut self,
        declaration: &str,
        items: impl IntoIterator<Item = T>,
        print: impl Fn(&mut Text, T),
    ) {
        _ = write!(self.text, "    {declaration} = [");
        for (place, item) in items.into_iter().enumerate() {
            self.text.word(if place == 0 { "" } else { "," });
            print(&mut self.text, item);
        }
        let is_by_vertex = declaration.contains("primvars:") || declaration.ends_with("normals");
        self.text.word(if is_by_vertex { "] (interpolation = \"vertex\")\n" } else { "]\n" });
    }

    fn integers(&mut self, declaration: &str, items: impl IntoIterator<Item = u32>) {
        self.array(declaration, items, |text, item| text.index("", item.into()));
    }

    fn extent(&mut self, corners: [Vec3; 2]) {
        self.array("float3[] extent", corners.map(Vec3::into), tuple::<3>);
    }

    fn exact_colors(&mut self, colors: impl Iterator<Item = Color>) {
        let to_light = |color: Color| [0, 1, 2].map(|channel| linear(color[channel]) as f32);
        self.array("color3f[] primvars:displayColor", colors.map(to_light), tuple);
    }

    fn close_in_tile(&mut self, DVec3 { x, y, z }: DVec3) {
        if [x, y, z] != [0.0; 3] {
            _ = writeln!(self.text, "    double3 xformOp:translate = ({x}, {y}, {z})");
            self.text.word("    uniform token[] xformOpOrder = [\"xformOp:translate\"]\n");
        }
        self.text.word("}\n");
    }

    /// Leaves the prim open. `vertices` hold only this mesh.
    fn mesh(
        &mut self,
        name: &str,
        (vertices, mesh): (&Vertices, &Ranges),
        appearance: &Appearance,
    ) {
        _ = writeln!(
            self.text,
            "def Mesh \"{name}\" (prepend apiSchemas = [\"MaterialBindingAPI\"]) {{"
        );
        self.text.word("    rel material:binding = <");
        self.bindings.push((self.text.0.len(), appearance.clone()));
        self.text.word(">\n    uniform token subdivisionScheme = \"none\"\n");
        let is_double_sided = match appearance {
            Appearance::Color(_) => true,
            Appearance::Material(material) => material.is_double_sided,
        };
        _ = writeln!(self.text, "    uniform bool doubleSided = {}", u8::from(is_double_sided));
        self.extent(vertices.bounds(mesh));
        self.integers("int[] faceVertexCounts", vertices.indices.iter().map(|_| 3));
        self.integers("int[] faceVertexIndices", vertices.indices.iter().flatten().copied());
        self.array("point3f[] points", vertices.positions.iter().copied(), tuple);
        self.array("normal3f[] normals", vertices.normals.iter().copied(), tuple);
        for (channel, uvs) in vertices.uvs[..mesh.uvs.len()].iter().enumerate() {
            let declaration = format!("texCoord2f[] primvars:{}", primvar_of(channel));
            self.array(&declaration, uvs.iter().map(|&[u, down]| [u, 1.0 - down]), tuple);
        }
    }

    /// Leaves the prim open.
    fn instancer(
        &mut self,
        name: &str,
        prototype: (&Vertices, &Ranges),
        batches: &Batches,
        batch: &Batch,
    ) {
        let mut poses = Vec::with_capacity(batch.members.len());
        instances::for_each(batches, &batch.members, |pose| poses.push(pose));
        _ = writeln!(self.text, "def PointInstancer \"{name}\" {{");
        _ = writeln!(self.text, "    rel prototypes = </Scene/{name}/Prototypes/mesh>");
        self.extent(extent_of_instances(prototype.0, &poses));
        self.integers("int[] protoIndices", poses.iter().map(|_| 0));
        self.array("point3f[] positions", poses.iter().map(|pose| pose.translation), tuple);
        self.array("float3[] scales", poses.iter().map(|pose| pose.scale), tuple);
        // Readers before USD 24.03 know only half floats, which can put a long wall centimetres off.
        let turns = poses.iter().map(|&Instance { rotation: [x, y, z, w], .. }| [w, x, y, z]);
        self.array("quatf[] orientationsf", turns.clone(), tuple);
        let rounded = turns.map(|turn| turn.map(|part| (part * 1e4).round() / 1e4));
        self.array("quath[] orientations", rounded, tuple);
        self.text.word("def Scope \"Prototypes\" {\n");
        self.mesh("mesh", prototype, &batch.appearance);
        self.text.word("}\n}\n");
    }
}

fn extent_of_instances(prototype: &Vertices, poses: &[Instance]) -> [Vec3; 2] {
    let mut seen = FxHashSet::default();
    let distinct =
        prototype.positions.iter().filter(|position| seen.insert(position.map(f32::to_bits)));
    let corners: Vec<Vec3> = distinct.map(|&position| position.into()).collect();
    let mut extent = [DVec3::INFINITY, DVec3::NEG_INFINITY];
    for pose in poses {
        let turn = Quat::from_array(pose.rotation).as_dquat();
        for &corner in &corners {
            let point = turn * (corner * Vec3::from(pose.scale)).as_dvec3()
                + Vec3::from(pose.translation).as_dvec3();
            extent = [extent[0].min(point), extent[1].max(point)];
        }
    }
    extent.map(|corner| corner.as_vec3())
}

/// Also returns the number of triangles.
pub fn encode(
    section: &Section,
    batches: &Batches,
    triangulator: &mut Triangulator,
    has_features: bool,
    mut text: Text,
) -> (Encoded, u64) {
    text.0.clear();
    let mut encoded = Encoded { text, bindings: Vec::new() };
    let mut vertices = Vertices::default();
    let mut triangles = 0;
    for (number, batch) in batches.batches.iter().enumerate() {
        let has_tints = batches.needs_tints(&batch.appearance);
        vertices.clear();
        let name = |kind: &str| format!("{kind}_{}_{number}", section.number);
        if let Some(prototype) = &batch.prototype {
            let part =
                triangulator.part(batch.members[0].part, reads_mesh_uvs(prototype.mappings()));
            if part.indices.is_empty() {
                continue;
            }
            triangles += (part.indices.len() * batch.members.len()) as u64;
            let mesh = vertices.add_prototype(prototype, part);
            encoded.instancer(&name("instances"), (&vertices, &mesh), batches, batch);
            if has_features {
                let ranks = batch.members.iter().map(|member| batches.building_of(member).rank);
                encoded.integers("int[] primvars:feature", ranks);
            }
            if has_tints {
                encoded.exact_colors(batch.members.iter().map(|member| member.terminal.color));
            }
        } else {
            let mesh = vertices.bake(batches, batch, triangulator, has_features, has_tints);
            if vertices.indices.is_empty() {
                continue;
            }
            triangles += vertices.indices.len() as u64;
            encoded.mesh(&name("mesh"), (&vertices, &mesh), &batch.appearance);
            if has_features {
                let ranks = vertices.features.iter().map(|&rank| rank as u32);
                encoded.integers("int[] primvars:feature", ranks);
            }
            if has_tints {
                encoded.exact_colors(vertices.colors.iter().copied());
            }
        }
        encoded.close_in_tile(batches.tile);
    }
    (encoded, triangles)
}
