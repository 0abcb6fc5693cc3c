//! Flags and values that mean the same in every command.

use std::time::Duration;

/// The machine's resources that a command may use, for indexing and for querying alike.
#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Resources")]
pub struct Resources {
    /// Threads to work with [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<usize>,
    /// Memory to stay within, such as 512M or 2GiB [default: half of what is allowed]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,
}

fn threads(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|count| (1..=4096).contains(count)).ok_or("give a number from 1 to 4096".into())
}

/// Parses a number of bytes. K, M, G and T are powers of 1024, with or without `B` or `iB`.
pub fn size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(lower.len()));
    let power = match unit {
        "" | "b" => Some(0),
        _ => ["k", "m", "g", "t"].iter().zip(1..).find_map(|(prefix, power)| {
            matches!(unit.strip_prefix(prefix), Some("" | "b" | "ib")).then_some(power)
        }),
    };
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number >= 0.0 => Ok((number * 1024f64.powi(power)) as u64),
        _ => Err("write a size such as 512M or 2GiB".into()),
    }
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("give a positive number of seconds, such as 30 or 0.5".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for (text, bytes) in [("0", 0), ("512M", 512 << 20), ("2GiB", 2 << 30), ("1.5 kb", 1536), ("7B", 7)] {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        for text in ["", "M", "-1G", "5X", "1GiBs", "nan"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
