//! The permutation between node ids and the ranks of their names.
//!
//! Only `rank(id)` is stored. Applying it again and again leads round a cycle, so the id of rank `r` is the
//! element that comes before `r` on its cycle. To keep that walk short, some elements are *marked*, and each has a
//! *shortcut* back to the mark before it. A lookup walks from `r` to the next mark, takes its shortcut, and walks on
//! until it reaches `r` again. This is Munro, Raman, Raman and Rao's representation.
//!
//! Invariant: the marks of a cycle are at most [`STRIDE`] steps apart, and a cycle without marks is no longer than
//! that. So a lookup that takes more steps has met damage.

mod ranks;
mod runs;

pub(crate) use ranks::RankReader;
pub(super) use ranks::Ranks;

use super::{
    blocks::BlockWriter,
    file::IndexFile,
    layout::{Section, Sink, field},
    packed::{Packed, PackedWriter, width_for},
};
use crate::{error::Result, matrix::simd::accelerated};

/// The most steps between marks. A larger stride makes a lookup by name slower, and stores fewer shortcuts.
const STRIDE: usize = 8;
/// The stride is halved where the further shortcuts add at most this part to the rest of the file.
const AFFORDABLE_ONE_IN: u64 = 8;
/// Marks come in 128-bit groups, whose low 32 bits count the marks of the groups before.
const GROUP: u32 = 96;

pub(super) struct Permutation {
    len: u32,
    pub ranks: Ranks,
    shortcuts: Packed,
}

impl Permutation {
    pub fn new(ranks: Ranks, len: u32) -> Self {
        Self { len, ranks, shortcuts: Packed::new(Section::Shortcuts, len.into()) }
    }

    pub fn id_of(&self, file: &IndexFile, rank: u32) -> Result<u32> {
        accelerated(
            #[inline(always)]
            || {
                let ranks = self.ranks.of(file);
                let marks = file.section(Section::Marks);
                let mut at = rank;
                let mut jumped = false;
                for _ in 0..=STRIDE {
                    let mut next = ranks.get(at)?;
                    if next == rank {
                        return Ok(at);
                    }
                    if !jumped {
                        let group: u128 = field(marks.read(u64::from(at / GROUP) * 16, 16)?, 0);
                        let up_to_here = group >> 32 << (127 - at % GROUP);
                        jumped = up_to_here >> 127 == 1;
                        if jumped {
                            let index = (group as u32).saturating_add(up_to_here.count_ones() - 1);
                            next = self.shortcuts.of(file).get_below(index, self.len)?;
                        }
                    }
                    at = next;
                }
                Err(file.malformed(Section::Shortcuts))
            },
        )
    }

    /// Checks that each id is found again from its rank, which also shows that no two share one.
    pub fn verify(&self, file: &IndexFile) -> Result<()> {
        let mut ranks = self.ranks.reader(file);
        for id in 0..self.len {
            if self.id_of(file, ranks.rank(id)?)? != id {
                return Err(file.malformed(Section::Shortcuts));
            }
        }
        Ok(())
    }
}

/// Where the parts of a permutation are written.
pub(crate) struct PermutationWriter<S> {
    pub ranks: BlockWriter<S>,
    pub marks: S,
    pub shortcuts: S,
}

impl<S: Sink> PermutationWriter<S> {
    /// `elements` has the id of each rank, and is inverted in place. `other_bytes` is the size of the other
    /// sections.
    pub fn write(
        &mut self,
        mut elements: Vec<u32>,
        other_bytes: u64,
        check: impl Fn() -> Result<()>,
    ) -> Result<()> {
        let width = width_for(elements.len() as u64);
        let shortcut_bytes = (elements.len() / STRIDE) as u64 * u64::from(width) / 8;
        let stride = if shortcut_bytes * AFFORDABLE_ONE_IN <= other_bytes { STRIDE / 2 } else { STRIDE };
        let mut jumps = invert(&mut elements, stride, check)?;
        jumps.sort_unstable();
        let mut block = Vec::new();
        for ranks in elements.chunks(runs::BLOCK) {
            block.clear();
            accelerated(
                #[inline(always)]
                || runs::encode(ranks, width, &mut block),
            );
            self.ranks.push(&block)?;
        }

        let mut shortcuts = PackedWriter::new(&mut self.shortcuts, width);
        let mut done = 0;
        for index in 0..(elements.len() as u32).div_ceil(GROUP) {
            let mut group = done as u128;
            for jump in jumps[done..].iter().take_while(|jump| jump.from / GROUP == index) {
                group |= 1 << (32 + jump.from % GROUP);
                shortcuts.push(jump.to.into())?;
                done += 1;
            }
            self.marks.put(&group.to_le_bytes())?;
        }
        shortcuts.finish()
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Shortcut {
    from: u32,
    to: u32,
}

/// Inverts a permutation, and returns each mark with its shortcut. Walking forwards before the
/// inversion is walking backwards after it. The stride is a power of two.
fn invert(elements: &mut [u32], stride: usize, check: impl Fn() -> Result<()>) -> Result<Vec<Shortcut>> {
    debug_assert!(stride.is_power_of_two() && stride <= STRIDE);
    let mut visited = vec![0u64; elements.len().div_ceil(64)];
    let mut jumps = Vec::new();
    for start in 0..elements.len() as u32 {
        if visited[start as usize / 64] >> (start % 64) & 1 == 1 {
            continue;
        }
        let (mut previous, mut at, mut mark) = (start, elements[start as usize], start);
        for steps in 1usize.. {
            visited[at as usize / 64] |= 1 << (at % 64);
            let next = std::mem::replace(&mut elements[at as usize], previous);
            // The last mark leads back to the start, unless the cycle was too short to have any.
            let is_mark = if at == start { mark != start } else { steps & (stride - 1) == 0 };
            if is_mark {
                jumps.push(Shortcut { from: mark, to: at });
                mark = at;
                check()?;
            }
            if at == start {
                break;
            }
            (previous, at) = (at, next);
        }
    }
    Ok(jumps)
}
