//! Indexes as inputs: knowing one, and reading its edges back in.

use std::{
    fs::{self, File},
    io::Read,
    path::Path,
};

use super::{
    origin::{Origin, Remarks},
    stream::Stream,
    work::{self, Pieces},
};
use crate::{
    error::{Error, Result},
    index::{Entry, Graph, MAGIC, NameKind, Owner, Property, Sink, Storage},
    ingest::{
        collector::Collector,
        formatted::{self, tagged, untagged},
        properties::{Field, Given},
    },
};

/// The names that are decoded at once. It is small beside each thread's share of the memory limit.
const BATCH_BYTES: usize = 4 << 20;

/// Maps a file if it is an index, or is named like one and so should be.
pub(crate) fn map_index(path: &Path) -> Result<Option<Graph>> {
    let error = |cause| Error::io(format_args!("cannot read {}", path.display()), cause);
    // Looking into a pipe would take bytes from it.
    if !fs::metadata(path).map_err(error)?.is_file() {
        return Ok(None);
    }
    let mut start = Vec::new();
    let is_named = path.extension().is_some_and(|extension| extension == "k2p");
    if !is_named {
        File::open(path)
            .and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start))
            .map_err(error)?;
    }
    (is_named || is_index(&start)).then(|| Graph::open_index(path)).transpose()
}

/// Allows for one damaged byte, or a cut, so that such an index is reported as one.
pub(super) fn is_index(start: &[u8]) -> bool {
    let matching = start.iter().zip(MAGIC).filter(|&(&byte, magic)| byte == magic).count();
    matching + 1 >= MAGIC.len() || (!start.is_empty() && matching == start.len())
}

pub(super) fn load_index(mut stream: Stream, origin: &Origin) -> Result<Graph> {
    let mut storage = Storage::with_capacity(0);
    let mut block = Vec::new();
    while (&mut stream).take(1 << 16).read_to_end(&mut block).map_err(|cause| origin.io_error(cause))? > 0 {
        storage.put(&block)?;
        block.clear();
    }
    Graph::from_storage(origin.name.clone(), storage)
}

/// A piece for each matrix, and one for the values of the nodes.
pub(super) fn read(graph: Graph, remarks: &mut Remarks) -> Result<Pieces> {
    remarks.indexes += 1;
    remarks.readings.extend(graph.readings()?);
    remarks.prefixes.extend(graph.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())));
    let parts = graph.parts(true)?.into_iter().map(Some).chain([None]);
    let (of_nodes, of_edges): (Vec<_>, Vec<_>) =
        graph.columns()?.into_iter().partition(|column| column.owner() == Owner::Node);
    Ok(work::each(parts, move |part, origin, collector, _| {
        collector.is_reading_index = true;
        let read = match part {
            Some(part) => read_part(&graph, part, &of_edges, origin, collector),
            None if of_nodes.is_empty() => Ok(()),
            None => read_nodes(&graph, &of_nodes, origin, collector),
        };
        collector.is_reading_index = false;
        read.map_err(
            |error| if let Error::Invalid(cause) = error { origin.error(None, cause) } else { error },
        )
    }))
}

fn name_formatter(origin: &Origin) -> impl Fn(NameKind, &str, &mut Vec<u8>) {
    |kind, text, out| {
        tagged(kind, if kind == NameKind::Blank { &origin.blank_prefix } else { "" }, out);
        out.extend_from_slice(text.as_bytes());
    }
}

fn fields(columns: &[Property], row: u64) -> Result<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    for column in columns {
        let values = column.values(row)?.into_iter();
        fields.extend(values.map(|value| Field { name: column.name(), value: Given::Typed(value) }));
    }
    Ok(fields)
}

fn read_part(
    graph: &Graph,
    part: Entry,
    columns: &[Property],
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
) -> Result<()> {
    formatted::for_each_edge(graph, &[part], BATCH_BYTES, name_formatter(origin), |mut edge| {
        let (names, graph) = (edge.names.map(untagged), edge.graph.map(untagged));
        edge.rows.try_for_each(|row| collector.add_row(names, graph, &fields(columns, row)?))
    })
}

fn read_nodes(
    graph: &Graph,
    columns: &[Property],
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
) -> Result<()> {
    formatted::for_each_node(graph, BATCH_BYTES, name_formatter(origin), |node, name| {
        let mut fields = fields(columns, node.into())?;
        if fields.is_empty() {
            return Ok(());
        }
        // The column with no name only says that the node was listed.
        fields.retain(|field| !field.name.is_empty());
        collector.add_node(untagged(name), &fields)
    })
}
