//! The drawing that a notebook shows, which is the one of the server's page.

use k2path::Drawing;
use pyo3::prelude::*;

use crate::calls;

/// Draws nodes, each a title, a note and whether it is marked, and edges between their numbers, as SVG.
#[pyfunction]
pub fn draw(
    py: Python<'_>,
    nodes: Vec<(String, String, bool)>,
    edges: Vec<(usize, String, usize)>,
) -> PyResult<String> {
    calls::long(py, move |_| {
        let mut drawing = Drawing::new();
        for (title, note, is_marked) in nodes {
            match is_marked {
                true => drawing.add_marked_node(title, note),
                false => drawing.add_node(title, note),
            };
        }
        edges.into_iter().try_for_each(|(from, label, to)| drawing.add_edge(from, label, to))?;
        Ok(drawing.to_svg())
    })
}
