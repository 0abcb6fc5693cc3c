//! Reading the edges of an index back in.

use super::origin::Origin;
use crate::{
    error::Result,
    index::{Entry, Graph, NameKind, Role},
    ingest::collector::{Collector, NameRef},
    matrix::k2::Cells,
};

pub(super) fn read(
    graph: &Graph,
    part: &Entry,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
) -> Result<()> {
    let [mut label, mut graph_name, mut subject, mut object] = [(); 4].map(|()| Vec::new());
    let names = Names { graph, origin };
    let label = names.get(Role::Label, part.label, &mut label)?;
    let graph_name = part.named_graph().map(|id| names.get(Role::Graph, id, &mut graph_name)).transpose()?;
    for (row, column) in Cells::all(graph.load_part(part)?.root()) {
        let ends = (names.get(Role::Node, row, &mut subject)?, names.get(Role::Node, column, &mut object)?);
        collector.add([ends.0, label, ends.1], graph_name)?;
    }
    Ok(())
}

struct Names<'a> {
    graph: &'a Graph,
    origin: &'a Origin,
}

impl Names<'_> {
    fn get<'b>(&self, role: Role, id: u32, text: &'b mut Vec<u8>) -> Result<NameRef<'b>> {
        text.clear();
        let kind = self.graph.append_text(role, id, text)?;
        if kind == NameKind::Blank {
            text.splice(..0, self.origin.blank_prefix.bytes());
        }
        Ok((kind, str::from_utf8(text).map_err(|_| self.graph.damaged_names(role))?.as_bytes()))
    }
}
