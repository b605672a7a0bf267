//! A picture as a file.

use graftal_import::assets::image::Image;

/// Without opacity, and marked as sRGB.
pub fn to_png(image: &Image) -> Vec<u8> {
    let samples: Vec<u8> = image.pixels.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, image.size[0] as u32, image.size[1] as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&samples))
        .expect("an image has as many pixels as its size says");
    bytes
}
