//! Iteration over a bitmap.

/// The positions of the ones in a bitmap, ascending.
#[inline(always)]
pub(super) fn ones(words: &[u64]) -> Ones<'_> {
    Ones { words: words.iter(), word: 0, base: 0u32.wrapping_sub(64) }
}

pub(super) struct Ones<'a> {
    words: std::slice::Iter<'a, u64>,
    word: u64,
    base: u32,
}

impl Iterator for Ones<'_> {
    type Item = u32;

    #[inline(always)]
    fn next(&mut self) -> Option<u32> {
        while self.word == 0 {
            self.word = *self.words.next()?;
            self.base = self.base.wrapping_add(64);
        }
        let position = self.base + self.word.trailing_zeros();
        self.word &= self.word - 1;
        Some(position)
    }
}
