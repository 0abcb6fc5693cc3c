//! The nodes and edges that are to be drawn.

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub title: String,
    /// A second, smaller line. It may be empty.
    pub note: String,
    /// A marked node stands out, and is never folded.
    pub is_marked: bool,
    /// Whether a fold that starts with this node is to give up its first few.
    pub opens_fold: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: String,
    /// Such as its weight. It may be empty.
    pub value: String,
}
