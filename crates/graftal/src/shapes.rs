//! The initial shapes that a grammar starts from.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use graftal_core::diagnostic;
use graftal_core::formulas::MAX_MAGNITUDE;
use graftal_core::input::{MAX_INITIAL_SHAPES, Watcher};
use graftal_core::scene::order_along_curve;
use graftal_export::{Listed, Listing};
use graftal_import::{Footprints, geojson, wavefront};

use crate::{Diagnostic, Error, Variant};

/// Footprints or lots. Cloning them is cheap.
#[derive(Clone, Debug)]
pub struct Shapes {
    pub(crate) footprints: Arc<Footprints>,
    /// Where they were read from.
    pub(crate) file: Option<Arc<Path>>,
    warnings: Arc<[Diagnostic]>,
    /// The indices of the shapes in the order of chunks and files, once that is needed.
    order: Arc<OnceLock<Vec<u32>>>,
}

impl Shapes {
    fn new(mut footprints: Footprints) -> Self {
        let warnings = footprints.warnings.drain(..).map(Diagnostic::plain).collect();
        Self { footprints: Arc::new(footprints), file: None, warnings, order: Arc::default() }
    }

    fn of_file(path: &Path, footprints: Footprints) -> Self {
        Self { file: path.canonicalize().ok().map(Arc::from), ..Self::new(footprints) }
    }

    /// Reads the objects of an `.obj`, which stay where they are, or else the polygons of a GeoJSON
    /// file, in whose middle the scene's origin lies.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::reader().load(path)
    }

    /// Reads GeoJSON about an origin: a longitude and a latitude, or an easting and a northing for a
    /// file in metres. Scenes with the same origin fit together.
    pub fn load_with_origin(path: impl AsRef<Path>, origin: [f64; 2]) -> Result<Self, Error> {
        Self::reader().origin(origin).load(path)
    }

    /// For choosing how a file is read.
    pub fn reader() -> ShapesReader {
        ShapesReader::default()
    }

    pub(crate) fn order(&self) -> &[u32] {
        let all = &self.footprints;
        self.order.get_or_init(|| {
            order_along_curve(all.len(), |at| (all.placement(at), all.key(at)), |at| all.shape(at))
        })
    }

    pub(crate) fn listing(&self) -> impl Listing {
        InOrder(self)
    }

    /// Reads GeoJSON text, about an origin if one is given.
    ///
    /// ```
    /// # use graftal::{Generator, Grammar, Options, Shapes};
    /// let text = r#"{
    ///     "type": "Feature",
    ///     "id": "town hall",
    ///     "properties": { "building:levels": "4" },
    ///     "geometry": {
    ///         "type": "Polygon",
    ///         "coordinates": [[[24.95, 60.17], [24.951, 60.17], [24.951, 60.171], [24.95, 60.17]]]
    ///     }
    /// }"#;
    /// let shapes = Shapes::parse_geojson(text, Some([24.95, 60.17]))?;
    /// assert_eq!(shapes.origin().unwrap().coordinates(), [24.95, 60.17]);
    ///
    /// let grammar = Grammar::parse("attr floors = 1  Lot --> extrude(3 * floors) split(y) { 3 : Floor. }*")?;
    /// let options = Options::new().map("floors", "building:levels");
    /// let scene = Generator::new(&grammar)?.generate(&shapes, &options)?;
    /// assert_eq!(scene.len(), 4);
    /// assert!(scene.terminals().all(|floor| floor.feature_id() == Some("town hall")));
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn parse_geojson(text: &str, origin: Option<[f64; 2]>) -> Result<Self, Error> {
        geojson::parse("GeoJSON", text, origin).map(Self::new).map_err(Error::plain)
    }

    /// Rectangles in columns along x and rows along z, spaced at 1.5 times their size. The first
    /// covers x from 0 to `width` and z from 0 to `depth`.
    ///
    /// ```
    /// # use graftal::{Generator, Grammar, Options, Shapes};
    /// let lots = Shapes::grid([20.0, 10.0], [3, 2])?;
    /// let scene = Generator::new(&Grammar::parse("Lot --> Lawn.")?)?.generate(&lots, &Options::new())?;
    /// assert_eq!(scene.bounds(), Some([[0.0, 0.0, 0.0], [80.0, 0.0, 25.0]]));
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn grid([width, depth]: [f32; 2], [columns, rows]: [u32; 2]) -> Result<Self, Error> {
        let refuse = |message: String, hint: String| {
            Err(Error::plain(diagnostic::Diagnostic::error(message).hint(hint)))
        };
        if ![width, depth].iter().all(|&size| size > 0.0 && size <= MAX_MAGNITUDE) {
            let hint = format!("sizes are above 0 and at most {MAX_MAGNITUDE:e}");
            return refuse(format!("a lot cannot measure {width:?} by {depth:?}"), hint);
        }
        if !(1..=MAX_INITIAL_SHAPES as u64).contains(&(u64::from(columns) * u64::from(rows))) {
            let hint = format!("one run takes from 1 to {MAX_INITIAL_SHAPES} lots");
            return refuse(format!("a grid cannot have {columns} by {rows} lots"), hint);
        }
        Ok(Self::new(Footprints::new(graftal_geometry::grid_of_lots(width, depth, columns, rows))))
    }

    /// A copy of these shapes for each variant, to generate them all in one run. Each gives the terminals of a run
    /// with its seed and attrs, and [`Terminal::variant`](crate::Terminal::variant) tells them apart.
    ///
    /// The copies stand in a square grid, at 1.5 times their size. Rules that ask where they are, or about other
    /// initial shapes, see that.
    pub fn variants(&self, variants: impl IntoIterator<Item = Variant>) -> Result<Self, Error> {
        let most = MAX_INITIAL_SHAPES / self.len().max(1);
        let variants: Vec<_> =
            variants.into_iter().take(most + 1).map(|variant| variant.0).collect();
        if variants.len() > most {
            let error = diagnostic::Diagnostic::error(format!(
                "one run takes at most {} of these shapes",
                diagnostic::counted(most as u64, "variant")
            ));
            return Err(Error::plain(error.hint("generate them in several runs")));
        }
        Ok(Self {
            footprints: Arc::new(self.footprints.with_variants(variants)),
            order: Arc::default(),
            ..self.clone()
        })
    }

    /// The number of initial shapes. A multipolygon has one for each part.
    pub fn len(&self) -> usize {
        self.footprints.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where the scene lies on the map; `None` for a grid or an OBJ.
    pub fn origin(&self) -> Option<Origin> {
        self.footprints.origin.clone().map(Origin)
    }

    /// The features that were left out, and what had to be guessed.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

struct InOrder<'a>(&'a Shapes);

