//! Conversions between hexadecimal, RGB and HSV colours. Hues are in degrees, all else from 0 to 1.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::formulas::HexColor;
use graftal_core::graph::Type::{Float, Text};
use graftal_core::graph::Value;

use super::Function;
use super::host::{number, plain, pure, string, text};
use crate::cga::compile::{Arguments, Typed};

pub const FUNCTIONS: &[Function] = &[
    Function::new("colorRGBToHex", &["red, green, blue"], |given| to_hex(given, |rgb| rgb)),
    Function::new("colorRGBOToHex", &["red, green, blue, opacity"], |given| {
        to_hex(given, |rgb| rgb)
    }),
    Function::new("colorHSVToHex", &["hue, saturation, value"], |given| to_hex(given, from_hsv)),
    Function::new("colorHSVOToHex", &["hue, saturation, value, opacity"], |given| {
        to_hex(given, from_hsv)
    }),
    Function::new("colorHexToR", &["hex"], |given| from_hex(given, |color| color[0])),
    Function::new("colorHexToG", &["hex"], |given| from_hex(given, |color| color[1])),
    Function::new("colorHexToB", &["hex"], |given| from_hex(given, |color| color[2])),
    Function::new("colorHexToO", &["hex"], |given| from_hex(given, |color| color[3])),
    Function::new("colorHexToH", &["hex"], |given| from_hex(given, |color| to_hsv(color)[0])),
    Function::new("colorHexToS", &["hex"], |given| from_hex(given, |color| to_hsv(color)[1])),
    Function::new("colorHexToV", &["hex"], |given| from_hex(given, |color| to_hsv(color)[2])),
    Function::new("colorRamp", &["gradient, value"], ramp),
];

/// The two ends of each, in HSV.
const RAMPS: [(&str, [[f32; 3]; 2]); 7] = [
    ("whiteToBlack", [[0.0, 0.0, 1.0], [0.0, 0.0, 0.0]]),
    ("greenToRed", [[120.0, 1.0, 1.0], [0.0, 1.0, 1.0]]),
    ("yellowToRed", [[60.0, 1.0, 1.0], [0.0, 1.0, 1.0]]),
    ("redToBlue", [[0.0, 1.0, 1.0], [240.0, 1.0, 1.0]]),
    ("orangeToBlue", [[30.0, 1.0, 1.0], [240.0, 1.0, 1.0]]),
    ("brownToBlue", [[30.0, 0.7, 0.6], [240.0, 1.0, 1.0]]),
    ("spectrum", [[0.0, 1.0, 1.0], [300.0, 1.0, 1.0]]),
];

pub fn hex(channels: impl IntoIterator<Item = f32>) -> Value {
    let digits = |level: f32| format!("{:02X}", (level * 255.0 + 0.5) as u8);
    string(format!("#{}", channels.into_iter().map(digits).collect::<String>()))
}

fn to_hex(given: &mut Arguments, to_rgb: fn([f32; 3]) -> [f32; 3]) -> Typed {
    let parameters = vec![Float; given.rest().len()];
    plain(given, &parameters, Text, move |given| {
        let rgb = to_rgb([0, 1, 2].map(|which| number(&given[which])));
        hex(rgb.into_iter().chain(given.get(3).map(number)))
    })
}

fn from_hex(given: &mut Arguments, part: fn([f32; 4]) -> f32) -> Typed {
    plain(given, &[Text], Float, move |hex| {
        let bytes = HexColor::parse(text(&hex[0])).channels.0.to_le_bytes();
        part(bytes.map(|byte| f32::from(byte) / 255.0)).into()
    })
}

fn from_hsv([hue, saturation, value]: [f32; 3]) -> [f32; 3] {
    let saturation = saturation.clamp(0.0, 1.0);
    let value = value.clamp(0.0, 1.0);
    [5.0, 3.0, 1.0].map(|shift: f32| {
        let sector = (shift + hue / 60.0).rem_euclid(6.0);
        value * (1.0 - saturation * sector.min(4.0 - sector).clamp(0.0, 1.0))
    })
}

fn to_hsv([red, green, blue, _]: [f32; 4]) -> [f32; 3] {
    let value = red.max(green).max(blue);
    let chroma = value - red.min(green).min(blue);
    let sector = if chroma == 0.0 {
        return [0.0, 0.0, value];
    } else if value == red {
        (green - blue) / chroma
    } else if value == green {
        (blue - red) / chroma + 2.0
    } else {
        (red - green) / chroma + 4.0
    };
    [sector.rem_euclid(6.0) * 60.0, chroma / value, value]
}

fn ramp(given: &mut Arguments) -> Typed {
    let find = |name: &Value| RAMPS.into_iter().find(|(known, _)| *known == text(name));
    let arguments = given.typed(&[Text, Float]);
    if let Some(name) = arguments[0].constant().filter(|name| find(name).is_none()) {
        let warning = Diagnostic::warning(format!("there is no gradient `{name}`, so it is grey"));
        let names = RAMPS.map(|(name, _)| name).join(", ");
        given.compiler.report(warning.at(given.span).hint(format!("the gradients are: {names}")));
    }
    pure("colorRamp", arguments, Text, move |given| {
        let [from, to] = find(&given[0]).unwrap_or(RAMPS[0]).1;
        let share = number(&given[1]);
        let mix = |part: usize| from[part] + (to[part] - from[part]) * share.clamp(0.0, 1.0);
        hex(from_hsv([0, 1, 2].map(mix)))
    })
}
