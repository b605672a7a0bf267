//! Wavefront OBJ. A fault stays with the face that it spoils and names its line, so that one bad
//! footprint need not stop the others.

mod shapes;

use std::sync::Arc;

use glam::{DVec2, DVec3};

pub use shapes::read;

pub(crate) struct Corner {
    pub position: DVec3,
    pub uv: Option<DVec2>,
    pub normal: Option<DVec3>,
}

pub(crate) struct Face {
    pub corners: Result<Vec<Corner>, String>,
    /// The names of its object and its group; empty without either.
    pub name: Arc<str>,
    pub material: Arc<str>,
    pub smooth: bool,
}

#[derive(Default)]
pub(crate) struct Document {
    pub faces: Vec<Face>,
    /// What follows each `mtllib`.
    pub libraries: Vec<String>,
}

/// The statements of an OBJ or an MTL, each with the number of its first line.
pub(crate) fn lines(text: &str) -> Vec<(usize, String)> {
    let mut statements = Vec::<(usize, String)>::new();
    let mut continues = false;
    for (line, number) in text.lines().flat_map(|line| line.split('\r')).zip(1..) {
        let starts_comment =
            |&(at, _): &(usize, &str)| at == 0 || line[..at].ends_with(char::is_whitespace);
        let comment = line.match_indices('#').find(starts_comment);
        let line = line[..comment.map_or(line.len(), |(at, _)| at)].trim();
        let content = line.trim_end_matches('\\');
        match statements.last_mut().filter(|_| continues) {
            Some((_, statement)) => statement.extend([" ", content]),
            None => statements.push((number, content.into())),
        }
        continues = line.ends_with('\\');
    }
    statements
}

pub(crate) fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim())
}

/// The vectors of one kind so far.
type Vectors = Vec<Result<DVec3, String>>;

fn vector(text: &str, least: usize, line: usize) -> Result<DVec3, String> {
    let mut vector = DVec3::ZERO;
    let mut words = text.split_whitespace();
    for axis in 0..3 {
        vector[axis] = match words.next() {
            Some(word) => (word.parse().ok().filter(|number: &f64| number.is_finite()))
                .ok_or_else(|| format!("line {line}: {word:?} is no number"))?,
            None if axis < least => return Err(format!("line {line}: expected {least} numbers")),
            None => 0.0,
        };
    }
    Ok(vector)
}

fn corner(text: &str, vectors: &[Vectors; 3], line: usize) -> Result<Corner, String> {
    let unknown = || format!("line {line}: {text:?} names no vertex that comes before it");
    let mut found = [None; 3];
    for ((word, known), found) in text.split('/').zip(vectors).zip(&mut found) {
        let index = match word.parse::<isize>() {
            _ if word.is_empty() => continue,
            Ok(back @ ..=-1) => known.len().checked_add_signed(back),
            Ok(number @ 1..) => Some(number as usize - 1),
            _ => None,
        };
        *found = Some(index.and_then(|index| known.get(index)).ok_or_else(unknown)?.clone()?);
    }
    let [position, uv, normal] = found;
    Ok(Corner { position: position.ok_or_else(unknown)?, uv: uv.map(DVec3::truncate), normal })
}

impl Document {
    pub fn parse(text: &str) -> Self {
        let mut document = Self::default();
        let mut vectors = <[Vectors; 3]>::default();
        let [mut object, mut name, mut material] = <[Arc<str>; 3]>::default();
        let mut smooth = false;
        for (line, statement) in lines(text) {
            let (keyword, rest) = first_word(&statement);
            match keyword.to_ascii_lowercase().as_str() {
                "v" => vectors[0].push(vector(rest, 3, line)),
                "vt" => vectors[1].push(vector(rest, 1, line)),
                "vn" => vectors[2].push(vector(rest, 3, line)),
                "f" => {
                    let corners = rest.split_whitespace().map(|text| corner(text, &vectors, line));
                    let name = name.clone();
                    let material = material.clone();
                    document.faces.push(Face {
                        corners: corners.collect(),
                        name,
                        material,
                        smooth,
                    });
                }
                "o" => (object, name) = (rest.into(), rest.into()),
                "g" if object.is_empty() => name = rest.into(),
                "g" if rest.is_empty() || rest == &*object => name = object.clone(),
                "g" => name = format!("{object}/{rest}").into(),
                "s" => smooth = !matches!(rest, "off" | "0"),
                "usemtl" => material = rest.into(),
                "mtllib" => document.libraries.push(rest.into()),
                _ => {}
            }
        }
        document
    }
}
