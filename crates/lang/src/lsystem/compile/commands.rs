//! What each notation's letters make the turtle do.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::lsystem::turtle::Action::{self, *};
use graftal_core::lsystem::turtle::Command;

use crate::lsystem::Dialect;
use crate::lsystem::syntax::{Module, System};

/// How much of its width a bare `!` leaves in the book's notation: half of the cross-section.
const THINNING: f32 = std::f32::consts::FRAC_1_SQRT_2;

fn scaled(action: Action, factor: f32) -> Command {
    Command { factor, ..Command::new(action) }
}

pub(super) fn command(system: &System, name: &str, parameters: usize) -> Command {
    if system.dialect == Dialect::Fractint {
        return fractint(name, system.style.directions);
    }
    let is_book = system.dialect == Dialect::Book;
    let style = &system.style;
    let widen = |factor: f32, amount: f32| Command { action: ChangeWidth, factor, amount };
    let color_step = style.color_step.unwrap_or(1.0);
    Command::new(match (name, parameters) {
        ("F", _) => DrawCorner,
        ("f", _) => MoveCorner,
        ("G", _) => Draw,
        ("g", _) => Move,
        ("+", _) => Yaw,
        ("&", _) => Pitch,
        ("\\", _) => Roll,
        ("-", _) => return scaled(Yaw, -1.0),
        ("^", _) => return scaled(Pitch, -1.0),
        ("/", _) => return scaled(Roll, -1.0),
        ("|", _) => TurnAround,
        ("$", _) if is_book => Level,
        ("@v", _) => Level,
        ("{", 0) => BeginPolygon,
        ("}", 0) => EndPolygon,
        (".", _) => Corner,
        ("!", 0) if is_book => return widen(THINNING, 0.0),
        ("#", 0) if is_book => return widen(THINNING.recip(), 0.0),
        ("!", 0) => return widen(1.0, -style.width_step),
        ("#", 0) => return widen(1.0, style.width_step),
        ("!" | "#", _) => SetWidth,
        ("'" | ";", 0) => return scaled(ChangeColor, color_step),
        (",", 0) => return scaled(ChangeColor, -color_step),
        ("'" | ";" | ",", _) => SetColor,
        ("@O", _) => Sphere,
        ("@o" | "@c", _) => Disc,
        ("@M", 2..) => MoveTo,
        ("@Di", 1..) => Scale,
        ("_", 1..) => SetElasticity,
        _ => Nothing,
    })
}

fn fractint(name: &str, directions: u32) -> Command {
    Command::new(match name {
        "F" => Draw,
        "G" => Move,
        "D" => DrawAside,
        "M" => MoveAside,
        "+" => Yaw,
        "-" => return scaled(Yaw, -1.0),
        "\\" => TurnAside,
        "/" => return scaled(TurnAside, -1.0),
        "|" if directions.is_multiple_of(2) => TurnAround,
        "|" => return scaled(YawAboutZ, -((directions / 2) as f32)),
        "!" => Roll,
        "@" => Scale,
        "C" => SetColor,
        "<" => ChangeColor,
        ">" => return scaled(ChangeColor, -1.0),
        _ => Nothing,
    })
}

/// The modules at the start of `word` that cpfg's turtle reads as one command, such as `@Gs` or `~a`.
pub(super) fn spelled_command(word: &[Module]) -> Option<&[Module]> {
    let name = |index: usize| word.get(index).map_or("", |module| module.name.as_str());
    let length = match (name(0), name(1), name(2)) {
        (_, "[" | "]", _) => return None,
        ("@", "G" | "T" | "P", third) if third.starts_with(char::is_alphabetic) => 3,
        ("@", "D", "i" | "d") => 3,
        ("@" | "~", ..) => 2,
        _ => return None,
    };
    word.get(..length)
}

/// What there is to say of a command that the turtle does not have.
pub(super) fn not_drawn(system: &System, name: &str, parameters: usize) -> Option<Diagnostic> {
    let what = match name {
        _ if system.dialect == Dialect::Fractint
            || command(system, name, parameters).action != Nothing =>
        {
            return None;
        }
        "{" | "}" | "@#" | "@!" => "generalized cylinders",
        "$" => "sub-L-systems",
        "@L" => "labels",
        "@Tx" => "textures",
        "@S" => "shell commands",
        "@" | "~" => return None,
        _ if name.starts_with("@G") => "generalized cylinders",
        _ if name.starts_with("@T") => "changes of tropism",
        _ if name.starts_with('~') || name.starts_with("@P") => "surfaces",
        _ if name.starts_with('@') => "commands of this kind",
        _ => return None,
    };
    let warning = Diagnostic::warning(format!("`{name}` does nothing: {what} are not supported"));
    Some(warning.hint(match name {
        "$" => "cpfg rolls to the horizontal with `@v`",
        _ => "the derived string is not affected, only the drawing",
    }))
}

/// A colour for each index.
pub(super) fn palette(system: &System) -> Box<[[u8; 4]; 256]> {
    const PLANT: [u32; 8] =
        [0x6b5a32, 0x5f7030, 0x52822f, 0x479432, 0x58a83a, 0x7dbb42, 0xd9b93b, 0xd1603d];
    // The sixteen colours of a PC's screen. Black and white are greys, to show on any background.
    const SCREEN: [u32; 16] = [
        0x404040, 0x0000aa, 0x00aa00, 0x00aaaa, 0xaa0000, 0xaa00aa, 0xaa5500, 0xaaaaaa, 0x555555,
        0x5555ff, 0x55ff55, 0x55ffff, 0xff5555, 0xff55ff, 0xffff55, 0x808080,
    ];
    let built_in: &[u32] = if system.dialect == Dialect::Fractint { &SCREEN } else { &PLANT };
    let own = &system.style.colors;
    Box::new(std::array::from_fn(|index| {
        let [_, built_in @ ..] = built_in[index % built_in.len()].to_be_bytes();
        let [red, green, blue] = if own.is_empty() { built_in } else { own[index % own.len()] };
        [red, green, blue, 255]
    }))
}
