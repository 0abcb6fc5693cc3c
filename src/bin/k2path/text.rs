//! Small text files that people write by hand: queries and lists of names.

use std::{fs, io, path::Path};

use crate::failure::{Failure, Outcome, advice_on};

/// Reads UTF-8, or UTF-16 with a byte-order mark; `-` is standard input.
pub fn read(path: &Path) -> Outcome<String> {
    let mut bytes = Vec::new();
    let read = match path.as_os_str() == "-" {
        true => io::Read::read_to_end(&mut io::stdin(), &mut bytes).map(drop),
        false => fs::read(path).map(|contents| bytes = contents),
    };
    read.map_err(|error| {
        Failure::Message(format!("cannot read {}: {error}{}", path.display(), advice_on(&error)))
    })?;
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    match text
        .lines()
        .position(|line| line.contains('\0') || (malformed && line.contains(char::REPLACEMENT_CHARACTER)))
    {
        Some(line) => Err(Failure::Message(format!(
            "{}:{}: this is not UTF-8 text; save the file as UTF-8",
            path.display(),
            line + 1
        ))),
        None if text.contains('\n') => Ok(text.into_owned()),
        None => Ok(text.replace('\r', "\n")),
    }
}

/// Makes text from a file or a graph safe to show on a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
