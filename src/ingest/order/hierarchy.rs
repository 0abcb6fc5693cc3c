//! Telling from its shape whether a label is a hierarchy, and which way it points.

use super::{bitset::BitSet, links::Links};
use crate::{error::Result, ingest::edges::Edges, sort::CompactSort};

/// Each hierarchy costs a few passes over the set of all nodes.
const MOST_HIERARCHIES: usize = 16;

/// A hierarchy is flat if it has more children than this for each node in its middle.
const CHILDREN_PER_MIDDLE: u64 = 16;

struct Rating<'a> {
    links: Links<'a>,
    /// Nodes in the middle of the hierarchy, discounted where nodes have many parents. Leaves do not
    /// count, or a flat classification would outweigh the hierarchy of its classes.
    score: f64,
    /// Whether most children have about one parent, and a grandparent.
    is_clear: bool,
    /// Whether nearly all children are leaves, as the instances of classes are.
    is_flat: bool,
}

/// The best hierarchy and the other clear ones, by their scores, except that flat ones come last.
///
/// A node is numbered by the first that has it. A flat classification of everything would leave no nodes
/// for the others, while it costs few bits an edge in any order, as it has few parents.
pub(super) fn find<'a>(edges: &'a Edges<'a>) -> Result<Vec<Links<'a>>> {
    let mut marks =
        Marks { sets: [(); 3].map(|()| BitSet::new(edges.nodes)), parent_of: vec![0; edges.nodes as usize] };
    let mut ratings = Vec::new();
    for label in edges.labels() {
        ratings.extend(marks.rate(Links { edges, labels: label..label + 1, subject_is_child: true })?);
    }
    ratings.compact_sort_by(|a, b| b.score.total_cmp(&a.score));
    let chosen = ratings.into_iter().enumerate().filter(|(place, rating)| *place == 0 || rating.is_clear);
    let mut chosen: Vec<_> = chosen.map(|(_, rating)| rating).take(MOST_HIERARCHIES).collect();
    chosen.compact_sort_by_key(|rating| rating.is_flat);
    Ok(chosen.into_iter().map(|rating| rating.links).collect())
}

/// Scratch space for rating labels. Each label clears only the marks that it set, so rating it takes time in
/// proportion to its edges and not to all nodes.
struct Marks {
    sets: [BitSet; 3],
    parent_of: Vec<u32>,
}

impl Marks {
    fn rate<'a>(&mut self, mut links: Links<'a>) -> Result<Option<Rating<'a>>> {
        let [subjects, objects, middles] = &mut self.sets;
        let (mut edges, mut subject_count, mut object_count, mut is_chained) = (0u64, 0u64, 0u64, false);
        links.for_each(|subject, object| {
            edges += 1;
            subject_count += u64::from(subjects.insert(subject));
            object_count += u64::from(objects.insert(object));
            is_chained |= objects.contains(subject) | subjects.contains(object);
        })?;
        // There are more children than parents. In a tie, as in a chain, ids follow the edges.
        links.subject_is_child = subject_count > object_count;
        let children = if links.subject_is_child { &*subjects } else { &*objects };
        let (mut middle_count, mut grandchildren) = (0u64, 0u64);
        if is_chained {
            let parent_of = &mut self.parent_of;
            links.for_each(|child, parent| parent_of[child as usize] = parent)?;
            links.for_each(|child, parent| {
                // Two nodes that are each other's parent show a symmetric label, and no depth.
                if children.contains(parent)
                    && parent_of[child as usize] == parent
                    && parent_of[parent as usize] != child
                {
                    grandchildren += 1;
                    middle_count += u64::from(middles.insert(parent));
                }
            })?;
        }
        links.for_each(|child, parent| {
            for set in &mut self.sets {
                set.remove(child);
                set.remove(parent);
            }
        })?;
        let child_count = subject_count.max(object_count);
        let score = middle_count as f64 * child_count as f64 / edges as f64;
        let is_clear = edges <= 2 * child_count && 2 * grandchildren >= child_count;
        let is_flat = middle_count * CHILDREN_PER_MIDDLE < child_count;
        Ok((middle_count > 0).then_some(Rating { links, score, is_clear, is_flat }))
    }
}