impl Listing for InOrder<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn has_details(&self) -> bool {
        self.0.footprints.has_details()
    }

    fn at_rank(&self, rank: usize) -> Listed {
        let index = self.0.order()[rank] as usize;
        Listed {
            index,
            feature: self.0.footprints.feature(index),
            variant: self.0.footprints.variant(index),
        }
    }
}

/// How [`Shapes`] are read from a file.
///
/// ```no_run
/// let reader = graftal::Shapes::reader().origin([24.95, 60.17]).on_progress(|share| eprintln!("{share}"));
/// let shapes = reader.load("helsinki.geojson")?;
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ShapesReader {
    origin: Option<[f64; 2]>,
    watcher: Watcher,
}

impl ShapesReader {
    /// As in [`Shapes::load_with_origin`].
    pub fn origin(self, origin: [f64; 2]) -> Self {
        Self { origin: Some(origin), ..self }
    }

    /// Has `watch` called, from any thread, with the share of a GeoJSON file that has been read.
    pub fn on_progress(self, watch: impl Fn(f32) + Send + Sync + 'static) -> Self {
        Self { watcher: Watcher(Some(Arc::new(watch))), ..self }
    }

    /// As [`Shapes::load`].
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Shapes, Error> {
        let path = path.as_ref();
        let read = match (is_obj(path), self.origin) {
            (true, None) => wavefront::read(path),
            (true, Some(_)) => {
                let message = format!("{} lies on no map, so it takes no origin", path.display());
                Err(diagnostic::Diagnostic::error(message).hint("leave out --origin"))
            }
            (false, origin) => geojson::read(path, origin, Some(&|share| self.watcher.tell(share))),
        };
        read.map(|footprints| Shapes::of_file(path, footprints)).map_err(Error::plain)
    }
}

fn is_obj(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("obj"))
}

/// The point of the map that lies at the scene's x = 0, z = 0. There x is east and z is south.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin(graftal_import::Origin);

impl Origin {
    /// Whether the coordinates are degrees on WGS84, not metres.
    pub fn is_geographic(&self) -> bool {
        matches!(self.0, graftal_import::Origin::Geographic { .. })
    }

    /// Longitude and latitude, or easting and northing.
    pub fn coordinates(&self) -> [f64; 2] {
        match self.0 {
            graftal_import::Origin::Geographic { longitude, latitude } => [longitude, latitude],
            graftal_import::Origin::Projected { easting, northing, .. } => [easting, northing],
        }
    }

    /// The JSON object by which reports and files state it.
    pub fn to_json(&self) -> String {
        self.0.to_json().to_string()
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y] = self.coordinates();
        match self.is_geographic() {
            true => write!(f, "longitude {x}, latitude {y}"),
            false => write!(f, "easting {x}, northing {y}"),
        }
    }
}
