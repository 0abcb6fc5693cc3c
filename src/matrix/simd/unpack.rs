//! Unpacking integers of one width: the inner loops of decoding packed lists.
//!
//! Value `i` of width `w` is in bits `i * w..(i + 1) * w` of some bytes, so eight values take `w` bytes.
//! Bytes past the end of the slice read as zero.

use super::Simd;

/// The values of one vector.
pub(crate) const LANES: usize = 8;

/// The 57 or more bits from a bit position on.
#[inline(always)]
pub(crate) fn bits_at(bytes: &[u8], bit: usize) -> u64 {
    let word = bytes.get(bit / 8..bit / 8 + 8).and_then(|word| word.try_into().ok());
    word.map_or_else(|| last_bytes(bytes, bit / 8), u64::from_le_bytes) >> (bit % 8)
}

#[cold]
fn last_bytes(bytes: &[u8], start: usize) -> u64 {
    bytes.iter().skip(start).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// The value of a width up to 32 at a bit position.
#[inline(always)]
pub(crate) fn value_at(bytes: &[u8], bit: usize, width: usize) -> u32 {
    (bits_at(bytes, bit) & ((1 << width) - 1)) as u32
}

impl Simd {
    /// Unpacks eight values from byte `start` on, and adds `base` to each.
    #[inline(always)]
    pub fn unpack(self, bytes: &[u8], start: usize, width: usize, base: u32, out: &mut [u32; LANES]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(bytes) = self.window(bytes, start, width) {
            // SAFETY: `window` gives bytes only at a level that was made after detecting AVX2.
            return unsafe { x86::unpack(bytes, width, base, out) };
        }
        for (lane, value) in out.iter_mut().enumerate() {
            *value = value_at(bytes, 8 * start + lane * width, width).wrapping_add(base);
        }
    }

    /// Unpacks sixteen gaps from byte `start` on, and writes their running sums: each sum is the one
    /// before, which at first is `before`, plus its gap plus 1. Sums wrap around.
    #[inline(always)]
    pub fn add_up(self, bytes: &[u8], start: usize, width: usize, before: u32, out: &mut [u32; 2 * LANES]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(bytes) = self.window(bytes, start, width) {
            // SAFETY: as above.
            return unsafe { x86::add_up(bytes, width, before, out) };
        }
        let mut sum = before;
        for (lane, value) in out.iter_mut().enumerate() {
            sum = sum.wrapping_add(value_at(bytes, 8 * start + lane * width, width)).wrapping_add(1);
            *value = sum;
        }
    }

    /// All the bytes that the vector kernels may load, if those can be used.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn window(self, bytes: &[u8], start: usize, width: usize) -> Option<&[u8; x86::WINDOW]> {
        let is_usable = self.0 >= super::Level::Avx2 && width <= x86::WIDEST;
        bytes.get(start..start + x86::WINDOW).filter(|_| is_usable)?.try_into().ok()
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::LANES;

    /// A value may start at any bit of a byte, and must fit the 32 bits of a lane with that.
    pub const WIDEST: usize = 25;
    pub const WINDOW: usize = 64;

    /// For one width, how to move each value to its lane. The upper four lanes are loaded from byte `width / 2`.
    #[derive(Clone, Copy)]
    struct Placement {
        bytes: [u32; LANES],
        shifts: [u32; LANES],
    }

    static PLACEMENTS: [Placement; WIDEST + 1] = {
        let mut placements = [Placement { bytes: [0; LANES], shifts: [0; LANES] }; WIDEST + 1];
        let mut at = 0;
        while at < LANES * (WIDEST + 1) {
            let (width, lane) = (at / LANES, at % LANES);
            let first_byte = lane * width / 8 - if lane < 4 { 0 } else { width / 2 };
            placements[width].bytes[lane] = 0x0302_0100 + 0x0101_0101 * first_byte as u32;
            placements[width].shifts[lane] = (lane * width % 8) as u32;
            at += 1;
        }
        placements
    };

    #[inline]
    #[target_feature(enable = "avx2")]
    fn values(bytes: &[u8; WINDOW], start: usize, width: usize) -> __m256i {
        let half = |start: usize| bytemuck::pod_read_unaligned::<__m128i>(&bytes[start..start + 16]);
        let placement = &PLACEMENTS[width];
        let loaded = _mm256_set_m128i(half(start + width / 2), half(start));
        let placed = _mm256_shuffle_epi8(loaded, bytemuck::cast(placement.bytes));
        let shifted = _mm256_srlv_epi32(placed, bytemuck::cast(placement.shifts));
        _mm256_and_si256(shifted, _mm256_set1_epi32((1 << width) - 1))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn unpack(bytes: &[u8; WINDOW], width: usize, base: u32, out: &mut [u32; LANES]) {
        *out = bytemuck::cast(_mm256_add_epi32(values(bytes, 0, width), _mm256_set1_epi32(base as i32)));
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn running_sums(gaps: __m256i) -> __m256i {
        let steps = _mm256_add_epi32(gaps, _mm256_set1_epi32(1));
        let pairs = _mm256_add_epi32(steps, _mm256_slli_si256::<4>(steps));
        let halves = _mm256_add_epi32(pairs, _mm256_slli_si256::<8>(pairs));
        let totals = _mm256_shuffle_epi32::<0xff>(halves);
        // The upper half gets the total of the lower, and the lower gets zero.
        _mm256_add_epi32(halves, _mm256_permute2x128_si256::<0x08>(totals, totals))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn add_up(bytes: &[u8; WINDOW], width: usize, before: u32, out: &mut [u32; 2 * LANES]) {
        let first = _mm256_add_epi32(running_sums(values(bytes, 0, width)), _mm256_set1_epi32(before as i32));
        let carry = _mm256_permutevar8x32_epi32(first, _mm256_set1_epi32(7));
        let second = _mm256_add_epi32(running_sums(values(bytes, width, width)), carry);
        *out = bytemuck::cast([first, second]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_unpacks_what_single_bits_say() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (width, len) in (0..=32).flat_map(|width| [(width, 2 * width + 3), (width, 200)]) {
            let bytes: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
            let bit = |at: usize| u32::from(bytes[3 + at / 8] >> (at % 8) & 1);
            let value =
                |index: usize| (0..width).map(|place| bit(index * width + place) << place).sum::<u32>();
            let base = rng.u32(..);
            for (name, simd) in Simd::available() {
                let (mut values, mut sums) = ([0; LANES], [0; 2 * LANES]);
                simd.unpack(&bytes, 3, width, base, &mut values);
                assert_eq!(values, std::array::from_fn(|index| value(index).wrapping_add(base)), "{name}");
                simd.add_up(&bytes, 3, width, base, &mut sums);
                let sum = |last| (0..=last).fold(base, |sum, at| sum.wrapping_add(value(at)).wrapping_add(1));
                assert_eq!(sums, std::array::from_fn(sum), "{name}, width {width}");
            }
        }
    }
}
