//! Small graphs drawn in layers, as SVG. It knows nothing of indexes: nodes and edges are given as text.
//!
//! A *node* and an *edge* are what the caller gives. A *box* is what is drawn for one node, or for many that are
//! folded. An *arrow* is what is drawn for the edges from one box to another. The steps are Sugiyama's:
//!
//! | Step | Gives |
//! |---|---|
//! | `fold` | Boxes and arrows, up to a cap that bounds the work of the other steps |
//! | `layers` | A layer for each box, and a *cell* for each box and for each layer that an arrow passes |
//! | `order` | An order of the cells in each layer, with few crossings |
//! | `place` | Coordinates that keep the cells apart and the arrows straight |
//! | `shapes` | The elements of the SVG |

mod drawing;
mod element;
mod fold;
mod given;
mod layers;
mod order;
mod place;
mod shapes;
#[cfg(test)]
mod tests;
mod text;

pub use drawing::Drawing;
#[cfg(feature = "server")]
pub(crate) use {drawing::Window, element::Element};
