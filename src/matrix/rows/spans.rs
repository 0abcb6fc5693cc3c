//! Sets of positions as spans or as bitmaps, and their unions.
//!
//! A union takes time for the spans or for the words of its parts, whichever are fewer, and never
//! for their positions. So a set that renumbering did not make contiguous still costs only a bit
//! for each position.

/// A range of positions: its start, and its end.
pub(super) type Span = [u32; 2];

/// More lists of spans than this are sorted together, or drawn in a bitmap, instead of merged in turn.
const MERGED_IN_TURN: usize = 6;

/// Sorting a span costs about what clearing and scanning this many words of a bitmap does.
const WORDS_PER_SORTED_SPAN: u64 = 16;

/// A set is kept as a bitmap if that has fewer than this many words for each span, as merging a span
/// costs several times what a word does. Half as many spans make it spans again.
const WORDS_PER_KEPT_SPAN: usize = 2;

#[derive(Clone, Copy)]
pub(super) enum Form<'a> {
    /// Ascending, and apart.
    Spans(&'a [Span]),
    /// A bit for each position of the width.
    Bits(&'a [u64]),
}

#[derive(Clone, Copy)]
pub(super) struct Set<'a> {
    pub form: Form<'a>,
    pub len: u32,
}

impl<'a> Set<'a> {
    #[inline(always)]
    pub fn of_spans(spans: &'a [Span]) -> Self {
        Self { form: Form::Spans(spans), len: spans.iter().map(|[start, end]| end - start).sum() }
    }

    /// Its spans; none if it is a bitmap.
    #[inline(always)]
    fn spans(&self) -> &'a [Span] {
        if let Form::Spans(spans) = self.form { spans } else { &[] }
    }

    #[inline(always)]
    fn bits(&self) -> Option<&'a [u64]> {
        if let Form::Bits(bits) = self.form { Some(bits) } else { None }
    }

    /// The spans or the words that it takes.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.bits().map_or(self.spans().len(), <[u64]>::len)
    }
}

/// Sorts spans, and joins those that touch.
pub(super) fn coalesce(spans: &mut Vec<Span>) {
    spans.sort_unstable_by_key(|&[start, _]| start);
    spans.dedup_by(|[start, end], [_, earlier_end]| {
        let touches = start <= earlier_end;
        if touches {
            *earlier_end = (*end).max(*earlier_end);
        }
        touches
    });
}

/// Writes the union of two lists of spans, not both empty, to `room`, and gives its length.
#[inline(always)]
fn merge(a: &[Span], b: &[Span], room: &mut [Span]) -> usize {
    debug_assert!([a, b].iter().all(|spans| spans.is_sorted_by(|first, next| first[1] <= next[0])));
    const PAST_ALL: Span = [u32::MAX; 2];
    let mut in_a = 0;
    let mut in_b = 0;
    let mut len = 0;
    let [mut start, _] = *a.first().unwrap_or(&PAST_ALL).min(b.first().unwrap_or(&PAST_ALL));
    let mut end = start;
    // Which list is next, and whether its span touches the last, are both unpredictable.
    for _ in 0..a.len() + b.len() {
        let of_a = *a.get(in_a).unwrap_or(&PAST_ALL);
        let of_b = *b.get(in_b).unwrap_or(&PAST_ALL);
        let takes_a = of_a[0] < of_b[0];
        let [next_start, next_end] = std::hint::select_unpredictable(takes_a, of_a, of_b);
        in_a += usize::from(takes_a);
        in_b += usize::from(!takes_a);
        room[len] = [start, end];
        let is_apart = next_start > end;
        len += usize::from(is_apart);
        start = std::hint::select_unpredictable(is_apart, next_start, start);
        end = end.max(next_end);
    }
    room[len] = [start, end];
    len + 1
}

/// Calls `visit` with the index of each word that a span has bits in, and with those bits.
#[inline(always)]
fn for_each_word([start, end]: Span, mut visit: impl FnMut(usize, u64)) {
    let (first, last) = (start as usize / 64, (end - 1) as usize / 64);
    let (from_start, to_end) = (u64::MAX << (start % 64), u64::MAX >> (63 - (end - 1) % 64));
    if first == last {
        return visit(first, from_start & to_end);
    }
    visit(first, from_start);
    for index in first + 1..last {
        visit(index, u64::MAX);
    }
    visit(last, to_end);
}

