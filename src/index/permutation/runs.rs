//! The ranks of 64 ids, coded by their runs and gaps.
//!
//! Siblings are numbered in name order, so most ranks are the one before plus one, or plus a little. Each has one of
//! four *forms*: the next number, which takes no field; a small gap upwards; a gap either way; or the whole rank.
//! The first of a block is always whole.

use crate::index::{
    bits::{BitWriter, low_bits, ones, peek},
    blocks::SLACK,
    layout::field,
};

pub(super) const BLOCK: usize = 64;

/// A block that is one run is only its first rank.
const RUN_BYTES: usize = 4;
/// Any other starts with the widths of its two kinds of gap, and two bits for the form of each rank.
const HEADER_BYTES: usize = 18;

/// How a rank is written.
const NEXT: usize = 0;
const SMALL_GAP: usize = 1;
const SIGNED_GAP: usize = 2;
const WHOLE: usize = 3;

/// One block, with what each form of rank means in it.
pub(super) struct RankBlock<'a> {
    /// Bit `i` of these is the low and the high bit of the form of rank `i`.
    low: u64,
    high: u64,
    widths: [u32; 4],
    /// What to add to the field, besides the rank before.
    biases: [u32; 4],
    fields: &'a [u8],
}

impl<'a> RankBlock<'a> {
    /// Takes a block with its slack. Gives `None` if it is malformed.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], whole_width: u32) -> Option<Self> {
        if bytes.len() == RUN_BYTES + SLACK {
            return Some(Self {
                low: 1,
                high: 1,
                widths: [0, 0, 0, 32],
                biases: [1, 0, 0, 0],
                fields: bytes,
            });
        }
        let (header, fields) = bytes.split_first_chunk::<HEADER_BYTES>()?;
        let small = u32::from(header[0]);
        let signed = u32::from(header[1]);
        let [low, high]: [u64; 2] = field(header, 2);
        if small.max(signed) > 32 || low & high & 1 == 0 {
            return None;
        }
        let biases = [1, 2, ((1u64 << signed) as i64 / -2) as u32, 0];
        Some(Self { low, high, widths: [0, small, signed, whole_width], biases, fields })
    }

    #[inline(always)]
    fn form(&self, place: u32) -> usize {
        (self.low >> place & 1 | (self.high >> place & 1) << 1) as usize
    }

    /// Reads the field at `bit`, with its bias, and moves past it.
    #[inline(always)]
    fn take(&self, form: usize, bit: &mut usize) -> u32 {
        let value = peek(self.fields, *bit) & low_bits(self.widths[form]);
        *bit += self.widths[form] as usize;
        (value as u32).wrapping_add(self.biases[form])
    }

    /// One rank: the last whole one before it, and the gaps since.
    #[inline(always)]
    pub fn get(&self, place: u32) -> u32 {
        let up_to_place = u64::MAX >> (63 - place);
        let anchor = (self.low & self.high & up_to_place | 1).ilog2();
        let width_before =
            |forms: u64, form: usize| (forms & low_bits(anchor)).count_ones() * self.widths[form];
        let mut bit = (width_before(self.low & !self.high, SMALL_GAP)
            + width_before(self.high & !self.low, SIGNED_GAP)
            + width_before(self.low & self.high, WHOLE)) as usize;
        let mut gaps = (self.low ^ self.high) & up_to_place & !low_bits(anchor);
        let mut rank = self.take(WHOLE, &mut bit).wrapping_add(place - anchor - gaps.count_ones());
        while gaps != 0 {
            let form = SMALL_GAP + (self.high >> gaps.trailing_zeros() & 1) as usize;
            rank = rank.wrapping_add(self.take(form, &mut bit));
            gaps &= gaps - 1;
        }
        rank
    }

    #[inline(always)]
    pub fn decode(&self, ranks: &mut [u32; BLOCK]) {
        let mut bit = 0;
        let mut previous = 0u32;
        for (place, rank) in (0..).zip(ranks) {
            let form = self.form(place);
            let base = std::hint::select_unpredictable(form == WHOLE, 0, previous);
            previous = base.wrapping_add(self.take(form, &mut bit));
            *rank = previous;
        }
    }
}

/// The bits that a gap needs in each form.
#[derive(Clone, Copy)]
struct Needs {
    small: u32,
    signed: u32,
}

impl Needs {
    fn of(gap: i64) -> Self {
        let bits = |value: i64| 64 - value.leading_zeros();
        Self { small: if gap >= 2 { bits(gap - 2) } else { u32::MAX }, signed: 1 + bits(gap ^ gap >> 63) }
    }
}

