//! Fields of any width in a string of bytes, least significant bit first.

/// At least 57 bits, from `bit` on. Within 8 bytes of the end, they are all zero.
#[inline(always)]
pub(super) fn peek(bytes: &[u8], bit: usize) -> u64 {
    bytes.get(bit / 8..bit / 8 + 8).and_then(<[u8]>::as_array).map_or(0, |&word| u64::from_le_bytes(word))
        >> (bit % 8)
}

/// A mask of the lowest bits, of which there are fewer than 64.
#[inline(always)]
pub(super) fn low_bits(count: u32) -> u64 {
    (1 << count) - 1
}

pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    pub position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// Takes up to 56 bits.
    #[inline(always)]
    pub fn take(&mut self, width: u32) -> u64 {
        let value = peek(self.bytes, self.position) & low_bits(width);
        self.position += width as usize;
        value
    }

    /// Takes a number in Elias's gamma code. It is at least 1.
    #[inline(always)]
    pub fn take_gamma(&mut self) -> u64 {
        let width = peek(self.bytes, self.position).trailing_zeros().min(32);
        self.position += width as usize + 1;
        1 << width | self.take(width)
    }
}

/// Appends to a vector. The last byte is padded with zeros.
pub(super) struct BitWriter<'a> {
    bytes: &'a mut Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes, pending: 0, pending_bits: 0 }
    }

    /// Puts up to 32 bits.
    #[inline]
    pub fn put(&mut self, value: u64, width: u32) {
        self.pending |= value << self.pending_bits;
        self.pending_bits += width;
        if self.pending_bits >= 32 {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    pub fn put_gamma(&mut self, value: u32) {
        let width = value.ilog2();
        self.put(1 << width, width + 1);
        self.put(u64::from(value) & low_bits(width), width);
    }

    pub fn finish(self) {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
    }
}

/// The places of the ones in a word, ascending.
#[inline(always)]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let place = (word != 0).then(|| word.trailing_zeros());
        word &= word.wrapping_sub(1);
        place
    })
}
