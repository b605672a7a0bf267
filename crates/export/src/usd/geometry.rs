//! Meshes and point instancers.

use std::io::{self, Write};

use glam::{DVec3, Quat, Vec3};
use graftal_geometry::Bounds;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::materials::{name_of, path_of, primvar_of};
use crate::instances::{self, Instance};
use crate::numbers::Text;
use crate::palette::{linear, material_name};
use crate::pose::unit_pose;
use crate::sorted::{Entry, Sorted};
use crate::textured::{Textured, Vertices, divide, parts};
use graftal_geometry::per_mesh::PerMesh;

const ITEMS_PER_TASK: usize = 1 << 12;

/// What all the terminals of one prim share.
struct Look {
    tile: DVec3,
    material: String,
    is_double_sided: bool,
    /// Whether each terminal states its exact colour.
    is_tinted: bool,
}

struct Writer<'a, W> {
    file: &'a mut W,
    sorted: &'a Sorted<'a>,
    prims: usize,
}

pub fn write(
    file: &mut impl Write,
    sorted: &Sorted,
    textured: Option<&Textured>,
) -> io::Result<()> {
    let mut writer = Writer { file, sorted, prims: 0 };
    let meshes = PerMesh::new(sorted.scene, parts);
    for batch in &sorted.batches {
        let material = material_name(sorted.palette.materials[batch.material]);
        let entries = sorted.entries(batch);
        let look = Look {
            tile: batch.tile,
            material,
            is_double_sided: true,
            is_tinted: sorted.palette.has_tints(),
        };
        let mut vertices = Vertices::default();
        if batch.mesh.is_none() {
            for Entry { terminal } in entries {
                meshes
                    .of(terminal)
                    .iter()
                    .for_each(|part| vertices.bake(part, sorted, terminal, &[]));
            }
            writer.baked(&vertices, &look)?;
        } else {
            meshes
                .of(entries[0].terminal)
                .iter()
                .for_each(|part| vertices.add(part, &unit_pose(batch.is_mirrored), &[]));
            writer.instancer(&vertices, entries, &look)?;
        }
    }
    for (textured, group) in textured
        .iter()
        .flat_map(|textured| textured.groups.iter().map(move |group| (textured, group)))
    {
        let own = &textured.materials[group.material];
        let look = Look {
            tile: group.tile,
            material: name_of(own, group.material),
            is_double_sided: own.is_double_sided,
            is_tinted: false,
        };
        let (baked, sets) = divide(sorted, textured, group, false);
        writer.baked(&baked, &look)?;
        for (prototype, pieces) in sets {
            let entries: Vec<Entry> = pieces.iter().map(|piece| piece.entry).collect();
            writer.instancer(
                &Vertices::of_prototype(&prototype, pieces[0].part),
                &entries,
                &look,
            )?;
        }
    }
    Ok(())
}

fn tuple<const N: usize>(text: &mut Text, numbers: [f32; N]) {
    for (place, number) in numbers.into_iter().enumerate() {
        text.number(if place == 0 { "(" } else { "," }, number + 0.0);
    }
    text.word(")");
}

fn exact_color(text: &mut Text, color: [u8; 4]) {
    tuple(text, [0, 1, 2].map(|channel| linear(color[channel]) as f32));
}

