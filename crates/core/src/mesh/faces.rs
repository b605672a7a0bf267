//! The faces of a mesh, as flat columns.
//!
//! All rings lie end to end in one array of vertex numbers, the *corners*, and a face is a range of it.
//! Whatever else a face has is a further column, which stays empty until a face needs it. Holes and
//! surfaces are such columns, so a mesh without them pays nothing for them.
//!
//! A column has an entry either for each face, as `surfaces` has, or for each corner. The latter suits
//! texture coordinates, and also attributes of edges, since one edge starts at each corner. To add one,
//! give [`Faces`] the array and [`Face`] its slice, then extend [`Faces::at`] and [`Faces::push`], through
//! which faces pass from mesh to mesh. One for each corner must also follow the methods that change a
//! face in place, which are all in this file, and get values where an algorithm makes new corners.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::Surface;
use crate::pooled::Pooled;

/// A planar polygon, borrowed from [`Faces`] or about to be added to them. Seen from outside, its outer
/// ring runs counter-clockwise and its holes clockwise.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Face<'a> {
    /// The vertices along the outer ring, and then along each hole.
    pub corners: &'a [u32],
    /// Where each hole starts among the corners.
    pub hole_starts: &'a [u32],
    /// Smooth faces that share a vertex share its normal.
    pub smooth: bool,
    pub surface: Option<&'a Arc<Surface>>,
}

impl<'a> Face<'a> {
    /// Flat, and without holes or a surface.
    #[inline]
    pub fn new(outer: &'a [u32]) -> Self {
        Self { corners: outer, ..Self::default() }
    }

    /// A face like this one, with another outer ring and no holes.
    #[inline]
    pub fn with_outer(self, outer: &'a [u32]) -> Self {
        Self { corners: outer, hole_starts: &[], ..self }
    }

    #[inline]
    pub fn outer(self) -> &'a [u32] {
        self.hole_starts.first().map_or(self.corners, |&end| &self.corners[..end as usize])
    }

    #[inline]
    pub fn has_holes(self) -> bool {
        !self.hole_starts.is_empty()
    }

    #[inline]
    pub fn holes(self) -> impl ExactSizeIterator<Item = &'a [u32]> + Clone {
        (1..self.hole_starts.len() + 1).map(move |ring| self.ring(ring))
    }

    /// The outer ring, then the holes.
    #[inline]
    pub fn rings(self) -> impl ExactSizeIterator<Item = &'a [u32]> + Clone {
        (0..self.hole_starts.len() + 1).map(move |ring| self.ring(ring))
    }

    #[inline]
    fn ring(self, ring: usize) -> &'a [u32] {
        &self.corners[ring_range(self.hole_starts, self.corners.len(), ring)]
    }
}

#[inline]
fn ring_range(hole_starts: &[u32], corners: usize, ring: usize) -> Range<usize> {
    let start = ring.checked_sub(1).map_or(0, |hole| hole_starts[hole] as usize);
    start..hole_starts.get(ring).map_or(corners, |&end| end as usize)
}

/// Reverses a ring, so that its first edge stays first.
#[inline]
pub fn reverse_ring<T>(ring: &mut [T]) {
    let (first_edge, rest) = ring.split_at_mut(ring.len().min(2));
    first_edge.reverse();
    rest.reverse();
}

/// A face's ranges end here, and start where those of the face before it end.
#[derive(Clone, Copy, Default)]
struct Record {
    corners_end: u32,
    holes_end: u32,
    smooth: bool,
}

crate::poolable!(Record);

#[derive(Clone, Default)]
pub struct Faces {
    records: Pooled<Record>,
    corners: Pooled<u32>,
    /// Each counts from the first corner of its face.
    hole_starts: Pooled<u32>,
    /// Ends with the last face that has one.
    surfaces: Vec<Option<Arc<Surface>>>,
}