/// Appends the block of up to 64 ranks.
#[inline(always)]
pub(super) fn encode(ranks: &[u32], whole_width: u32, out: &mut Vec<u8>) {
    debug_assert!((1..=BLOCK).contains(&ranks.len()));
    let gap = |place: usize| i64::from(ranks[place]) - i64::from(ranks[place - 1]);
    if (1..ranks.len()).all(|place| gap(place) == 1) {
        return out.extend_from_slice(&ranks[0].to_le_bytes());
    }
    let gaps = (1..ranks.len()).map(gap).filter(|&gap| gap != 1);
    let widths = best_widths(gaps.map(Needs::of), whole_width);
    let form = |place: usize| match (place > 0).then(|| gap(place)) {
        Some(1) => NEXT,
        Some(gap) if Needs::of(gap).small <= widths.small => SMALL_GAP,
        Some(gap) if Needs::of(gap).signed <= widths.signed => SIGNED_GAP,
        _ => WHOLE,
    };
    let start = out.len();
    out.resize(start + HEADER_BYTES, 0);
    let mut low = 0u64;
    let mut high = 0u64;
    let mut fields = BitWriter::new(out);
    for (place, &rank) in ranks.iter().enumerate() {
        let form = form(place);
        low |= (form as u64 & 1) << place;
        high |= (form as u64 >> 1) << place;
        match form {
            NEXT => {}
            SMALL_GAP => fields.put(gap(place) as u64 - 2, widths.small),
            SIGNED_GAP => fields.put((gap(place) + (1 << widths.signed) / 2) as u64, widths.signed),
            _ => fields.put(rank.into(), whole_width),
        }
    }
    fields.finish();
    out[start..start + 2].copy_from_slice(&[widths.small as u8, widths.signed as u8]);
    out[start + 2..start + HEADER_BYTES].copy_from_slice(bytemuck::bytes_of(&[low, high]));
}

/// The widths of the two forms of gap that make the block shortest.
#[inline(always)]
fn best_widths(gaps: impl Iterator<Item = Needs>, whole_width: u32) -> Needs {
    // Bit `i` of each tells that gap `i` fits that width.
    let mut fits_small = [0u64; 33];
    let mut fits_signed = [0u64; 33];
    let mut small_widths = 1u64;
    let mut signed_widths = 1u64;
    for (place, needs) in gaps.enumerate() {
        if needs.small < whole_width {
            fits_small[needs.small as usize] |= 1 << place;
            small_widths |= 1 << needs.small;
        }
        if needs.signed < whole_width {
            fits_signed[needs.signed as usize] |= 1 << place;
            signed_widths |= 1 << needs.signed;
        }
    }
    for width in 1..33 {
        fits_small[width] |= fits_small[width - 1];
        fits_signed[width] |= fits_signed[width - 1];
    }
    let mut best = Needs { small: 0, signed: 0 };
    let mut most_saved = 0;
    for small in ones(small_widths) {
        let as_small = fits_small[small as usize];
        for signed in ones(signed_widths) {
            let as_signed = fits_signed[signed as usize] & !as_small;
            let saved = as_small.count_ones() * (whole_width - small)
                + as_signed.count_ones() * (whole_width - signed);
            if saved > most_saved {
                best = Needs { small, signed };
                most_saved = saved;
            }
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_gives_back_its_ranks_one_by_one_and_all_at_once() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let width = rng.u32(1..=32);
            let breaks = [0, 2, 30, 100][rng.usize(..4)];
            let mut rank = rng.u32(..);
            let mut next = || {
                let jump = if rng.u8(..100) < breaks { rng.i32(..) >> rng.u32(..32) } else { 1 };
                rank = rank.wrapping_add_signed(jump) & low_bits(width) as u32;
                rank
            };
            let ranks: Vec<u32> = (0..[1, 2, 63, 64][width as usize % 4]).map(|_| next()).collect();
            let mut bytes = Vec::new();
            encode(&ranks, width, &mut bytes);
            bytes.extend([0xff; SLACK]);
            let block = RankBlock::new(&bytes, width).unwrap();
            let mut all = [0; BLOCK];
            block.decode(&mut all);
            assert_eq!(all[..ranks.len()], ranks);
            assert!((0..ranks.len()).all(|place| block.get(place as u32) == ranks[place]));
        }
    }
}
