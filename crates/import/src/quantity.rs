//! Numbers and truths as people type them into maps and spreadsheets.

const FOOT: f64 = 0.3048;
const INCH: f64 = 0.0254;

/// Reads `3.5`, `3,5`, `12.13 m`, `40 ft` or `12'6"`. Lengths come out in metres. The error says
/// what is wrong with the text.
pub fn number(text: &str) -> Result<f64, &'static str> {
    // Nearly all are bare numbers, which need no copy in lower case.
    if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        return text.parse().map_err(|_| "is not a number");
    }
    let text = text.trim().replace('−', "-").to_lowercase();
    let (value, unit) = leading_number(&text)?;
    let metres = match unit.trim_end_matches('.') {
        "" | "m" | "metre" | "metres" | "meter" | "meters" => 1.0,
        "km" => 1000.0,
        "cm" => 0.01,
        "mm" => 0.001,
        "ft" | "feet" | "foot" | "'" | "′" | "’" => FOOT,
        unit if is_inch(unit) => INCH,
        _ => {
            let after_feet = ["'", "′", "’", "ft"].iter().find_map(|feet| unit.strip_prefix(feet));
            return match after_feet.map(|inches| leading_number(inches.trim_start())) {
                Some(Ok((inches, unit))) if is_inch(unit) && inches >= 0.0 => {
                    Ok(value * FOOT + (inches * INCH).copysign(value))
                }
                _ => Err("is not one number with an optional unit of length"),
            };
        }
    };
    Ok(value * metres)
}

fn is_inch(unit: &str) -> bool {
    matches!(unit, "in" | "inch" | "inches" | "\"" | "″" | "”" | "''")
}

fn leading_number(text: &str) -> Result<(f64, &str), &'static str> {
    let end = text.find(|c| !matches!(c, '0'..='9' | '.' | ',' | '+' | '-' | 'e'));
    let (digits, rest) = text.split_at(end.unwrap_or(text.len()));
    if let Some((whole, fraction)) = digits.trim_start_matches(['+', '-']).split_once(',')
        && (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && fraction.len() == 3
    {
        return Err("has a comma that could mark decimals or thousands");
    }
    let value = digits.replace(',', ".").parse().map_err(|_| "is not a number")?;
    Ok((value, rest.trim_start()))
}

pub fn truth(text: &str) -> Result<bool, &'static str> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "1" => Ok(true),
        "false" | "no" | "0" => Ok(false),
        _ => Err("is not true, false, yes, no, 1 or 0"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_come_out_in_metres() {
        let cases = [
            ("3.5", 3.5),
            (" 3,5\u{a0}M ", 3.5),
            ("0,125", 0.125),
            ("12.13 m", 12.13),
            ("−2e1", -20.0),
            ("250cm", 2.5),
            ("100 ft", 30.48),
            ("100'", 30.48),
            ("12'6\"", 3.81),
            ("12 ft 6 in", 3.81),
        ];
        for (text, metres) in cases {
            assert!((number(text).unwrap() - metres).abs() < 1e-12, "{text}");
        }
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for text in ["1,234", "1,234.5", "1 234", "3;4", "3-5", "~12", "5 floors", "nan", "12'6"] {
            assert!(number(text).is_err(), "{text}");
        }
    }
}
