//! The sets of characters that XSD's escapes stand for.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

const NAME_START: [(char, char); 16] = [
    (':', ':'),
    ('A', 'Z'),
    ('_', '_'),
    ('a', 'z'),
    ('\u{c0}', '\u{d6}'),
    ('\u{d8}', '\u{f6}'),
    ('\u{f8}', '\u{2ff}'),
    ('\u{370}', '\u{37d}'),
    ('\u{37f}', '\u{1fff}'),
    ('\u{200c}', '\u{200d}'),
    ('\u{2070}', '\u{218f}'),
    ('\u{2c00}', '\u{2fef}'),
    ('\u{3001}', '\u{d7ff}'),
    ('\u{f900}', '\u{fdcf}'),
    ('\u{fdf0}', '\u{fffd}'),
    ('\u{10000}', '\u{effff}'),
];
const NAME_REST: [(char, char); 5] =
    [('-', '.'), ('0', '9'), ('\u{b7}', '\u{b7}'), ('\u{300}', '\u{36f}'), ('\u{203f}', '\u{2040}')];

pub(in crate::sparql::value) fn starts_xml_name(c: char) -> bool {
    NAME_START.iter().any(|&(first, last)| (first..=last).contains(&c))
}

pub(in crate::sparql::value) fn continues_xml_name(c: char) -> bool {
    starts_xml_name(c) || NAME_REST.iter().any(|&(first, last)| (first..=last).contains(&c))
}

pub(super) fn of_ranges(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)))
}

/// The set of `\s`, `\i`, `\c`, `\d` or `\w`, by its letter.
pub(super) fn of_escape(letter: char) -> Option<ClassUnicode> {
    match letter {
        's' => Some(of_ranges(&[('\t', '\n'), ('\r', '\r'), (' ', ' ')])),
        'i' => Some(of_ranges(&NAME_START)),
        'c' => Some(of_ranges(&[&NAME_START[..], &NAME_REST].concat())),
        'd' => from_tables(r"\p{Nd}"),
        'w' => from_tables(r"[^\p{P}\p{Z}\p{C}]"),
        _ => None,
    }
}

/// The set of `\p{name}`: a general category, or `Is` and a block.
pub(super) fn of_property(name: &str) -> Option<ClassUnicode> {
    let Some(block) = name.strip_prefix("Is") else {
        let is_category = name.len() <= 2 && name.bytes().all(|byte| byte.is_ascii_alphabetic());
        return from_tables(&format!(r"\p{{gc={name}}}")).filter(|_| is_category);
    };
    // XSD 1.0 has these under the names of an older Unicode.
    let block = match block {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => "PrivateUseArea",
        block => block,
    };
    let mut code = 0;
    while code <= u32::from(char::MAX) {
        code = match char::from_u32(code).and_then(unicode_blocks::find_unicode_block) {
            Some(found) if found.name().replace(' ', "").eq_ignore_ascii_case(block) => {
                return Some(of_ranges(&[(char::from_u32(found.start())?, char::from_u32(found.end())?)]));
            }
            Some(found) => found.end() + 1,
            // Every block starts at a multiple of this.
            None => code + 16,
        };
    }
    None
}

fn from_tables(class: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(only) => str::from_utf8(&only.0).ok()?.chars().next().map(|c| of_ranges(&[(c, c)])),
        _ => None,
    }
}
