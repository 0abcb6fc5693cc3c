//! From nodes and edges to the boxes and arrows that are drawn.

use std::{cmp::Reverse, collections::BTreeMap};

use super::given::{Edge, Node};
use crate::sort::CompactSort;

pub(super) const MOST_BOXES: usize = 150;
pub(super) const MOST_ARROWS: usize = 450;

/// Of the nodes that have the same edges, this many are drawn beside their fold.
const SHOWN_ALIKE: usize = 3;
/// Of a run of nodes in a row, this many are drawn at each end.
const SHOWN_IN_ROW: usize = 2;
const SMALLEST_FOLD: usize = 5;
/// The nodes that opening a fold takes out of it.
pub(super) const OPENED_AT_ONCE: usize = 10;
/// With more arrows than this, a label that most of them have goes in the caption.
const FEW_ARROWS: usize = 6;

pub(super) struct NodeBox {
    /// One node, or those of a fold.
    pub members: Vec<usize>,
    pub title: String,
    pub note: String,
    pub is_marked: bool,
}

pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
    /// The labels and values of its edges.
    pub text: String,
    /// Whether the same edges lead back too.
    pub is_two_way: bool,
}

pub(super) struct Folded {
    pub boxes: Vec<NodeBox>,
    pub arrows: Vec<Arrow>,
    pub captions: Vec<String>,
    pub is_cut: bool,
}

pub(super) fn fold(nodes: &[Node], edges: &[Edge]) -> Folded {
    let mut boxes = boxes_of(nodes, edges);
    let mut captions = Vec::new();
    // Marked nodes come first, so the cap spares them.
    boxes.compact_sort_by_key(|drawn| (!drawn.is_marked, drawn.members[0]));
    let lost_nodes: usize = boxes.drain(MOST_BOXES.min(boxes.len())..).map(|lost| lost.members.len()).sum();
    let mut box_of = vec![None; nodes.len()];
    for (index, drawn) in boxes.iter().enumerate() {
        drawn.members.iter().for_each(|&node| box_of[node] = Some(index));
    }

    let mut bundles: Vec<Bundle<'_>> = Vec::new();
    let mut bundle_of = BTreeMap::new();
    let mut lost_edges = 0;
    for edge in edges {
        let (Some(from), Some(to)) = (box_of[edge.from], box_of[edge.to]) else {
            lost_edges += 1;
            continue;
        };
        // Such an edge is inside a fold.
        if from == to && edge.from != edge.to {
            continue;
        }
        let index = *bundle_of.entry((from, to)).or_insert(bundles.len());
        if index >= MOST_ARROWS {
            lost_edges += 1;
        } else if index == bundles.len() {
            bundles.push(Bundle { from, to, edges: vec![edge] });
        } else {
            bundles[index].edges.push(edge);
        }
    }
    let common = common_label(&bundles);
    captions.extend(common.map(|label| format!("Arrows with no label: {label}")));
    let is_cut = lost_nodes + lost_edges > 0;
    captions.extend(
        is_cut.then(|| format!("Not drawn: {lost_nodes} of the nodes and {lost_edges} of the edges")),
    );
    Folded { boxes, arrows: arrows_of(&bundles, common), captions, is_cut }
}

