//! Encodes vertices and instances, and writes them to their planned places.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use graftal_core::mesh::address;
use graftal_geometry::{Bounds, Triangles, triangulate};
use rayon::prelude::*;

use super::layout::{Bake, Layout, Section, Task};
use crate::instances;
use crate::pose::unit_pose;
use crate::sorted::{Entry, Sorted};

/// Fills the binary chunk at `start`, and returns the bounds of each primitive.
pub fn write(file: &File, start: u64, sorted: &Sorted, layout: &Layout) -> io::Result<Vec<Bounds>> {
    let file = Mutex::new(file);
    let run = |buffers: &mut Buffers, task: &Task| {
        let bounds = match task {
            Task::Bake(bake) => Some((bake.primitive, buffers.bake(sorted, layout, bake))),
            Task::Instances { entries, .. } => {
                buffers.instantiate(sorted, entries);
                None
            }
        };
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        for section in Section::ALL {
            let first = match (task, section) {
                (Task::Bake(bake), Section::Indices) => bake.first_index,
                (Task::Bake(bake), _) => bake.first_vertex,
                (Task::Instances { first, .. }, _) => *first,
            };
            let bytes = &mut buffers.0[section as usize];
            if !bytes.is_empty() {
                let offset = start + layout.offset_of(section) + first * section.stride();
                file.seek(SeekFrom::Start(offset))?;
                file.write_all(bytes)?;
                bytes.clear();
            }
        }
        Ok(bounds)
    };
    let parts: Vec<_> =
        layout.tasks.par_iter().map_init(Buffers::default, run).collect::<io::Result<_>>()?;
    let mut bounds = vec![Bounds::EMPTY; layout.primitives.len()];
    for (primitive, part) in parts.into_iter().flatten() {
        bounds[primitive] = bounds[primitive].union(part);
    }
    Ok(bounds)
}

/// One task's bytes, for each section.
#[derive(Default)]
struct Buffers([Vec<u8>; Section::ALL.len()]);

impl Buffers {
    #[inline(always)]
    fn push<const N: usize>(&mut self, section: Section, numbers: [f32; N]) {
        let words = numbers.map(|number| number.to_bits().to_le());
        self.0[section as usize].extend_from_slice(bytemuck::cast_slice(&words));
    }

    fn bake(&mut self, sorted: &Sorted, layout: &Layout, bake: &Bake) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        let mut base =
            (bake.first_vertex - layout.primitives[bake.primitive].vertices.start) as u32;
        // Keeping the triangles of all meshes would cost more, in fresh memory, than making them again.
        let mut last = None;
        let mut mesh = Triangles::default();
        for Entry { terminal } in bake.entries {
            let faces = sorted.scene.mesh_of(terminal);
            if last.replace(address(faces)) != Some(address(faces)) {
                mesh = triangulate(faces);
            }
            let pose = bake.prototype.map_or_else(|| sorted.pose(terminal), unit_pose);
            let tint = layout.has_tints.then(|| match bake.prototype {
                Some(_) => [1.0; 3],
                None => sorted.palette.tint_of(terminal.color),
            });
            for (&position, &normal) in mesh.positions.iter().zip(&mesh.normals) {
                let position = pose.position(position).as_vec3();
                bounds = bounds.union(Bounds::of([position.as_dvec3()]));
                self.push(Section::Positions, position.to_array());
                self.push(Section::Normals, pose.normal(normal).as_vec3().to_array());
                tint.into_iter().for_each(|tint| self.push(Section::VertexTints, tint));
                if layout.has_features {
                    self.push(Section::VertexFeatures, [sorted.feature_of(terminal) as f32]);
                }
            }
            for triangle in &mesh.indices {
                let mut corners = triangle.map(|corner| (base + corner).to_le_bytes());
                pose.wind(&mut corners);
                self.0[Section::Indices as usize].extend_from_slice(corners.as_flattened());
            }
            base += mesh.positions.len() as u32;
        }
        bounds
    }

    fn instantiate(&mut self, sorted: &Sorted, entries: &[Entry]) {
        instances::for_each(sorted, entries, |terminal, instance| {
            self.push(Section::Translations, instance.translation);
            self.push(Section::Rotations, instance.rotation);
            self.push(Section::Scales, instance.scale);
            if !sorted.features.is_empty() {
                self.push(Section::InstanceFeatures, [sorted.feature_of(terminal) as f32]);
            }
            if sorted.palette.has_tints() {
                self.push(Section::InstanceTints, sorted.palette.tint_of(terminal.color));
            }
        });
    }
}
