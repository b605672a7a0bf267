//! Assets from glTF and GLB: the triangles of the scene, each where its node puts it.

use std::sync::Arc;

use base64::Engine;
use glam::{DMat4, DVec2, DVec3, Mat4, Vec2, Vec3, dvec2};
use gltf::accessor::{DataType, Dimensions};
use gltf::material::AlphaMode;
use gltf::mesh::Mode;
use gltf::{Accessor, Gltf, Primitive, Semantic};
use graftal_core::graph::Value;

use super::Source;
use super::model::{Attributes, Polygon, color_attributes, is_curved};

/// Nodes multiply meshes, so a small file can stand for any number of triangles.
const MAX_TRIANGLES: usize = 10_000_000;

pub fn read(source: &Source) -> Result<Vec<Polygon>, String> {
    let bytes = super::read_bytes(&source.file)?;
    let Gltf { document, mut blob } = parse(&bytes)?;
    let buffer = |buffer: gltf::Buffer| match buffer.source() {
        gltf::buffer::Source::Bin => blob.take().ok_or("its binary chunk is missing".to_owned()),
        gltf::buffer::Source::Uri(uri) => embedded(uri).unwrap_or_else(|| {
            let file = source.neighbour(&unescape(uri));
            super::read_bytes(&file.ok_or(format!("its buffer {uri:?} is missing"))?)
        }),
    };
    let buffers = document.buffers().map(buffer).collect::<Result<_, _>>()?;
    let mut reader = Reader { source, buffers, images: Vec::new(), polygons: Vec::new() };
    reader.images =
        document.images().map(|image| reader.image(&image)).collect::<Result<_, _>>()?;

    let scene = document.default_scene().or(document.scenes().next()).ok_or("it has no scene")?;
    let mut open: Vec<_> = scene.nodes().map(|node| (node, DMat4::IDENTITY)).collect();
    let mut visits = document.nodes().len();
    while let Some((node, outer)) = open.pop() {
        visits = visits.checked_sub(1).ok_or("its nodes do not form a tree")?;
        let matrix = outer * Mat4::from_cols_array_2d(&node.transform().matrix()).as_dmat4();
        for primitive in node.mesh().iter().flat_map(gltf::Mesh::primitives) {
            reader.primitive(&primitive, matrix)?;
        }
        open.extend(node.children().map(|child| (child, matrix)));
    }
    Ok(reader.polygons)
}

/// Checks first what the library takes for granted.
fn parse(bytes: &[u8]) -> Result<Gltf, String> {
    let invalid = |cause: gltf::Error| format!("it is no glTF that can be read: {cause}");
    if let [b'g', b'l', b'T', b'F', _, _, _, _, a, b, c, d, ..] = *bytes
        && !(20..=bytes.len()).contains(&(u32::from_le_bytes([a, b, c, d]) as usize))
    {
        return Err("it is not as long as its header says".into());
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let Gltf { document, blob } = Gltf::from_slice_without_validation(bytes).map_err(invalid)?;
    let json = document.into_json();
    let primitives = json.meshes.iter().flat_map(|mesh| &mesh.primitives);
    let mut attributes = primitives.flat_map(|primitive| primitive.attributes.values());
    let has_data = |image: &gltf::json::Image| match image.buffer_view {
        Some(_) => image.mime_type.is_some(),
        None => image.uri.is_some(),
    };
    if attributes.any(|accessor| accessor.value() >= json.accessors.len())
        || !json.images.iter().all(has_data)
    {
        return Err("it refers to data that it does not have".into());
    }
    Ok(Gltf { document: gltf::Document::from_json(json).map_err(invalid)?, blob })
}

/// The bytes of a `data:` URI.
fn embedded(uri: &str) -> Option<Result<Vec<u8>, String>> {
    let (_, digits) = uri.strip_prefix("data:")?.split_once(',')?;
    let bytes = base64::engine::general_purpose::STANDARD.decode(digits);
    Some(bytes.map_err(|cause| format!("its embedded data is damaged: {cause}")))
}

fn unescape(uri: &str) -> String {
    percent_encoding::percent_decode_str(uri).decode_utf8_lossy().into()
}

fn to_srgb(linear: f32) -> f32 {
    match linear {
        ..=0.003_130_8 => 12.92 * linear,
        _ => (1.055 * libm::pow(linear.into(), 1.0 / 2.4) - 0.055) as f32,
    }
}

struct Reader<'a> {
    source: &'a Source<'a>,
    buffers: Vec<Vec<u8>>,
    /// Paths, as rules would write them.
    images: Vec<String>,
    polygons: Vec<Polygon>,
}

