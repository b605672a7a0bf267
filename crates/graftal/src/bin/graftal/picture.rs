//! The options of a picture. Comments here are the text of `--help`.

use clap::Args;
use graftal::{Drawing, Picture};

use crate::values::{TIMES, one_of, pair};

#[derive(Args)]
#[command(next_help_heading = "Pictures")]
pub struct PictureOptions {
    /// Width and height in pixels [default: 1280x800]
    #[arg(long, value_name = "WxH", value_parser = size)]
    pub size: Option<[u32; 2]>,
    /// Where the camera stands, in degrees from the z axis towards x, and above the horizon [default: to suit the scene]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", allow_hyphen_values = true, value_parser = camera)]
    pub camera: Option<[f64; 2]>,
    /// The point to put in the middle [default: the middle of the scene]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    pub look_at: Option<[f64; 3]>,
    /// How many times closer the camera stands than where it sees everything
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    pub zoom: f64,
    /// How terminals become triangles; the picture stays the same
    #[arg(long, default_value = "hardware-instancing", value_parser = one_of(Drawing::ALL, Drawing::name))]
    pub drawing: Drawing,
}

impl PictureOptions {
    pub fn picture(&self) -> Picture {
        let picture = Picture::new().zoom(self.zoom).drawing(self.drawing);
        let picture = self.size.into_iter().fold(picture, Picture::size);
        let picture = self.look_at.into_iter().fold(picture, Picture::look_at);
        self.camera
            .into_iter()
            .fold(picture, |it, [azimuth, elevation]| it.camera(azimuth, elevation))
    }
}

fn size(text: &str) -> Result<[u32; 2], &'static str> {
    pair(text, TIMES, |_| true).ok_or("expected two whole numbers of pixels, as in 1920x1080")
}

fn camera(text: &str) -> Result<[f64; 2], &'static str> {
    pair(text, &[','], |_| true).ok_or("expected two angles in degrees, as in 30,25")
}

fn point(text: &str) -> Result<[f64; 3], &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or("expected three numbers, as in 10,0,-25")
}
