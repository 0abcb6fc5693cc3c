//! The Matrix Market exchange format.

use std::io::{BufRead, BufWriter, Write};

use super::Matrix;
use crate::error::{Error, Result};

const SOURCE: &str = "Matrix Market input";

/// What the banner line says about the entries.
struct Banner {
    coordinate: bool,
    /// The numbers in an entry's value.
    values: usize,
    /// For a symmetric kind, how far below the diagonal the stored triangle starts.
    mirrored_from: Option<u32>,
}

impl Banner {
    fn parse(line: &str) -> Result<Self, String> {
        let line = line.trim_start_matches('\u{feff}').to_ascii_lowercase();
        let ["%%matrixmarket", "matrix", layout, field, symmetry] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return Err("expected a banner such as `%%MatrixMarket matrix coordinate pattern general`".into());
        };
        let coordinate = layout == "coordinate";
        let values = match field {
            _ if !coordinate && layout != "array" => return Err(format!("unknown layout {layout:?}")),
            "pattern" if coordinate => 0,
            "integer" | "unsigned-integer" | "real" | "double" => 1,
            "complex" => 2,
            _ => return Err(format!("the {layout} layout has no field type {field:?}")),
        };
        let mirrored_from = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(0),
            "skew-symmetric" => Some(1),
            _ => return Err(format!("unknown symmetry {symmetry:?}")),
        };
        Ok(Self { coordinate, values, mirrored_from })
    }
}

/// The state of a file whose size line has been read.
struct Entries {
    shape: (u32, u32),
    left: u64,
    /// The cell that the next entry of an array is for.
    next: (u32, u32),
    cells: Vec<(u32, u32)>,
}

fn number<T: std::str::FromStr>(word: &str, what: &str) -> Result<T, String> {
    word.parse().map_err(|_| format!("{word:?} is not {what}"))
}

impl Entries {
    fn new(banner: &Banner, words: &[&str]) -> Result<Self, String> {
        if words.len() != 2 + usize::from(banner.coordinate) {
            return Err(format!(
                "expected the number of rows and columns{}",
                if banner.coordinate { " and entries" } else { "" }
            ));
        }
        let shape: (u32, u32) =
            (number(words[0], "a size below 2³²")?, number(words[1], "a size below 2³²")?);
        let left = match banner.mirrored_from {
            Some(_) if shape.0 != shape.1 => return Err("a symmetric matrix must be square".into()),
            _ if banner.coordinate => number(words[2], "a number of entries")?,
            Some(offset) => {
                u64::from(shape.0.saturating_sub(offset)) * (u64::from(shape.0) + 1 - u64::from(offset)) / 2
            }
            None => u64::from(shape.0) * u64::from(shape.1),
        };
        Ok(Self { shape, left, next: (banner.mirrored_from.unwrap_or(0), 0), cells: Vec::new() })
    }

    fn add(&mut self, banner: &Banner, words: &[&str]) -> Result<(), String> {
        self.left = self.left.checked_sub(1).ok_or("there are more entries than the size line says")?;
        let indexes = 2 * usize::from(banner.coordinate);
        if words.len() != indexes + banner.values {
            return Err(format!("expected {} numbers, found {}", indexes + banner.values, words.len()));
        }
        let index = |word: &str, size: u32| match number::<u32>(word, "an index")? {
            index if (1..=size).contains(&index) => Ok(index - 1),
            index => Err(format!("index {index} is outside 1 to {size}")),
        };
        let (row, column) = match banner.coordinate {
            true => (index(words[0], self.shape.0)?, index(words[1], self.shape.1)?),
            false => self.next,
        };
        let top_of_next = banner.mirrored_from.map_or(0, |offset| column.saturating_add(1 + offset));
        self.next = if row + 1 < self.shape.0 { (row + 1, column) } else { (top_of_next, column + 1) };
        let values = words[indexes..]
            .iter()
            .map(|word| number::<f64>(word, "a number"))
            .collect::<Result<Vec<_>, _>>()?;
        if values.is_empty() || values.iter().any(|&value| value != 0.0) {
            self.cells.push((row, column));
            self.cells.extend(banner.mirrored_from.map(|_| (column, row)));
        }
        Ok(())
    }
}

impl Matrix {
    /// Reads a Matrix Market file, in coordinate or array layout, of any field type and symmetry.
    /// A cell is set if its value is not zero.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] with the line if the text is malformed, and [`Error::Io`] if reading fails.
    pub fn read_matrix_market(reader: impl BufRead) -> Result<Self> {
        let (mut banner, mut entries, mut line_number) = (None, None::<Entries>, 0);
        let fault =
            |line: u64, cause: String| Error::Input { file: SOURCE.into(), line: Some(line.max(1)), cause };
        for line in reader.split(b'\n') {
            line_number += 1;
            let line = line.map_err(|error| Error::io(SOURCE, error))?;
            let line = String::from_utf8_lossy(&line);
            let words: Vec<_> = line.split_whitespace().collect();
            match (&banner, &mut entries) {
                (None, _) => Banner::parse(&line).map(|parsed| banner = Some(parsed)),
                _ if words.first().is_none_or(|word| word.starts_with('%')) => Ok(()),
                (Some(banner), None) => Entries::new(banner, &words).map(|sized| entries = Some(sized)),
                (Some(banner), Some(entries)) => entries.add(banner, &words),
            }
            .map_err(|cause| fault(line_number, cause))?;
        }
        match entries {
            Some(Entries { shape, left: 0, cells, .. }) => Self::from_cells(shape.0, shape.1, cells),
            Some(Entries { left, .. }) => {
                Err(fault(line_number, format!("the file ends {left} entries short")))
            }
            None => Err(fault(line_number, "the file ends before its size line".into())),
        }
    }

    /// Writes the matrix as `%%MatrixMarket matrix coordinate pattern general`.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails.
    pub fn write_matrix_market(&self, writer: impl Write) -> Result<()> {
        let mut out = BufWriter::new(writer);
        writeln!(
            out,
            "%%MatrixMarket matrix coordinate pattern general\n{} {} {}",
            self.shape.0,
            self.shape.1,
            self.count()
        )
        .and_then(|()| self.cells().try_for_each(|(row, column)| writeln!(out, "{} {}", row + 1, column + 1)))
        .and_then(|()| out.flush())
        .map_err(|error| Error::io("Matrix Market output", error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unsigned_integers_load_as_scipy_writes_them() {
        let text = "%%MatrixMarket matrix coordinate unsigned-integer general\n%\n2 3 2\n1 3 18446744073709551615\n2 1 0\n";
        assert!(Matrix::read_matrix_market(text.as_bytes()).unwrap().cells().eq([(0, 2)]));
    }
}