/// For each word of a bitmap, the bits that differ from the one before: where spans start or end.
#[inline(always)]
fn edges(bits: &[u64]) -> impl Iterator<Item = u64> {
    let first = bits.first().map(|word| word ^ word << 1);
    first.into_iter().chain(bits.windows(2).map(|pair| pair[1] ^ (pair[1] << 1 | pair[0] >> 63)))
}

/// Replaces `spans` with those of a bitmap, whose last bit must be clear.
#[inline(always)]
fn spans_of_bits(bits: &[u64], spans: &mut Vec<Span>) {
    spans.clear();
    let mut start = None;
    for (index, mut word) in edges(bits).enumerate() {
        while word != 0 {
            let position = 64 * index as u32 + word.trailing_zeros();
            match start.take() {
                Some(start) => spans.push([start, position]),
                None => start = Some(position),
            }
            word &= word - 1;
        }
    }
}

/// Scratch space for unions of sets within one width.
pub(super) struct Uniting {
    /// The words of a bitmap, which has room for one position more than the width.
    words: usize,
    spans: Vec<Span>,
    spare: Vec<Span>,
    bits: Vec<u64>,
    /// All zero between calls.
    marks: Vec<u64>,
}

impl Uniting {
    pub fn new(width: usize) -> Self {
        Self {
            words: width / 64 + 1,
            spans: Vec::new(),
            spare: Vec::new(),
            bits: Vec::new(),
            marks: Vec::new(),
        }
    }

