//! The drawing that a caller fills.

use super::{
    element::Element,
    fold::{Folded, fold},
    given::{Edge, Node},
    layers::Layers,
    order::reduce_crossings,
    shapes::{self, Flow},
};
use crate::error::{Error, Result};

/// A drawing runs sideways only if it can then be this many times as large in its window.
const SIDEWAYS_GAIN: f64 = 1.2;

/// A small graph, to be drawn in layers as the server's page draws it.
///
/// Many nodes with the same edges, or a long run of nodes in a row, are folded into one box. At most 150 boxes
/// and 450 arrows are drawn, those that were added first, and a caption says what is left out.
///
/// ```
/// let mut drawing = k2path::Drawing::new();
/// let cat = drawing.add_marked_node("cat", "Q146");
/// let mammal = drawing.add_node("<mammal>", "");
/// drawing.add_edge(cat, "is_a", mammal)?;
/// assert!(drawing.to_svg().contains("&lt;mammal&gt;"));
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Drawing {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

/// The room that a drawing should suit.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub width: f64,
    pub height: f64,
    /// Whether arrows point up, and not down, unless they run sideways.
    pub is_upward: bool,
}

pub(crate) struct Drawn {
    pub svg: Element,
    /// The nodes of each box. A box's element has its index as `data-box`.
    #[cfg_attr(not(feature = "server"), allow(dead_code))]
    pub boxes: Vec<Vec<usize>>,
    /// Whether the cap left anything out.
    #[cfg_attr(not(feature = "server"), allow(dead_code))]
    pub is_cut: bool,
}

impl Drawing {
    /// An empty drawing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a node and gives its number. The note, which may be empty, goes under the title.
    pub fn add_node(&mut self, title: impl Into<String>, note: impl Into<String>) -> usize {
        self.nodes.push(Node { title: title.into(), note: note.into(), is_marked: false, opens_fold: false });
        self.nodes.len() - 1
    }

    /// Adds a node that stands out and is never folded, such as an end of a path.
    pub fn add_marked_node(&mut self, title: impl Into<String>, note: impl Into<String>) -> usize {
        let node = self.add_node(title, note);
        self.nodes[node].is_marked = true;
        node
    }

    /// Adds an edge between the nodes with these numbers.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if no node has one of the numbers.
    pub fn add_edge(&mut self, from: usize, label: impl Into<String>, to: usize) -> Result<()> {
        self.add_edge_with_value(from, label.into(), to, String::new())
    }

    pub(crate) fn add_edge_with_value(
        &mut self,
        from: usize,
        label: String,
        to: usize,
        value: String,
    ) -> Result<()> {
        if from.max(to) >= self.nodes.len() {
            return Err(Error::Invalid(format!("the drawing has no node {}", from.max(to))));
        }
        self.edges.push(Edge { from, to, label, value });
        Ok(())
    }

    /// Takes the first few nodes out of the fold that starts with this node, if there is one.
    #[cfg(any(feature = "server", test))]
    pub(crate) fn open_fold(&mut self, first: usize) {
        self.nodes[first].opens_fold = true;
    }

    /// The drawing as an `svg` element. Its lines and text take the colour of the text around it, so it suits a
    /// light or a dark page. Every name is escaped.
    pub fn to_svg(&self) -> String {
        self.draw(Window { width: 900.0, height: 500.0, is_upward: false }).svg.to_string()
    }

    pub(crate) fn draw(&self, window: Window) -> Drawn {
        let folded = fold(&self.nodes, &self.edges);
        let mut layers = Layers::of(&folded);
        reduce_crossings(&mut layers);
        let upright = shapes::draw(&folded, &layers, if window.is_upward { Flow::Up } else { Flow::Down });
        let sideways = shapes::draw(&folded, &layers, Flow::Right);
        let scale =
            |sheet: &shapes::Sheet| (window.width / sheet.width).min(window.height / sheet.height).min(1.0);
        let best = if scale(&sideways) > SIDEWAYS_GAIN * scale(&upright) { sideways } else { upright };
        let Folded { boxes, is_cut, .. } = folded;
        Drawn { svg: best.svg, boxes: boxes.into_iter().map(|drawn| drawn.members).collect(), is_cut }
    }
}
