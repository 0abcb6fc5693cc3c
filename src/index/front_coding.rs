//! A name as an edit of the name before it: drop some bytes from the end, and append others.

/// Readable bytes that must follow the last entry, so that a short suffix is one fixed-size copy.
pub(super) const SLACK: usize = 16;
/// A count this large fills its half of the first byte, and goes on in a varint.
const ESCAPE: usize = 15;

pub(super) fn encode(previous: &[u8], name: &[u8], out: &mut Vec<u8>) {
    let shared = previous.iter().zip(name).take_while(|(a, b)| a == b).count();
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

/// Turns the name in `out[start..]` into the next one, and moves `entries` past that.
/// Gives `None` for a malformed entry.
#[inline(always)]
pub(super) fn decode(entries: &mut &[u8], out: &mut Vec<u8>, start: usize) -> Option<()> {
    let (dropped, len) = counts(entries)?;
    let kept = start + (out.len() - start).checked_sub(dropped)?;
    out.truncate(kept);
    if len <= SLACK {
        out.extend_from_slice(entries.first_chunk::<SLACK>()?);
        out.truncate(kept + len);
    } else {
        out.extend_from_slice(entries.get(..len)?);
    }
    *entries = &entries[len..];
    Some(())
}

/// The name of an entry that follows no other, without copying it.
#[inline(always)]
pub(super) fn first(mut entries: &[u8]) -> Option<&[u8]> {
    let (_, len) = counts(&mut entries)?;
    entries.get(..len)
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