    /// The union of some sets, none of them empty, in the form that is better to keep.
    #[inline(always)]
    pub fn compact(&mut self, parts: &[Set<'_>]) -> Set<'_> {
        if self.unite(parts) {
            if self.spans.len() * WORDS_PER_KEPT_SPAN <= self.words.max(16) {
                return Set::of_spans(&self.spans);
            }
            self.draw(&[]);
        } else if self.span_count() * 2 * WORDS_PER_KEPT_SPAN <= self.words.max(16) {
            spans_of_bits(&self.bits, &mut self.spans);
            return Set::of_spans(&self.spans);
        }
        Set { form: Form::Bits(&self.bits), len: self.bit_count() }
    }

    /// The spans of the union of some sets, none of them empty.
    #[inline(always)]
    pub fn spans(&mut self, parts: &[Set<'_>]) -> &[Span] {
        if !self.unite(parts) {
            spans_of_bits(&self.bits, &mut self.spans);
        }
        &self.spans
    }

    /// The length of the union of some sets, none of them empty.
    #[inline(always)]
    pub fn len(&mut self, parts: &[Set<'_>]) -> u32 {
        let mut bitmaps = parts.iter().filter(|part| part.bits().is_some());
        let base = bitmaps.next();
        let (spans, positions) = Self::span_totals(parts);
        if bitmaps.next().is_some() || positions > 64 * spans {
            return if self.unite(parts) { Set::of_spans(&self.spans).len } else { self.bit_count() };
        }
        // Short spans are marked one by one, which needs no order and no pass over a bitmap.
        self.marks.resize(self.words, 0);
        let (marks, base_bits) = (self.marks.as_mut_slice(), base.and_then(Set::bits).unwrap_or_default());
        let mut len = base.map_or(0, |base| base.len);
        for &span in parts.iter().flat_map(Set::spans) {
            for_each_word(
                span,
                #[inline(always)]
                |index, bits| {
                    len += (bits & !marks[index] & !base_bits.get(index).unwrap_or(&0)).count_ones();
                    marks[index] |= bits;
                },
            );
        }
        if spans > marks.len() as u64 / 8 {
            marks.fill(0);
            return len;
        }
        for &span in parts.iter().flat_map(Set::spans) {
            for_each_word(span, |index, _| marks[index] = 0);
        }
        len
    }

    /// The spans of those parts that are spans, and the positions in them.
    #[inline(always)]
    fn span_totals(parts: &[Set<'_>]) -> (u64, u64) {
        let lists = parts.iter().filter(|part| part.bits().is_none());
        lists.fold((0, 0), |(spans, len), part| (spans + part.size() as u64, len + u64::from(part.len)))
    }

    /// Leaves the union in `spans` and gives true, or else leaves it in `bits`.
    #[inline(always)]
    fn unite(&mut self, parts: &[Set<'_>]) -> bool {
        self.spans.clear();
        let has_bitmap = parts.iter().any(|part| part.bits().is_some());
        if !has_bitmap && parts.len() <= MERGED_IN_TURN {
            for part in parts {
                if self.spans.is_empty() {
                    self.spans.extend_from_slice(part.spans());
                    continue;
                }
                self.spare.resize(self.spans.len() + part.size(), [0; 2]);
                let len = merge(&self.spans, part.spans(), &mut self.spare);
                self.spare.truncate(len);
                std::mem::swap(&mut self.spans, &mut self.spare);
            }
            return true;
        }
        let (spans, positions) = Self::span_totals(parts);
        let drawn_words = positions / 256 + if has_bitmap { 0 } else { self.words as u64 };
        if spans * WORDS_PER_SORTED_SPAN >= drawn_words {
            self.draw(parts);
        } else {
            for part in parts {
                self.spans.extend_from_slice(part.spans());
                // Coalescing on the way keeps the list within a few times the width.
                if self.spans.len() > 128 * self.words {
                    coalesce(&mut self.spans);
                }
            }
            coalesce(&mut self.spans);
            if !has_bitmap {
                return true;
            }
            self.draw(&[]);
        }
        for part in parts {
            for (word, more) in self.bits.iter_mut().zip(part.bits().unwrap_or_default()) {
                *word |= more;
            }
        }
        false
    }

    /// Sets `bits` to the union of `spans` and of the spans of some parts.
    #[inline(always)]
    fn draw(&mut self, parts: &[Set<'_>]) {
        self.bits.clear();
        self.bits.resize(self.words, 0);
        let words = self.bits.as_mut_slice();
        for spans in parts.iter().map(Set::spans).chain([self.spans.as_slice()]) {
            for &span in spans {
                for_each_word(span, |index, bits| words[index] |= bits);
            }
        }
    }

    #[inline(always)]
    fn bit_count(&self) -> u32 {
        let mut count = 0;
        for word in &self.bits {
            count += word.count_ones();
        }
        count
    }

    /// How many spans `bits` has.
    #[inline(always)]
    fn span_count(&self) -> usize {
        let mut starts = (self.bits[0] & !(self.bits[0] << 1)).count_ones();
        for (earlier, word) in self.bits.iter().zip(&self.bits[1..]) {
            starts += (word & !(word << 1 | earlier >> 63)).count_ones();
        }
        starts as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_unite_gives_the_union() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..600 {
            let width = [1, 63, 64, 640, 20_000][rng.usize(..5)];
            let mut expected = vec![false; width as usize];
            let mut uniting = Uniting::new(width as usize);
            let mut kept = Vec::new();
            let (most_spans, longest) = ([2, 20, 900][rng.usize(..3)], [1, 9, width][rng.usize(..3)]);
            for _ in 0..rng.usize(1..12) {
                let span = |rng: &mut fastrand::Rng, start| [start, width.min(start + rng.u32(1..=longest))];
                let starts: Vec<_> = (0..rng.usize(1..most_spans)).map(|_| rng.u32(..width)).collect();
                let mut spans: Vec<_> = starts.into_iter().map(|start| span(&mut rng, start)).collect();
                spans.iter().for_each(|&[start, end]| expected[start as usize..end as usize].fill(true));
                coalesce(&mut spans);
                let set = uniting.compact(&[Set::of_spans(&spans)]);
                kept.push((set.spans().to_vec(), set.bits().map(<[u64]>::to_vec), set.len));
            }
            let parts: Vec<_> = kept
                .iter()
                .map(|(spans, bits, len)| Set {
                    form: bits.as_deref().map_or(Form::Spans(spans), Form::Bits),
                    len: *len,
                })
                .collect();
            let expected: Vec<u32> = (0..width).filter(|&position| expected[position as usize]).collect();
            let spans = uniting.spans(&parts);
            assert!(spans.is_sorted_by(|a, b| a[1] < b[0]));
            assert!(spans.iter().flat_map(|&[start, end]| start..end).eq(expected.iter().copied()));
            let lens = [uniting.len(&parts), uniting.len(&parts), uniting.compact(&parts).len];
            assert_eq!(lens, [expected.len() as u32; 3]);
        }
    }
}
