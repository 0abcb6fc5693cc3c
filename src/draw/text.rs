//! Measuring and wrapping text with no font at hand.

/// Fonts whose letters have the widths below.
pub(super) const FONTS: &str = "Helvetica, Arial, 'Liberation Sans', sans-serif";

/// Longer texts are cut, even in a tooltip.
const MOST_LETTERS: usize = 300;

/// The width of a letter as a share of the font's size, rounded up.
fn letter_width(letter: char) -> f64 {
    match letter {
        'i' | 'j' | 'l' | '\'' => 0.23,
        ' ' | '!' | ',' | '.' | '/' | ':' | ';' | 'I' | '[' | '\\' | ']' | 'f' | 't' | '|' => 0.28,
        '(' | ')' | '-' | 'r' | '"' | '`' | '{' | '}' | '*' => 0.38,
        'w' => 0.73,
        'm' | 'M' | '%' => 0.89,
        'W' | '@' | '…' => 1.02,
        'A'..='Z' | '&' => 0.76,
        _ if letter.is_ascii() => 0.57,
        '\u{80}'..='\u{5ff}' if letter.is_lowercase() => 0.7,
        '\u{1f000}'.. | '\u{2600}'..='\u{27bf}' => 1.35,
        _ => 1.05,
    }
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(letter_width).sum::<f64>() * size
}

/// Text that XML can hold: control characters become escapes.
pub(super) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for (count, letter) in text.chars().enumerate() {
        match letter {
            _ if count == MOST_LETTERS => return shown + "…",
            _ if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') => {
                shown.extend(letter.escape_default())
            }
            _ => shown.push(letter),
        }
    }
    shown
}

/// Breaks text into lines of at most `room` pixels. If they are too many, the last ends in an ellipsis.
pub(super) fn wrap(text: &str, size: f64, room: f64, most_lines: usize) -> Vec<String> {
    let text = printable(text);
    let mut rest = text.trim();
    let mut lines = Vec::new();
    while width(rest, size) > room {
        if lines.len() + 1 == most_lines {
            lines.push(format!("{}…", fitting(rest, size, room - size).trim_end()));
            return lines;
        }
        let fits = fitting(rest, size, room);
        let after_break = fits.rfind([' ', '-', '/', '_', ':', ',']).map(|at| at + 1);
        let end = after_break.filter(|&end| end > fits.len() / 3).unwrap_or(fits.len());
        lines.push(rest[..end].trim_end().to_owned());
        rest = rest[end..].trim_start();
    }
    lines.extend((!rest.is_empty()).then(|| rest.to_owned()));
    lines
}

/// The longest start of a text that fits.
fn fitting(text: &str, size: f64, room: f64) -> &str {
    let mut used = 0.0;
    let first_past = text.char_indices().find(|&(_, letter)| {
        used += letter_width(letter) * size;
        used > room
    });
    &text[..first_past.map_or(text.len(), |(at, _)| at)]
}
