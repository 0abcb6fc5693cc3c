//! A name as an edit of the name before it: drop some bytes from the end, and append others.

use std::cmp::Ordering;

use super::text::{STEP, Text};

/// A count this large fills its half of the first byte, and goes on in a varint.
const ESCAPE: usize = 15;

pub(super) fn encode(previous: &[u8], name: &[u8], out: &mut Vec<u8>) {
    let shared = shared_prefix(previous, name);
    let (dropped, suffix) = (previous.len() - shared, &name[shared..]);
    out.push((dropped.min(ESCAPE) << 4 | suffix.len().min(ESCAPE)) as u8);
    for mut rest in [dropped, suffix.len()].into_iter().filter_map(|count| count.checked_sub(ESCAPE)) {
        while rest >= 128 {
            out.push(rest as u8 | 128);
            rest >>= 7;
        }
        out.push(rest as u8);
    }
    out.extend_from_slice(suffix);
}

/// Applies the next entry to the name before it. Gives `None` if it is malformed.
#[inline(always)]
pub(super) fn decode(entries: &mut &[u8], name: &mut Text) -> Option<()> {
    let (dropped, added) = counts(entries)?;
    let kept = name.len.checked_sub(dropped)?;
    match entries.first_chunk() {
        Some(step) if added <= STEP => name.write_step(kept, step),
        _ => name.write(kept, entries.get(..added)?),
    }
    name.len = kept + added;
    *entries = &entries[added..];
    Some(())
}

/// A text as one number, to compare with short names at once: its first bytes, then its length.
#[derive(Clone, Copy)]
pub(super) struct ShortKey(u128);

impl ShortKey {
    pub fn new(text: &[u8]) -> Self {
        let (mut bytes, len) = ([0; STEP], text.len().min(ESCAPE));
        bytes[..len].copy_from_slice(&text[..len]);
        bytes[ESCAPE] = len as u8;
        Self(u128::from_be_bytes(bytes))
    }

    /// How the first name of a bucket compares with the text; `None` if that name is not short.
    #[inline(always)]
    pub fn compare(self, entries: &[u8]) -> Option<Ordering> {
        let entry = u128::from_be_bytes(*entries.first_chunk()?);
        let len = Some(entry >> 120).filter(|&len| len < ESCAPE as u128)?;
        Some((entry << 8 & !(u128::MAX >> (8 * len)) | len).cmp(&self.0))
    }
}

/// Compares the names of a bucket with one text, in turn, without putting them together.
pub(super) struct Comparer<'a> {
    entries: &'a [u8],
    text: &'a [u8],
    /// The length of the last name, what it shares with the text, and how it compares.
    len: usize,
    shared: usize,
    order: Ordering,
}

impl<'a> Comparer<'a> {
    #[inline(always)]
    pub fn new(entries: &'a [u8], text: &'a [u8]) -> Self {
        Self { entries, text, len: 0, shared: 0, order: Ordering::Less }
    }

    /// How the next name compares with the text; `None` if its entry is malformed.
    #[inline(always)]
    pub fn next(&mut self) -> Option<Ordering> {
        let (dropped, added) = counts(&mut self.entries)?;
        let kept = self.len.checked_sub(dropped)?;
        let suffix = self.entries.split_off(..added)?;
        // If this name keeps the byte at which the last one differed from the text, it compares the same way.
        if kept <= self.shared {
            let more = shared_prefix(suffix, &self.text[kept..]);
            self.shared = kept + more;
            self.order = suffix.get(more).cmp(&self.text.get(self.shared));
        }
        self.len = kept + added;
        Some(self.order)
    }
}

/// The number of bytes at the start that two texts have in common.
#[inline(always)]
pub(crate) fn shared_prefix(left: &[u8], right: &[u8]) -> usize {
    let mut shared = 0;
    for (left, right) in left.as_chunks::<8>().0.iter().zip(right.as_chunks::<8>().0) {
        match u64::from_le_bytes(*left) ^ u64::from_le_bytes(*right) {
            0 => shared += 8,
            differences => return shared + differences.trailing_zeros() as usize / 8,
        }
    }
    shared + left[shared..].iter().zip(&right[shared..]).take_while(|(left, right)| left == right).count()
}

#[inline(always)]
fn counts(entries: &mut &[u8]) -> Option<(usize, usize)> {
    let both = usize::from(*entries.split_off_first()?);
    Some((count(both >> 4, entries)?, count(both & 15, entries)?))
}

#[inline(always)]
fn count(mut value: usize, entries: &mut &[u8]) -> Option<usize> {
    if value < ESCAPE {
        return Some(value);
    }
    for shift in [0, 7, 14, 21] {
        let byte = *entries.split_off_first()?;
        value += usize::from(byte & 127) << shift;
        if byte < 128 {
            return Some(value);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_key_compares_like_the_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let stem = [[0, b'a', 255][rng.usize(..3)]; 20];
            let [name, text] = [(); 2].map(|()| {
                let tail = Vec::from_iter((0..rng.u8(..3)).map(|_| [0, b'a', 255][rng.usize(..3)]));
                [&stem[..rng.usize(..20)], &tail].concat()
            });
            let mut entries = Vec::new();
            encode(&[], &name, &mut entries);
            entries.extend([rng.u8(..); STEP]);
            assert_eq!(
                ShortKey::new(&text).compare(&entries),
                (name.len() < ESCAPE).then(|| name.cmp(&text))
            );
        }
    }
}
