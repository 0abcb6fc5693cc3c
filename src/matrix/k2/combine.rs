//! Set operations from trees to a tree, and the concatenation of quadrants.

use super::{
    K2Tree, TILE_HEIGHT, View,
    writer::{Signatures, TreeWriter, Written},
};
use crate::{
    control::{Control, Meter, Stoppable},
    matrix::{SetOp, simd::accelerated},
};

/// Applies `op` by recursion on quadrants. Where only one operand has cells, its subtree is
/// skipped or copied in bulk, so the time follows how often the operands alternate.
pub(crate) fn combine(
    op: SetOp,
    operands: [Option<View<'_>>; 2],
    height: u32,
    control: &Control,
) -> Stoppable<K2Tree> {
    let mut writer = TreeWriter::new(height);
    write(op, operands, &mut writer, &mut control.meter())?;
    writer.finish().charged(control)
}

/// Joins four trees of the same height, level by level, as the quadrants of one.
pub(crate) fn concatenate(
    quadrants: [Option<View<'_>>; 4],
    height: u32,
    control: &Control,
) -> Stoppable<K2Tree> {
    let (mut writer, mut meter) = (TreeWriter::new(height), control.meter());
    writer.node(height, |writer, index| write(SetOp::Sum, [quadrants[index], None], writer, &mut meter))?;
    writer.finish().charged(control)
}

fn write(
    op: SetOp,
    [a, b]: [Option<View<'_>>; 2],
    writer: &mut TreeWriter,
    meter: &mut Meter<'_>,
) -> Stoppable<Written> {
    accelerated(
        #[inline(always)]
        || {
            let Some(height) = a.or(b).map(|view| view.height) else { return Ok(Written::Nothing) };
            meter.tick(8)?;
            let uniform =
                |view: Option<View<'_>>| view.map_or(Some(false), |view| view.is_full().then_some(true));
            // If one operand is empty or full, the result is a function of the other. The array says whether a
            // cell is kept where that other lacks it, and where it has it.
            let one_sided = match (uniform(a), uniform(b)) {
                (Some(a), Some(b)) => Some((None, [op.keeps(a, b); 2])),
                (Some(a), None) => Some((b, [op.keeps(a, false), op.keeps(a, true)])),
                (None, Some(b)) => Some((a, [op.keeps(false, b), op.keeps(true, b)])),
                (None, None) => None,
            };
            match one_sided {
                Some((_, [false, false])) => return Ok(Written::Nothing),
                Some((_, [true, true])) => return Ok(writer.full(height)),
                Some((Some(other), [false, true])) if !other.transposed => return Ok(writer.copy(&other)),
                _ => {}
            }
            if height == TILE_HEIGHT {
                return Ok(writer.tile(op.apply(a.map_or(0, |a| a.tile()), b.map_or(0, |b| b.tile()))));
            }
            let (a, b) = (a.map_or([None; 4], |a| a.quadrants()), b.map_or([None; 4], |b| b.quadrants()));
            writer.node(height, |writer, index| match [a[index], b[index]] {
                [None, None] => Ok(Written::Nothing),
                operands => write(op, operands, writer, meter),
            })
        },
    )
}

/// What to do with the next nodes of a level.
#[derive(Clone, Copy, PartialEq)]
enum Action {
    Merge,
    Copy(usize),
    /// Pass over nodes of one operand that lie under a full block of the other.
    Skip(usize),
}

/// The sum of two views that are both stored the way they are read, in one pass over their
/// levels. Consecutive nodes that only one has are copied a word at a time.
pub(crate) fn merge_sum(views: [View<'_>; 2], control: &Control) -> Stoppable<K2Tree> {
    debug_assert_eq!(views[0].height, views[1].height);
    let (mut out, mut meter, mut charge) = (Signatures::default(), control.meter(), control.empty_charge());
    let (mut level, mut below) = (vec![(Action::Merge, 1)], Vec::<(Action, u64)>::new());
    let mut cursors = views.map(|view| view.node);
    accelerated(
        #[inline(always)]
        || -> Stoppable {
            for height in (1..=views[0].height).rev() {
                let next_level = [0, 1].map(|side| views[side].bits.first_child(cursors[side]));
                let mut queue = |action, count| -> Stoppable {
                    match below.last_mut() {
                        _ if height == 1 || count == 0 => {}
                        Some((last, run)) if *last == action => *run += count,
                        _ => charge.reserve(&mut below, 1).map(|()| below.push((action, count)))?,
                    }
                    Ok(())
                };
                for &(action, count) in &level {
                    meter.tick(4 * count as usize)?;
                    if let Action::Copy(side) | Action::Skip(side) = action {
                        let run = cursors[side]..cursors[side] + count;
                        let children = if action == Action::Copy(side) {
                            out.copy(&views[side].bits, &run)
                        } else {
                            let children = views[side].bits.children(&run);
                            children.end - children.start
                        };
                        queue(action, children)?;
                        cursors[side] = run.end;
                        continue;
                    }
                    for _ in 0..count {
                        let (a, b) =
                            (views[0].bits.signature(cursors[0]), views[1].bits.signature(cursors[1]));
                        cursors = [cursors[0] + 1, cursors[1] + 1];
                        if a == 0 || b == 0 {
                            out.push(0, 1);
                            queue(Action::Skip(usize::from(a == 0)), (a | b).count_ones().into())?;
                            continue;
                        }
                        out.push((a | b).into(), 1);
                        let mut quadrants = if height > 1 { a | b } else { 0 };
                        while quadrants != 0 {
                            let bit = quadrants & quadrants.wrapping_neg();
                            queue(
                                if a & b & bit != 0 {
                                    Action::Merge
                                } else {
                                    Action::Copy(usize::from(a & bit == 0))
                                },
                                1,
                            )?;
                            quadrants ^= bit;
                        }
                    }
                }
                std::mem::swap(&mut level, &mut below);
                below.clear();
                cursors = next_level;
            }
            Ok(())
        },
    )?;
    out.into_tree(views[0].height, views.iter().any(|view| view.has_full_blocks)).charged(control)
}
