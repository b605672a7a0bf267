//! How a scene is shown in a picture.

use graftal_core::diagnostic::Diagnostic;

use crate::{Error, Scene};

/// The size and the camera of a picture. The camera always frames the whole scene first.
///
/// ```no_run
/// # use graftal::{Output, Picture};
/// # fn write(scene: &graftal::Scene) -> Result<(), graftal::Error> {
/// let picture = Picture::new().size([800, 600]).camera(120.0, 15.0).zoom(1.5);
/// scene.write_all(&[Output::new("street.png")?.picture(picture)])
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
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

#[cfg(not(feature = "view"))]
impl Picture {
    pub(crate) fn probe(&self) -> Result<(), Error> {
        let error = Diagnostic::error("this build of Graftal cannot draw pictures");
        Err(Error::plain(error.hint("build it with the feature `view`, or write a .glb")))
    }

    pub(crate) fn to_png(self, _: &Scene) -> Result<Vec<u8>, Error> {
        self.probe().map(|()| Vec::new())
    }
}

#[cfg(feature = "view")]
mod drawn {
    use graftal_gpu_wgpu::{Adapters, WgpuDevice, find_adapter, open};
    use graftal_io::assets::image::Image;
    use graftal_view::{Bounds, Camera, Frame, Loader, Model, Renderer, Resident};

    use super::{Diagnostic, Drawing, Error, Picture, Scene};
    use crate::gpu::{Buffers, DeviceScene};

    impl From<Drawing> for graftal_view::Drawing {
        fn from(drawing: Drawing) -> Self {
            match drawing {
                Drawing::Vertices => Self::Vertices,
                Drawing::HardwareInstancing => Self::HardwareInstancing,
                Drawing::SoftwareInstancing => Self::SoftwareInstancing,
            }
        }
    }

    impl Picture {
        /// Draws a scene on the best adapter. The pixels are sRGB red, green and blue and an opacity of
        /// 255, row by row from the top. Devices differ slightly in them.
        pub fn render(&self, scene: &Scene) -> Result<Vec<[u8; 4]>, Error> {
            self.of_host(scene).map(|image| image.pixels).map_err(Error::plain)
        }

        /// As [`render`](Self::render), from the buffers of the device that holds the scene.
        pub fn render_on_device(&self, scene: &DeviceScene) -> Result<Vec<[u8; 4]>, Error> {
            let Buffers { device, host, pages, instances, triangles, .. } = &scene.buffers;
            let resident = Resident { host, pages, instances, triangles };
            let image = self.check().and_then(|()| {
                let mut loader = Loader::new(device.clone());
                self.of_model(
                    device,
                    &loader.resident(resident, &*scene.files, self.drawing.into())?,
                )
            });
            image.map(|image| image.pixels).map_err(Error::plain)
        }

        pub(crate) fn probe(&self) -> Result<(), Error> {
            self.check().and_then(|()| find_adapter(Adapters::Any).map(drop)).map_err(Error::plain)
        }

        pub(crate) fn to_png(self, scene: &Scene) -> Result<Vec<u8>, Error> {
            self.of_host(scene).map(|image| graftal_view::to_png(&image)).map_err(Error::plain)
        }

        fn of_host(&self, scene: &Scene) -> Result<Image, Diagnostic> {
            self.check()?;
            let gpu = open(Adapters::Any)?;
            let mut loader = Loader::new(gpu.clone());
            self.of_model(&gpu, &loader.host(&scene.inner, &*scene.files, self.drawing.into())?)
        }

        fn of_model(&self, gpu: &WgpuDevice, model: &Model) -> Result<Image, Diagnostic> {
            let (mut renderer, whole) = (Renderer::new(gpu.clone())?, self.frame(model.bounds()));
            let camera = self.aimed(renderer.close_in(model, &whole)?);
            renderer.pixels(model, &Frame { camera, ..whole })
        }

        fn aimed(&self, mut framing: Camera) -> Camera {
            framing.target = self.target.map_or(framing.target, Into::into);
            framing.distance = self.distance.unwrap_or(framing.distance);
            framing.zoom(self.zoom);
            framing
        }

        /// The camera that a window starts with.
        pub(crate) fn first_camera(&self, bounds: Bounds) -> Camera {
            self.aimed(self.frame(bounds).camera)
        }

        /// The picture that a window's camera takes.
        pub(crate) fn taken_by(
            self,
            Camera { target, distance, azimuth, elevation }: Camera,
        ) -> Self {
            let turned = self.camera(azimuth, elevation).look_at(target.into());
            Self { zoom: 1.0, distance: Some(distance), ..turned }
        }

        fn frame(&self, bounds: Bounds) -> Frame {
            let aspect = f64::from(self.size[0]) / f64::from(self.size[1]);
            let mut camera = Camera::framing(bounds, aspect);
            if let Some([azimuth, elevation]) = self.camera {
                (camera.azimuth, camera.elevation) = (azimuth, elevation);
                camera.frame(bounds, aspect);
            }
            Frame { camera, size: self.size, samples: 3 }
        }

        fn check(&self) -> Result<(), Diagnostic> {
            self.frame(Bounds::EMPTY).checked()?;
            let [azimuth, elevation] = self.camera.unwrap_or_default();
            let (cause, hint) = if !azimuth.is_finite() || !(-90.0..=90.0).contains(&elevation) {
                (
                    format!("from {azimuth},{elevation}"),
                    "give degrees, with an elevation from -90 to 90",
                )
            } else if !(1e-3..=1e6).contains(&self.zoom) {
                (format!("at a zoom of {}", self.zoom), "give a zoom from 0.001 to 1000000")
            } else if let Some([x, y, z]) =
                self.target.filter(|at| !at.iter().all(|n| n.abs() < 1e15))
            {
                (format!("the point {x:?},{y:?},{z:?}"), "look at a point of the scene")
            } else {
                return Ok(());
            };
            Err(Diagnostic::error(format!("cannot draw {cause}")).hint(hint))
        }
    }
}
