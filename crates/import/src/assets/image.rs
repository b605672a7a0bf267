//! PNG and JPEG, the two formats that glTF allows.

use std::io::Cursor;

use png::{BitDepth, ColorType, Transformations};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

/// The largest texture that GPUs commonly take.
const MAX_SIDE: usize = 16_384;

pub fn is_png(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x89PNG")
}

/// Red, green, blue and opacity, row by row from the top.
pub struct Image {
    pub size: [usize; 2],
    pub pixels: Vec<[u8; 4]>,
}

fn checked_size(bytes: &[u8]) -> Result<[usize; 2], String> {
    if !is_png(bytes) && !bytes.starts_with(b"\xff\xd8") {
        return Err("it is neither a PNG nor a JPEG".into());
    }
    let size = imagesize::blob_size(bytes).map_err(|_| "its header is damaged")?;
    let size = [size.width, size.height];
    if !size.iter().all(|side| (1..=MAX_SIDE).contains(side)) {
        return Err(format!("its sides must have from 1 to {MAX_SIDE} pixels"));
    }
    Ok(size)
}

/// The types of a PNG's chunks, up to the first that is cut off or fails its checksum.
fn png_chunks(bytes: &[u8]) -> impl Iterator<Item = &[u8; 4]> {
    let mut rest = bytes.get(8..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (length, after) = rest.split_first_chunk()?;
        let (chunk, after) =
            after.split_at_checked((u32::from_be_bytes(*length) as usize).checked_add(4)?)?;
        let (checksum, after) = after.split_first_chunk()?;
        rest = after;
        chunk.first_chunk().filter(|_| crc32fast::hash(chunk) == u32::from_be_bytes(*checksum))
    })
}

/// Why the bytes are no whole image, if they are none. Decoding takes longer than generating a town, so an image
/// that ends as its format demands is taken as it is.
pub fn check(bytes: &[u8]) -> Result<(), String> {
    checked_size(bytes)?;
    let is_whole = match is_png(bytes) {
        true => png_chunks(bytes).skip_while(|&kind| kind != b"IDAT").any(|kind| kind == b"IEND"),
        false => {
            bytes.ends_with(b"\xff\xd9")
                && JpegDecoder::new(Cursor::new(bytes)).decode_headers().is_ok()
        }
    };
    if is_whole { Ok(()) } else { Image::decode(bytes).map(drop) }
}

/// Whether the image has a way to state opacity.
pub fn may_be_translucent(bytes: &[u8]) -> bool {
    /// The byte of a PNG's header that tells its type of colour, and the bit there for an alpha channel.
    const COLOR_TYPE: usize = 25;
    const HAS_ALPHA: u8 = 4;
    is_png(bytes)
        && (bytes.get(COLOR_TYPE).is_some_and(|kind| kind & HAS_ALPHA != 0)
            || png_chunks(bytes).take_while(|&kind| kind != b"IDAT").any(|kind| kind == b"tRNS"))
}

impl Image {
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let size = checked_size(bytes)?;
        let samples = if is_png(bytes) { png_samples(bytes) } else { jpeg_samples(bytes) };
        let (samples, channels) = samples.ok_or("it is damaged")?;
        let pixel = |sample: &[u8]| match channels {
            1 => [sample[0], sample[0], sample[0], u8::MAX],
            2 => [sample[0], sample[0], sample[0], sample[1]],
            _ => [sample[0], sample[1], sample[2], sample.get(3).copied().unwrap_or(u8::MAX)],
        };
        let pixels: Vec<_> = samples.chunks_exact(channels).map(pixel).collect();
        let is_whole = pixels.len() == size[0] * size[1];
        is_whole.then_some(Self { size, pixels }).ok_or("it is damaged".into())
    }

    pub fn from_fn(size: [usize; 2], pixel: impl Fn([usize; 2]) -> [u8; 4]) -> Self {
        let places = (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| [x, y]));
        Self { size, pixels: places.map(pixel).collect() }
    }

    /// White and grey squares, 16 by 16 pixels in all.
    pub fn checkerboard(grey: u8) -> Self {
        let is_white = |[x, y]: [usize; 2]| (x < 8) == (y < 8);
        Self::from_fn([16; 2], |at| if is_white(at) { [255; 4] } else { [grey, grey, grey, 255] })
    }

    /// Squares that grow redder with u and greener with v.
    pub fn uv_test() -> Self {
        Self::from_fn([256; 2], |[x, y]| {
            [x as u8 | 31, !(y as u8) | 31, if (x ^ y) & 32 == 0 { 64 } else { 192 }, 255]
        })
    }

    pub fn is_opaque(&self) -> bool {
        self.pixels.iter().all(|pixel| pixel[3] == u8::MAX)
    }

    /// The pixel that would be at this place if the image were stretched to `size`.
    pub fn at(&self, [x, y]: [usize; 2], size: [usize; 2]) -> [u8; 4] {
        self.pixels[y * self.size[1] / size[1] * self.size[0] + x * self.size[0] / size[0]]
    }

    pub fn to_png(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(ColorType::Rgba);
        encoder.set_depth(BitDepth::Eight);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()))
            .expect("an image has as many pixels as its size says");
        bytes
    }
}

fn png_samples(bytes: &[u8]) -> Option<(Vec<u8>, usize)> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().ok()?;
    let mut samples = vec![0; reader.output_buffer_size()?];
    let channels = reader.next_frame(&mut samples).ok()?.color_type.samples();
    Some((samples, channels))
}

fn jpeg_samples(bytes: &[u8]) -> Option<(Vec<u8>, usize)> {
    // Without vector instructions, the pixels are the same on every machine.
    let options = DecoderOptions::new_safe().jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
    let samples = decoder.decode().ok()?;
    Some((samples, decoder.output_colorspace()?.num_components()))
}
