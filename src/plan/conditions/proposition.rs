//! Boolean formulas that are evaluated for 64 candidates at once.

use crate::error::Result;

pub(super) enum Proposition<Atom> {
    Atom(Atom),
    Not(Box<Self>),
    All(Vec<Self>),
    /// With no parts, it never holds.
    Any(Vec<Self>),
}

impl<Atom> Proposition<Atom> {
    /// Returns the bits of `wanted` for which the proposition holds. `test` does the same for an atom, and may set other
    /// bits too.
    pub fn holds(&self, wanted: u64, test: &mut dyn FnMut(&Atom, u64) -> Result<u64>) -> Result<u64> {
        match self {
            _ if wanted == 0 => Ok(0),
            Self::Atom(atom) => Ok(wanted & test(atom, wanted)?),
            Self::Not(part) => Ok(wanted & !part.holds(wanted, test)?),
            Self::All(parts) => parts.iter().try_fold(wanted, |left, part| part.holds(left, test)),
            Self::Any(parts) => {
                parts.iter().try_fold(0, |found, part| Ok(found | part.holds(wanted & !found, test)?))
            }
        }
    }

    pub fn all_atoms(&self, is_so: &impl Fn(&Atom) -> bool) -> bool {
        match self {
            Self::Atom(atom) => is_so(atom),
            Self::Not(part) => part.all_atoms(is_so),
            Self::All(parts) | Self::Any(parts) => parts.iter().all(|part| part.all_atoms(is_so)),
        }
    }
}

/// A mask of the lowest `count` bits, where `count` is at most 64.
#[inline(always)]
pub(super) fn first_bits(count: u64) -> u64 {
    u64::MAX.checked_shr(64 - count as u32).unwrap_or(0)
}