fn boxes_of(nodes: &[Node], edges: &[Edge]) -> Vec<NodeBox> {
    let mut incident = vec![Vec::new(); nodes.len()];
    for edge in edges {
        incident[edge.from].push(Incident { other: edge.to, label: &edge.label, is_outgoing: true });
        incident[edge.to].push(Incident { other: edge.from, label: &edge.label, is_outgoing: false });
    }
    let mut alike = BTreeMap::<_, Vec<usize>>::new();
    for (node, own) in incident.iter_mut().enumerate().filter(|&(node, _)| !nodes[node].is_marked) {
        own.compact_sort();
        own.dedup();
        alike.entry(own.clone()).or_default().push(node);
    }

    let mut boxes = Vec::new();
    let mut is_folded = vec![false; nodes.len()];
    let mut add_fold = |mut members: &[usize], is_row: bool| {
        while members.first().is_some_and(|&first| nodes[first].opens_fold) {
            members = &members[OPENED_AT_ONCE.min(members.len())..];
        }
        if members.len() >= SMALLEST_FOLD {
            members.iter().for_each(|&node| is_folded[node] = true);
            let titles = members.iter().take(SMALLEST_FOLD).map(|&node| nodes[node].title.as_str());
            let note = titles.collect::<Vec<_>>().join(if is_row { " › " } else { ", " }) + " …";
            let title = format!("{} more{}", members.len(), if is_row { " in a row" } else { "" });
            boxes.push(NodeBox { members: members.to_vec(), title, note, is_marked: false });
        }
    };
    let mut may_be_in_row = vec![false; nodes.len()];
    for members in alike.values() {
        match members[..] {
            [only] => may_be_in_row[only] = true,
            _ => add_fold(&members[SHOWN_ALIKE.min(members.len())..], false),
        }
    }
    for row in rows(&incident, may_be_in_row).iter().filter(|row| row.len() > 2 * SHOWN_IN_ROW) {
        add_fold(&row[SHOWN_IN_ROW..row.len() - SHOWN_IN_ROW], true);
    }
    for (index, node) in nodes.iter().enumerate().filter(|&(index, _)| !is_folded[index]) {
        let Node { title, note, is_marked, .. } = node.clone();
        boxes.push(NodeBox { members: vec![index], title, note, is_marked });
    }
    boxes
}

/// An edge, as one of its ends sees it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Incident<'a> {
    other: usize,
    label: &'a str,
    is_outgoing: bool,
}

/// The longest runs of free nodes that have exactly two neighbours each. Their edges are sorted.
fn rows(incident: &[Vec<Incident<'_>>], mut is_free: Vec<bool>) -> Vec<Vec<usize>> {
    let two_neighbours = |node: usize| {
        let mut others: Vec<_> = incident[node].iter().map(|edge| edge.other).collect();
        others.dedup();
        <[usize; 2]>::try_from(others).ok().filter(|pair| !pair.contains(&node))
    };
    let pairs: Vec<_> = (0..incident.len()).map(two_neighbours).collect();
    let mut rows = Vec::new();
    for start in 0..incident.len() {
        if pairs[start].is_none() || !std::mem::take(&mut is_free[start]) {
            continue;
        }
        let mut row = vec![start];
        for _ in 0..2 {
            while let Some(next) = pairs[row[row.len() - 1]]
                .and_then(|pair| pair.into_iter().find(|&next| is_free[next] && pairs[next].is_some()))
            {
                is_free[next] = false;
                row.push(next);
            }
            row.reverse();
        }
        rows.push(row);
    }
    rows
}

/// The edges from one box to another.
struct Bundle<'a> {
    from: usize,
    to: usize,
    edges: Vec<&'a Edge>,
}

impl Bundle<'_> {
    fn only_label(&self) -> Option<&str> {
        let first = self.edges[0].label.as_str();
        self.edges.iter().all(|edge| edge.label == first).then_some(first)
    }

    fn text(&self, common: Option<&str>) -> String {
        let is_labelled = common.is_none() || self.only_label() != common;
        // The edges of a fold have too many values to list.
        let has_values = self.edges.len() < SMALLEST_FOLD;
        let mut texts: Vec<_> = (self.edges.iter())
            .map(|edge| {
                let label = if is_labelled { &*edge.label } else { "" };
                format!("{label} {}", if has_values { &*edge.value } else { "" }).trim().to_owned()
            })
            .collect();
        texts.compact_sort();
        texts.dedup();
        texts.join(", ")
    }
}

fn common_label<'a>(bundles: &'a [Bundle<'_>]) -> Option<&'a str> {
    let mut counts = BTreeMap::<_, usize>::new();
    bundles.iter().filter_map(Bundle::only_label).for_each(|label| *counts.entry(label).or_default() += 1);
    let (label, count) = counts.into_iter().min_by_key(|&(_, count)| Reverse(count))?;
    (bundles.len() > FEW_ARROWS && 2 * count > bundles.len()).then_some(label)
}

fn arrows_of(bundles: &[Bundle<'_>], common: Option<&str>) -> Vec<Arrow> {
    let mut arrows: Vec<Arrow> = Vec::new();
    for bundle in bundles {
        let (from, to, text) = (bundle.from, bundle.to, bundle.text(common));
        match arrows.iter_mut().find(|back| (back.from, back.to, &back.text) == (to, from, &text)) {
            Some(back) => back.is_two_way = true,
            None => arrows.push(Arrow { from, to, text, is_two_way: false }),
        }
    }
    arrows
}
