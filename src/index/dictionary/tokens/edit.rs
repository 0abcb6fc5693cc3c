//! A name as an edit of the name before it, written in bytes that tokens can be learned from.
//!
//! An edit is a *step* byte, a *cut* byte, the new text and [`END`]. The cut says how much of the name before is
//! kept, and the step what is added to the byte after that. The step and the end are bytes that UTF-8 never has.
//!
//! | Name before | Name | Step | Cut | New text |
//! |---|---|---|---|---|
//! | `GO:0041` | `GO:0042` | Add 1 | Drop 1 | |
//! | `cell cycle` | `cell death` | None | Keep 5 | `death` |

use crate::index::dictionary::front_coding::shared_prefix;

pub(super) const END: u8 = 0xff;

/// The step byte is this plus what to add to the first byte that differs; with 0, nothing is added.
pub(super) const FIRST_STEP: u8 = 0xf5;
pub(super) const STEPS: u8 = 10;

/// A cut below this is the number of bytes to keep. From here on, it counts the bytes to drop.
pub(super) const FIRST_DROP: u8 = 192;

/// Numbers of any length and prefix differ in their last few bytes, which are counted from the end.
/// Other names are cut at a place that is easier to guess from the start.
const SHORT_DROP: usize = 3;

#[inline(always)]
pub(super) fn is_step(byte: u8) -> bool {
    (FIRST_STEP..END).contains(&byte)
}

/// Appends the edit that makes `name` of the smaller `previous`.
#[inline]
pub(super) fn append(previous: &[u8], name: &[u8], out: &mut Vec<u8>) {
    debug_assert!(previous <= name);
    let shared = shared_prefix(previous, name);
    let dropped = previous.len() - shared;
    let most_kept = usize::from(FIRST_DROP - 1);
    let can_drop = dropped <= usize::from(u8::MAX - FIRST_DROP);
    let (cut, kept) = if shared > 0 && (dropped <= SHORT_DROP || (shared > most_kept && can_drop)) {
        (FIRST_DROP + dropped as u8, shared)
    } else {
        (shared.min(most_kept) as u8, shared.min(most_kept))
    };
    // Only a digit or a last byte gets a step. A step on a word's first letter would keep its token from
    // matching.
    let step = match (previous.get(kept), name.get(kept)) {
        (Some(old), Some(new))
            if name.len() == kept + 1 || (old.is_ascii_digit() && new.is_ascii_digit()) =>
        {
            Some(new - old).filter(|&step| step < STEPS).unwrap_or(0)
        }
        _ => 0,
    };
    out.extend_from_slice(&[FIRST_STEP + step, cut]);
    out.extend_from_slice(&name[kept + usize::from(step > 0)..]);
    out.push(END);
}
