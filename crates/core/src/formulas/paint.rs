//! Colours: sRGB with 8 bits a channel, red in the low byte and opacity in the high.

use super::Shape;
use crate::arith::{Float, Int, Word};

/// What a text says as a colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HexColor<W = u32> {
    pub channels: Int<W>,
    /// The bits that the text gives; none if it is no colour.
    pub given: Int<W>,
}

impl HexColor {
    /// Reads `#rrggbb` or `#rrggbboo`.
    pub fn parse(text: &str) -> Self {
        let digits = text.trim().strip_prefix('#').unwrap_or_default();
        let value =
            digits.chars().try_fold(0_u32, |value, digit| Some(value << 4 | digit.to_digit(16)?));
        match (value, digits.len()) {
            (Some(value), 6) => {
                Self { channels: Int((value << 8).swap_bytes()), given: Int(0x00ff_ffff) }
            }
            (Some(value), 8) => Self { channels: Int(value.swap_bytes()), given: Int(u32::MAX) },
            _ => Self::default(),
        }
    }

    pub fn is_valid(&self) -> bool {
        self.given.0 != 0
    }
}

impl<W: Word> Shape<W> {
    pub fn paint(&mut self, color: HexColor<W>) {
        self.color = (self.color & (color.given ^ u32::MAX)) | color.channels;
    }

    /// Sets one channel from a number between 0 and 1.
    pub fn paint_channel(&mut self, channel: usize, level: Float<W>) {
        let shift = 8 * channel as u32;
        let byte = (level.clamp(0.0, 1.0) * 255.0 + 0.5).to_int();
        self.paint(HexColor { channels: byte << shift, given: (0xff << shift).into() });
    }
}