impl Faces {
    #[inline]
    pub fn with_capacity(faces: usize, corners: usize) -> Self {
        Self {
            records: Pooled::with_capacity(faces),
            corners: Pooled::with_capacity(corners),
            hole_starts: Pooled::new(),
            surfaces: Vec::new(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.records.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The ranges of a face's corners and of its holes.
    #[inline]
    fn ranges(&self, index: usize) -> [Range<usize>; 2] {
        let end = self.records[index];
        let start = index.checked_sub(1).map_or(Record::default(), |before| self.records[before]);
        [
            start.corners_end as usize..end.corners_end as usize,
            start.holes_end as usize..end.holes_end as usize,
        ]
    }

    /// Panics if there is no such face.
    #[inline]
    pub fn at(&self, index: usize) -> Face<'_> {
        let [corners, holes] = self.ranges(index);
        Face {
            corners: &self.corners[corners],
            hole_starts: &self.hole_starts[holes],
            smooth: self.records[index].smooth,
            surface: self.surfaces.get(index).and_then(Option::as_ref),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<Face<'_>> {
        (index < self.len()).then(|| self.at(index))
    }

    #[inline]
    pub fn first(&self) -> Option<Face<'_>> {
        self.get(0)
    }

    #[inline]
    pub fn iter(&self) -> FaceIter<'_> {
        FaceIter { faces: self, indices: 0..self.len() }
    }

    /// Those of all faces, end to end.
    #[inline]
    pub fn corners(&self) -> &[u32] {
        &self.corners
    }

    /// For giving vertices other numbers.
    #[inline]
    pub fn corners_mut(&mut self) -> &mut [u32] {
        &mut self.corners
    }

    #[inline]
    pub fn has_surfaces(&self) -> bool {
        !self.surfaces.is_empty()
    }

    /// Those of the faces that have one.
    pub fn surfaces(&self) -> impl Iterator<Item = &Arc<Surface>> {
        self.surfaces.iter().flatten()
    }

    pub fn surfaces_mut(&mut self) -> impl Iterator<Item = &mut Arc<Surface>> {
        self.surfaces.iter_mut().flatten()
    }

    /// Gives every face this surface, or none.
    pub fn set_surface(&mut self, surface: Option<&Arc<Surface>>) {
        self.surfaces.clear();
        if surface.is_some() {
            self.surfaces.resize(self.records.len(), surface.cloned());
        }
    }

    #[inline(always)]
    pub fn push(&mut self, face: Face) {
        if let Some(surface) = face.surface {
            self.set_next_surface(surface);
        }
        // A copy of known length needs no call.
        match <&[u32; 4]>::try_from(face.corners) {
            Ok(quad) => self.corners.extend_from_slice(quad),
            Err(_) => self.corners.extend_from_slice(face.corners),
        }
        if face.has_holes() {
            self.hole_starts.extend_from_slice(face.hole_starts);
        }
        self.records.push(Record {
            corners_end: self.corners.len() as u32,
            holes_end: self.hole_starts.len() as u32,
            smooth: face.smooth,
        });
    }

    fn set_next_surface(&mut self, surface: &Arc<Surface>) {
        self.surfaces.reserve(self.records.capacity().saturating_sub(self.surfaces.len()));
        self.surfaces.resize(self.records.len(), None);
        self.surfaces.push(Some(surface.clone()));
    }

    /// Adds a hole to the last face. Panics if there is none.
    pub fn push_hole(&mut self, ring: &[u32]) {
        let last = self.len() - 1;
        let [corners, _] = self.ranges(last);
        self.hole_starts.push(corners.len() as u32);
        self.corners.extend_from_slice(ring);
        self.records[last].corners_end = self.corners.len() as u32;
        self.records[last].holes_end += 1;
    }

    /// Lets `change` reorder or renumber a face's outer ring.
    #[inline]
    pub fn change_outer(&mut self, index: usize, change: impl FnOnce(&mut [u32])) {
        let [corners, holes] = self.ranges(index);
        let outer = ring_range(&self.hole_starts[holes], corners.len(), 0);
        change(&mut self.corners[corners][outer]);
    }

    /// Turns a face over. Each ring's first edge stays first.
    #[inline]
    pub fn flip(&mut self, index: usize) {
        let [corners, holes] = self.ranges(index);
        let corners = &mut self.corners[corners];
        let hole_starts = &self.hole_starts[holes];
        for ring in 0..hole_starts.len() + 1 {
            let range = ring_range(hole_starts, corners.len(), ring);
            reverse_ring(&mut corners[range]);
        }
    }

    pub fn flip_all(&mut self) {
        (0..self.len()).for_each(|index| self.flip(index));
    }
}

impl PartialEq for Faces {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().eq(other)
    }
}

impl fmt::Debug for Faces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

impl From<Face<'_>> for Faces {
    #[inline]
    fn from(face: Face) -> Self {
        let mut faces = Self::with_capacity(1, face.corners.len());
        faces.push(face);
        faces
    }
}

impl<'a> Extend<Face<'a>> for Faces {
    fn extend<I: IntoIterator<Item = Face<'a>>>(&mut self, faces: I) {
        faces.into_iter().for_each(|face| self.push(face));
    }
}

impl<'a> FromIterator<Face<'a>> for Faces {
    fn from_iter<I: IntoIterator<Item = Face<'a>>>(faces: I) -> Self {
        let faces = faces.into_iter();
        let count = faces.size_hint().0;
        let mut all = Self::with_capacity(count, 4 * count);
        all.extend(faces);
        all
    }
}

impl<'a> IntoIterator for &'a Faces {
    type Item = Face<'a>;
    type IntoIter = FaceIter<'a>;

    #[inline]
    fn into_iter(self) -> FaceIter<'a> {
        self.iter()
    }
}

#[derive(Clone)]
pub struct FaceIter<'a> {
    faces: &'a Faces,
    indices: Range<usize>,
}

impl<'a> Iterator for FaceIter<'a> {
    type Item = Face<'a>;

    #[inline]
    fn next(&mut self) -> Option<Face<'a>> {
        self.indices.next().map(|index| self.faces.at(index))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

impl ExactSizeIterator for FaceIter<'_> {}