impl Reader<'_> {
    fn view(&self, view: &gltf::buffer::View) -> Result<&[u8], String> {
        let rest = self.buffers[view.buffer().index()].get(view.offset()..);
        rest.and_then(|rest| rest.get(..view.length())).ok_or("a buffer is too short".into())
    }

    fn image(&self, image: &gltf::Image) -> Result<String, String> {
        let bytes = match image.source() {
            gltf::image::Source::View { view, .. } => self.view(&view)?.into(),
            gltf::image::Source::Uri { uri, .. } => match embedded(uri) {
                Some(bytes) => bytes?,
                None => return Ok(self.source.reference(&unescape(uri))),
            },
        };
        Ok(self.source.embed(image.index(), bytes))
    }

    /// Whether the accessor has one of these forms, and lies inside its buffer.
    fn check(
        &self,
        accessor: &Accessor,
        shape: Dimensions,
        types: &[DataType],
    ) -> Result<(), String> {
        let view = accessor.view().filter(|_| accessor.sparse().is_none());
        let view = view.ok_or("it has sparse accessors, which cannot be read")?;
        let stride = view.stride().unwrap_or(accessor.size());
        let size = accessor.size();
        let last = accessor.count().checked_sub(1).and_then(|last| last.checked_mul(stride));
        let room = self.view(&view)?.len().checked_sub(accessor.offset().saturating_add(size));
        let fits = last.zip(room).is_some_and(|(last, room)| last <= room) && stride >= size;
        (fits && accessor.dimensions() == shape && types.contains(&accessor.data_type()))
            .then_some(())
            .ok_or(format!("its accessor {} is malformed", accessor.index()))
    }

    fn primitive(&mut self, primitive: &Primitive, matrix: DMat4) -> Result<(), String> {
        use DataType::{F32, U8, U16, U32};
        let base = primitive.material().pbr_metallic_roughness().base_color_texture();
        let set = base.as_ref().map_or(0, |base| base.tex_coord());
        for (accessor, shape, types) in [
            (primitive.get(&Semantic::Positions), Dimensions::Vec3, &[F32][..]),
            (primitive.get(&Semantic::Normals), Dimensions::Vec3, &[F32]),
            (primitive.get(&Semantic::TexCoords(set)), Dimensions::Vec2, &[U8, U16, F32]),
            (primitive.indices(), Dimensions::Scalar, &[U8, U16, U32]),
        ] {
            accessor.map_or(Ok(()), |accessor| self.check(&accessor, shape, types))?;
        }
        let reader = primitive.reader(|buffer| Some(self.buffers[buffer.index()].as_slice()));
        let wide = |vector: [f32; 3]| Vec3::from(vector).as_dvec3();
        let positions = reader.read_positions().into_iter().flatten();
        let positions: Vec<DVec3> = positions.map(|at| matrix.transform_point3(wide(at))).collect();
        let normals: Vec<DVec3> = reader.read_normals().into_iter().flatten().map(wide).collect();
        let transform = base.as_ref().and_then(|base| base.texture_transform());
        // glTF's v runs down the image, and CGA's runs up.
        let upright = |uv: [f32; 2]| {
            let mut uv = Vec2::from(uv).as_dvec2();
            if let Some(transform) = &transform {
                let (sin, cos) = libm::sincos(transform.rotation().into());
                uv = dvec2(cos, -sin).rotate(uv * Vec2::from(transform.scale()).as_dvec2())
                    + Vec2::from(transform.offset()).as_dvec2();
            }
            dvec2(uv.x, 1.0 - uv.y)
        };
        let uvs = reader.read_tex_coords(set).into_iter().flat_map(|uvs| uvs.into_f32());
        let uvs: Vec<DVec2> = uvs.map(upright).collect();
        let indices: Vec<usize> = match reader.read_indices() {
            Some(indices) => indices.into_u32().map(|index| index as usize).collect(),
            None => (0..positions.len()).collect(),
        };
        let windows = indices.windows(3);
        let triangles: Vec<[usize; 3]> = match primitive.mode() {
            Mode::Triangles => indices.as_chunks().0.into(),
            Mode::TriangleStrip => windows
                .enumerate()
                .map(|(at, three)| [three[0], three[1 + at % 2], three[2 - at % 2]])
                .collect(),
            Mode::TriangleFan => windows.map(|three| [three[1], three[2], indices[0]]).collect(),
            _ => Vec::new(),
        };
        if self.polygons.len() + triangles.len() > MAX_TRIANGLES {
            return Err(format!("it has more than {MAX_TRIANGLES} triangles"));
        }
        let material = self.material(&primitive.material());
        let is_mirrored = matrix.determinant() < 0.0;
        for [a, b, c] in triangles {
            let corners = if is_mirrored { [a, c, b] } else { [a, b, c] };
            self.polygons.push(Polygon {
                positions: pick(&positions, corners).ok_or("an index names no vertex")?,
                uvs: pick(&uvs, corners),
                smooth: pick(&normals, corners).is_some_and(|normals| is_curved(&normals)),
                material: material.clone(),
            });
        }
        Ok(())
    }

    fn material(&self, material: &gltf::Material) -> Attributes {
        if material.index().is_none() {
            return Arc::default();
        }
        let pbr = material.pbr_metallic_roughness();
        let [red, green, blue, opacity] = pbr.base_color_factor();
        let mode = match material.alpha_mode() {
            AlphaMode::Opaque => "opaque",
            AlphaMode::Mask => "mask",
            AlphaMode::Blend => "blend",
        };
        let values: [(&str, Value); 7] = [
            ("name", material.name().unwrap_or_default().into()),
            ("opacity", if mode == "opaque" { 1.0 } else { opacity }.into()),
            ("metallic", pbr.metallic_factor().into()),
            ("roughness", pbr.roughness_factor().into()),
            ("doubleSided", material.double_sided().into()),
            ("opacitymap.mode", mode.into()),
            ("opacitymap.cutoff", material.alpha_cutoff().unwrap_or(0.5).into()),
        ];
        let maps = [
            ("colormap", pbr.base_color_texture().map(|map| map.texture())),
            ("normalmap", material.normal_texture().map(|map| map.texture())),
            ("emissivemap", material.emissive_texture().map(|map| map.texture())),
            ("occlusionmap", material.occlusion_texture().map(|map| map.texture())),
            ("roughnessmap", pbr.metallic_roughness_texture().map(|map| map.texture())),
            ("metallicmap", pbr.metallic_roughness_texture().map(|map| map.texture())),
        ];
        let maps = maps.into_iter().filter_map(|(name, texture)| {
            Some((name, Value::from(self.images[texture?.source().index()].as_str())))
        });
        (values.into_iter().chain(maps).map(|(name, value)| (name.to_owned(), value)))
            .chain(color_attributes("color", [red, green, blue].map(to_srgb)))
            .chain(color_attributes("emissive", material.emissive_factor().map(to_srgb)))
            .collect()
    }
}

fn pick<T: Copy>(all: &[T], corners: [usize; 3]) -> Option<Vec<T>> {
    corners.iter().map(|&at| all.get(at).copied()).collect()
}
