//! The terminals that have materials or textures. OBJ has one set of coordinates, so all maps of a
//! material get those of its first.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Write};

use rayon::prelude::*;

use crate::numbers::Text;
use crate::sorted::Sorted;
use crate::textured::{Channel, Group, Layer, Piece, Textured, Textures, image_name};

const PIECES_PER_TASK: usize = 256;

const MAPS: [(&str, Layer); 9] = [
    ("map_Kd", Layer::Color),
    ("map_Ka", Layer::Dirt),
    ("map_Ks", Layer::Specular),
    ("map_d", Layer::Opacity),
    ("map_bump", Layer::Bump),
    ("norm", Layer::Normal),
    ("map_Ke", Layer::Emissive),
    ("map_Pr", Layer::Roughness),
    ("map_Pm", Layer::Metallic),
];

pub fn materials(textured: &Textured, stem: &str, textures: &mut Textures) -> String {
    let mut text = String::new();
    for (number, material) in textured.materials.iter().enumerate() {
        _ = writeln!(text, "\nnewmtl {}", material.label(number));
        for (keyword, [red, green, blue]) in
            [("Kd", material.color), ("Ks", material.specular), ("Ke", material.emissive)]
        {
            _ = writeln!(text, "{keyword} {red} {green} {blue}");
        }
        _ = writeln!(text, "Ns {}\nd {}", material.shininess, material.opacity);
        _ = writeln!(text, "Pr {}\nPm {}\nillum 2", material.roughness, material.metallic);
        for (keyword, layer) in MAPS {
            let shows_stand_in = layer == Layer::Color;
            if let Some(map) = material.map(layer).filter(|map| shows_stand_in || textures.has(map))
            {
                let image = textures.plain(map);
                _ = writeln!(
                    text,
                    "{keyword} {}",
                    image_name(stem, image, &textures.images[image])
                );
            }
        }
    }
    text
}

/// `first` has the numbers that the next position and the next normal get.
pub fn write(
    mut file: &File,
    sorted: &Sorted,
    textured: &Textured,
    first: [u64; 2],
) -> io::Result<()> {
    let mut first = [first[0], 1, first[1]];
    for group in &textured.groups {
        let material = &textured.materials[group.material];
        writeln!(file, "usemtl {}", material.label(group.material))?;
        let channel = material.channels().first().copied();
        let with_numbers = |pieces| {
            let count = <[Piece]>::iter(pieces).map(|piece| piece.part.vertices.len() as u64).sum();
            let next =
                [first[0] + count, first[1] + channel.map_or(0, |_| count), first[2] + count];
            (pieces, std::mem::replace(&mut first, next))
        };
        let tasks: Vec<_> = group.pieces.chunks(PIECES_PER_TASK).map(with_numbers).collect();
        for round in tasks.chunks(4 * rayon::current_num_threads()) {
            let encode =
                |&(pieces, first)| encode((sorted, textured, group), channel, pieces, first);
            let texts: Vec<Text> = round.par_iter().map(encode).collect();
            texts.iter().try_for_each(|text| file.write_all(&text.0))?;
        }
    }
    Ok(())
}

fn encode(
    (sorted, textured, group): (&Sorted, &Textured, &Group),
    channel: Option<Channel>,
    pieces: &[Piece],
    mut first: [u64; 3],
) -> Text {
    let mut text = Text::default();
    for Piece { entry, part, .. } in pieces {
        let pose = sorted.pose(entry.terminal);
        let mapping =
            channel.map(|channel| textured.material_table.mapping(entry.terminal, &channel));
        for vertex in &part.vertices {
            text.word("v");
            text.position(group.tile, pose.position(vertex.position));
            if let Some(mapping) = &mapping {
                text.word("\nvt");
                vertex
                    .mapped(mapping)
                    .to_array()
                    .into_iter()
                    .for_each(|n| text.number(" ", n as f32 + 0.0));
            }
            text.word("\nvn");
            text.floats((pose.normal(vertex.normal) * 1e5).round() / 1e5);
            text.word("\n");
        }
        for &(mut corners) in &part.indices {
            pose.wind(&mut corners);
            text.word("f");
            for corner in corners.map(u64::from) {
                text.index(" ", first[0] + corner);
                match mapping {
                    Some(_) => text.index("/", first[1] + corner),
                    None => text.word("/"),
                }
                text.index("/", first[2] + corner);
            }
            text.word("\n");
        }
        first = first.map(|number| number + part.vertices.len() as u64);
    }
    text
}