impl<W: Write> Writer<'_, W> {
    /// With a value for each vertex or instance, if `declaration` is of a primvar or normals.
    fn array<T: Sync>(
        &mut self,
        declaration: &str,
        items: &[T],
        encode: impl Fn(&mut Text, &T) + Sync,
    ) -> io::Result<()> {
        write!(self.file, "    {declaration} = [")?;
        let mut is_first = true;
        for round in items.chunks(ITEMS_PER_TASK * 4 * rayon::current_num_threads()) {
            let encode_task = |task: &[T]| {
                let mut text = Text::default();
                for item in task {
                    text.word(",");
                    encode(&mut text, item);
                }
                text.0
            };
            for text in round.par_chunks(ITEMS_PER_TASK).map(encode_task).collect::<Vec<_>>() {
                self.file.write_all(&text[usize::from(std::mem::take(&mut is_first))..])?;
            }
        }
        let is_by_vertex = declaration.contains("primvars:") || declaration.ends_with("normals");
        writeln!(self.file, "]{}", if is_by_vertex { " (interpolation = \"vertex\")" } else { "" })
    }

    fn extent(&mut self, bounds: Bounds) -> io::Result<()> {
        self.array("float3[] extent", &[bounds.min, bounds.max], |text, corner| {
            tuple(text, corner.as_vec3().into())
        })
    }

    fn name(&mut self, kind: &str) -> String {
        self.prims += 1;
        format!("{kind}_{}", self.prims - 1)
    }

    fn close_in_tile(&mut self, DVec3 { x, y, z }: DVec3) -> io::Result<()> {
        if [x, y, z] != [0.0; 3] {
            writeln!(
                self.file,
                "    double3 xformOp:translate = ({x}, {y}, {z})\n    uniform token[] xformOpOrder = [\"xformOp:translate\"]"
            )?;
        }
        writeln!(self.file, "}}")
    }

    /// Leaves the prim open.
    fn mesh(&mut self, name: &str, vertices: &Vertices, look: &Look) -> io::Result<()> {
        writeln!(
            self.file,
            "def Mesh \"{name}\" (prepend apiSchemas = [\"MaterialBindingAPI\"]) {{"
        )?;
        writeln!(
            self.file,
            "    rel material:binding = <{}>\n    uniform token subdivisionScheme = \"none\"",
            path_of(&look.material)
        )?;
        writeln!(self.file, "    uniform bool doubleSided = {}", u8::from(look.is_double_sided))?;
        self.extent(Bounds::of(
            vertices.positions.iter().map(|&position| Vec3::from(position).as_dvec3()),
        ))?;
        self.array("int[] faceVertexCounts", &vertices.indices, |text, _| text.word("3"))?;
        self.array("int[] faceVertexIndices", vertices.indices.as_flattened(), |text, &index| {
            text.index("", index.into())
        })?;
        self.array("point3f[] points", &vertices.positions, |text, &position| {
            tuple(text, position)
        })?;
        self.array("normal3f[] normals", &vertices.normals, |text, &normal| tuple(text, normal))?;
        for (channel, uvs) in vertices.uvs.iter().enumerate() {
            self.array(
                &format!("texCoord2f[] primvars:{}", primvar_of(channel)),
                uvs,
                |text, &[u, down]| tuple(text, [u, 1.0 - down]),
            )?;
        }
        Ok(())
    }

    fn baked(&mut self, vertices: &Vertices, look: &Look) -> io::Result<()> {
        if vertices.indices.is_empty() {
            return Ok(());
        }
        let name = self.name("mesh");
        self.mesh(&name, vertices, look)?;
        if !self.sorted.features.is_empty() {
            self.array("int[] primvars:feature", &vertices.features, |text, &feature| {
                text.index("", feature.into())
            })?;
        }
        if look.is_tinted {
            self.array("color3f[] primvars:displayColor", &vertices.colors, |text, &color| {
                exact_color(text, color)
            })?;
        }
        self.close_in_tile(look.tile)
    }

    fn instancer(
        &mut self,
        prototype: &Vertices,
        entries: &[Entry],
        look: &Look,
    ) -> io::Result<()> {
        if prototype.indices.is_empty() {
            return Ok(());
        }
        let name = self.name("instances");
        let sorted = self.sorted;
        let of_task = |task: &[Entry]| {
            let mut poses = Vec::with_capacity(task.len());
            instances::for_each(sorted, task, |_, pose| poses.push(pose));
            poses
        };
        let poses: Vec<Instance> =
            entries.par_chunks(ITEMS_PER_TASK).flat_map_iter(of_task).collect();
        let mut seen = FxHashSet::default();
        let corners: Vec<Vec3> = prototype
            .positions
            .iter()
            .filter(|position| seen.insert(position.map(f32::to_bits)))
            .map(|&position| position.into())
            .collect();
        let bounds_of = |pose: &Instance| {
            let turn = Quat::from_array(pose.rotation).as_dquat();
            let scale = Vec3::from(pose.scale);
            Bounds::of(corners.iter().map(|&corner| {
                turn * (corner * scale).as_dvec3() + Vec3::from(pose.translation).as_dvec3()
            }))
        };
        writeln!(
            self.file,
            "def PointInstancer \"{name}\" {{\n    rel prototypes = </Scene/{name}/Prototypes/mesh>"
        )?;
        self.extent(poses.par_iter().map(bounds_of).reduce(|| Bounds::EMPTY, Bounds::union))?;
        self.array("int[] protoIndices", &poses, |text, _| text.word("0"))?;
        self.array("point3f[] positions", &poses, |text, pose| tuple(text, pose.translation))?;
        self.array("float3[] scales", &poses, |text, pose| tuple(text, pose.scale))?;
        // Readers before USD 24.03 know only half floats, which can put a long wall centimetres off.
        let real_first = |&Instance { rotation: [x, y, z, w], .. }: &Instance| [w, x, y, z];
        self.array("quatf[] orientationsf", &poses, |text, pose| tuple(text, real_first(pose)))?;
        self.array("quath[] orientations", &poses, |text, pose| {
            tuple(text, real_first(pose).map(|part| (part * 1e4).round() / 1e4))
        })?;
        if !sorted.features.is_empty() {
            self.array("int[] primvars:feature", entries, |text, entry| {
                text.index("", sorted.feature_of(entry.terminal).into())
            })?;
        }
        if look.is_tinted {
            self.array("color3f[] primvars:displayColor", entries, |text, entry| {
                exact_color(text, entry.terminal.color)
            })?;
        }
        writeln!(self.file, "def Scope \"Prototypes\" {{")?;
        self.mesh("mesh", prototype, look)?;
        writeln!(self.file, "}}\n}}")?;
        self.close_in_tile(look.tile)
    }
}
