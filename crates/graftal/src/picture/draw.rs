//! Drawing a picture.

use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_wgpu::{Adapters, WgpuDevice, find_adapter, open};
use graftal_import::assets::image::Image;
use graftal_view::{Bounds, Camera, Frame, Loader, Model, Renderer, Resident};

use super::{Drawing, Picture};
use crate::gpu::{Buffers, DeviceScene};
use crate::{Error, Scene};

impl Drawing {
    pub(crate) fn to_view(self) -> graftal_view::Drawing {
        match self {
            Self::Vertices => graftal_view::Drawing::Vertices,
            Self::HardwareInstancing => graftal_view::Drawing::HardwareInstancing,
            Self::SoftwareInstancing => graftal_view::Drawing::SoftwareInstancing,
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
                &loader.resident(resident, &*scene.provenance.files, self.drawing.to_view())?,
            )
        });
        image.map(|image| image.pixels).map_err(Error::plain)
    }

    pub(crate) fn probe(&self) -> Result<(), Error> {
        self.check().and_then(|()| find_adapter(Adapters::Any).map(drop)).map_err(Error::plain)
    }

    pub(crate) fn to_png(&self, scene: &Scene) -> Result<Vec<u8>, Error> {
        self.of_host(scene).map(|image| graftal_view::to_png(&image)).map_err(Error::plain)
    }

    fn of_host(&self, scene: &Scene) -> Result<Image, Diagnostic> {
        self.check()?;
        let gpu = open(Adapters::Any)?;
        let mut loader = Loader::new(gpu.clone());
        self.of_model(
            &gpu,
            &loader.host(&scene.chunks, &*scene.provenance.files, self.drawing.to_view())?,
        )
    }

    fn of_model(&self, gpu: &WgpuDevice, model: &Model) -> Result<Image, Diagnostic> {
        let mut renderer = Renderer::new(gpu.clone())?;
        let whole = self.frame(model.bounds());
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
    pub(crate) fn taken_by(self, Camera { target, distance, azimuth, elevation }: Camera) -> Self {
        let turned = self.camera(azimuth, elevation).look_at(target.into());
        Self { zoom: 1.0, distance: Some(distance), ..turned }
    }

    fn frame(&self, bounds: Bounds) -> Frame {
        let aspect = f64::from(self.size[0]) / f64::from(self.size[1]);
        let mut camera = Camera::framing(bounds, aspect);
        if let Some([azimuth, elevation]) = self.camera {
            camera.azimuth = azimuth;
            camera.elevation = elevation;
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
        } else if let Some([x, y, z]) = self.target.filter(|at| !at.iter().all(|n| n.abs() < 1e15))
        {
            (format!("the point {x:?},{y:?},{z:?}"), "look at a point of the scene")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(format!("cannot draw {cause}")).hint(hint))
    }
}
