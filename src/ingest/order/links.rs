//! Edges as the links of a hierarchy.

use std::ops::Range;

use crate::{error::Result, ingest::edges::Edges};

/// Some labels' edges, read as links from child to parent.
pub(super) struct Links<'a> {
    pub edges: &'a Edges<'a>,
    pub labels: Range<u32>,
    pub subject_is_child: bool,
}

impl Links<'_> {
    /// Visits each child and parent once, even if several graphs have the edge. Loops are left out.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        let mut previous = [0; 2];
        self.edges.pairs(self.labels.clone()).for_each(|pair @ [subject, object]: [u32; 2]| {
            if std::mem::replace(&mut previous, pair) != pair && subject != object {
                let (child, parent) =
                    if self.subject_is_child { (subject, object) } else { (object, subject) };
                visit(child, parent);
            }
            Ok(())
        })
    }
}
