//! What a turtle has drawn, as a flat picture: lines joined into paths, over filled shapes.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use glam::DVec3;
use graftal_core::mesh::MeshId;
use graftal_core::scene::{Scene, Terminal};
use graftal_geometry::Bounds;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::stream::GENERATOR;
use graftal_core::scene::Color;
use graftal_geometry::scene_measure::{bounds, end_points};

/// Along the picture's longer side.
const PIXELS: f64 = 1000.0;

/// In pixels. Thinner lines would fade from sight.
const THINNEST: f64 = 0.5;

/// XML readers refuse very long attributes.
const SEGMENTS_PER_PATH: usize = 10_000;

/// The bits of x and y, so that points can be sorted and looked up.
type Point = [u32; 2];

/// The scene's directions that point right and down in the picture.
#[derive(Clone, Copy)]
struct View([DVec3; 2]);

impl View {
    /// From the front, unless that would show a flat scene edge-on.
    fn of(bounds: &Bounds) -> Self {
        let size = bounds.max - bounds.min;
        let is_flat = |extent: f64| extent < 1e-4 * size.z;
        Self(match (is_flat(size.x), is_flat(size.y)) {
            (_, true) => [DVec3::X, DVec3::Z],
            (true, false) => [DVec3::NEG_Z, DVec3::NEG_Y],
            (false, false) => [DVec3::X, DVec3::NEG_Y],
        })
    }

    fn project(self, point: DVec3) -> [f32; 2] {
        self.0.map(|direction| direction.dot(point) as f32 + 0.0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Line {
    color: Color,
    width: u32,
    from: Point,
    to: Point,
}

pub fn write(file: &File, scene: &Scene) -> io::Result<()> {
    let bounds = Some(bounds(scene)).filter(|bounds| !bounds.is_empty()).unwrap_or(Bounds::UNIT);
    let view = View::of(&bounds);
    let [a, b] = [bounds.min, bounds.max].map(|corner| view.project(corner).map(f64::from));
    let size = [0, 1].map(|axis| (a[axis] - b[axis]).abs());
    let longer = Some(size[0].max(size[1])).filter(|&longer| longer > 0.0).unwrap_or(1.0);

    let (segments, others): (Vec<&Terminal>, Vec<&Terminal>) =
        scene.terminals().partition(|terminal| scene.is_segment(terminal));
    let line = |terminal: &Terminal| {
        let [from, to] = end_points(scene, terminal).map(|end| view.project(end).map(f32::to_bits));
        let width = diameter(terminal).max(longer * THINNEST / PIXELS);
        Line { color: terminal.color, width: three_digits(width).to_bits(), from, to }
    };
    let mut lines: Vec<Line> = segments.into_par_iter().map(line).collect();
    lines.par_sort_unstable();

    let widest = lines.iter().map(|line| line.width).max().map_or(0.0, f32::from_bits);
    let margin = longer / 50.0 + f64::from(widest) / 2.0;
    let [left, top] = [0, 1].map(|axis| (a[axis].min(b[axis]) - margin) as f32);
    let [width, height] = size.map(|side| (side + 2.0 * margin) as f32);
    let [across, down] =
        [width, height].map(|side| (side / width.max(height) * PIXELS as f32).ceil());

    let mut file = BufWriter::new(file);
    writeln!(
        file,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{across}" height="{down}" viewBox="{left} {top} {width} {height}">"#
    )?;
    writeln!(file, "<!-- {GENERATOR} -->")?;
    let mut fills: Vec<String> =
        others.par_iter().map(|other| filled(scene, other, view)).collect();
    fills.par_sort_unstable();
    fills.iter().try_for_each(|fill| writeln!(file, "{fill}"))?;
    writeln!(file, r#"<g fill="none" stroke-linecap="round" stroke-linejoin="round">"#)?;
    for alike in lines.chunk_by(|a, b| (a.color, a.width) == (b.color, b.width)) {
        chained(alike)
            .chunks(SEGMENTS_PER_PATH)
            .try_for_each(|path| write_path(&mut file, path))?;
    }
    writeln!(file, "</g>\n</svg>")?;
    file.flush()
}

fn diameter(terminal: &Terminal) -> f64 {
    terminal.transform().matrix3.x_axis.length()
}

/// Widths that differ only by rounding should share a path.
fn three_digits(width: f64) -> f32 {
    let unit = libm::pow(10.0, libm::log10(width).floor() - 2.0);
    ((width / unit).round() * unit) as f32
}

fn paint(property: &str, [red, green, blue, opacity]: Color) -> String {
    let color = format!(r##"{property}="#{red:02x}{green:02x}{blue:02x}""##);
    match opacity {
        u8::MAX => color,
        _ => format!(r#"{color} {property}-opacity="{:.3}""#, f32::from(opacity) / 255.0),
    }
}

/// A sphere is a circle, and any other mesh its faces.
fn filled(scene: &Scene, terminal: &Terminal, view: View) -> String {
    let transform = scene.shape_of(terminal).placement.transform() * terminal.transform();
    let project = |unit: DVec3| view.project(transform.transform_point3(unit));
    let fill = paint("fill", terminal.color);
    if terminal.mesh() == MeshId::SPHERE {
        let [x, y] = project(DVec3::splat(0.5));
        let radius = diameter(terminal) as f32 / 2.0;
        return format!(r#"<circle {fill} cx="{x}" cy="{y}" r="{radius}"/>"#);
    }
    let mesh = scene.mesh_of(terminal);
    let outline = |ring: &[u32]| {
        let corners = ring.iter().map(|&corner| project(mesh.positions[corner as usize]));
        format!("M{}Z", corners.map(|[x, y]| format!("{x} {y}")).collect::<Vec<_>>().join("L"))
    };
    let faces = mesh.faces.iter().map(|face| face.rings().map(outline).collect::<String>());
    faces.map(|face| format!(r#"<path {fill} d="{face}"/>"#)).collect()
}

/// Orders lines, which are sorted by their starts, so that each goes on from the last where one can.
fn chained(lines: &[Line]) -> Vec<Line> {
    let ends: FxHashSet<Point> = lines.iter().map(|line| line.to).collect();
    // At the first line that leaves a point: how many of those lines have been taken.
    let mut taken = vec![0; lines.len() + 1];
    let mut take_from = |point: Point| {
        let first = lines.partition_point(|line| line.from < point);
        let line = lines.get(first + taken[first]).filter(|line| line.from == point);
        let line = line.filter(|_| lines[first].from == point)?;
        taken[first] += 1;
        Some(*line)
    };
    let loose = lines.iter().filter(|line| !ends.contains(&line.from));
    let mut ordered = Vec::with_capacity(lines.len());
    for start in loose.chain(lines) {
        ordered.extend(std::iter::successors(take_from(start.from), |last| take_from(last.to)));
    }
    ordered
}

fn write_path(file: &mut impl Write, lines: &[Line]) -> io::Result<()> {
    let stroke = paint("stroke", lines[0].color);
    let width = f32::from_bits(lines[0].width);
    write!(file, r#"<path {stroke} stroke-width="{width}" d=""#)?;
    let mut pen = None;
    for line in lines {
        let [[from_x, from_y], [x, y]] = [line.from, line.to].map(|end| end.map(f32::from_bits));
        if pen.replace(line.to) != Some(line.from) {
            write!(file, "M{from_x} {from_y}")?;
        }
        write!(file, "L{x} {y}")?;
    }
    writeln!(file, r#""/>"#)
}
