//! How a scene is shown in a picture.

#[cfg(not(feature = "view"))]
mod absent;
#[cfg(feature = "view")]
mod draw;

/// The size and the camera of a picture. The camera always frames the whole scene first.
///
/// ```no_run
/// # use graftal::{Output, Picture};
/// # fn write(scene: &graftal::Scene) -> Result<(), graftal::Error> {
/// let picture = Picture::new().size([800, 600]).camera(120.0, 15.0).zoom(1.5);
/// scene.write_all(&[Output::new("street.png")?.picture(picture)])
/// # }
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[cfg_attr(not(feature = "view"), allow(dead_code))]
pub struct Picture {
    size: [u32; 2],
    camera: Option<[f64; 2]>,
    target: Option<[f64; 3]>,
    zoom: f64,
    /// From the target, in place of framing.
    distance: Option<f64>,
    pub(crate) drawing: Drawing,
}

/// How terminals become triangles. All ways give the same picture, up to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Drawing {
    /// Every terminal's triangles are written out beforehand.
    Vertices,
    /// One instanced draw for each mesh.
    #[default]
    HardwareInstancing,
    /// Plain draws of many copies of a mesh, whose vertices each look up their terminal.
    SoftwareInstancing,
}

impl Drawing {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Vertices, Self::HardwareInstancing, Self::SoftwareInstancing];

    /// The name that `--drawing` takes.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Vertices => "vertices",
            Self::HardwareInstancing => "hardware-instancing",
            Self::SoftwareInstancing => "software-instancing",
        }
    }
}

impl Default for Picture {
    fn default() -> Self {
        Self {
            size: [1280, 800],
            camera: None,
            target: None,
            zoom: 1.0,
            distance: None,
            drawing: Drawing::default(),
        }
    }
}

impl Picture {
    /// 1280 by 800 pixels, from a side that suits the scene's proportions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Width and height in pixels, each from 1 to 8192.
    pub fn size(self, size: [u32; 2]) -> Self {
        Self { size, ..self }
    }

    /// Where the camera stands, in degrees: from the z axis towards the x axis, and above the horizon.
    pub fn camera(self, azimuth: f64, elevation: f64) -> Self {
        Self { camera: Some([azimuth, elevation]), ..self }
    }

    /// The point of the scene to put in the middle.
    pub fn look_at(self, target: [f64; 3]) -> Self {
        Self { target: Some(target), ..self }
    }

    /// How many times closer the camera stands than where it sees everything.
    pub fn zoom(self, zoom: f64) -> Self {
        Self { zoom, ..self }
    }

    /// The way to draw.
    pub fn drawing(self, drawing: Drawing) -> Self {
        Self { drawing, ..self }
    }
}
