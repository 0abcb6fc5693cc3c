//! The inputs as a sequence of jobs that can run side by side.

use std::{sync::Arc, vec};

use super::{
    chunks::{Chunk, Chunker, SAMPLE_BYTES},
    detect, encoding, ntriples,
    origin::{Origin, Remarks},
    rdf::Document,
    source::{self, Input, Opened},
    stored,
    table::{self, Table},
};
use crate::{
    error::Result,
    index::{Entry, Graph},
    ingest::{Format, collector::Collector, options::ReadOptions},
};

pub(super) struct Job {
    origin: Arc<Origin>,
    work: Work,
}

enum Work {
    Rows(Arc<Table>, Chunk),
    Statements(Format, Chunk),
    /// A syntax that cannot be cut without parsing it.
    Document(Box<Document>),
    Matrix(Graph, Entry),
}

impl Job {
    pub fn run(self, collector: &mut Collector<'_, '_>, remarks: &mut Remarks) -> Result<()> {
        match self.work {
            Work::Rows(table, chunk) => table.read(&chunk, &self.origin, collector, remarks),
            Work::Statements(format, chunk) => {
                ntriples::read(&chunk, format, &self.origin, collector, remarks)
            }
            Work::Document(document) => document.read(&self.origin, collector, remarks),
            Work::Matrix(graph, part) => stored::read(&graph, &part, &self.origin, collector),
        }
    }
}

/// What is left of the input being handed out.
enum Rest {
    Rows(Arc<Table>, Chunker),
    Statements(Format, Chunker),
    Document(Option<Box<Document>>),
    Matrices(Graph, vec::IntoIter<Entry>),
}

pub(super) struct Jobs<'o> {
    options: &'o ReadOptions,
    input_count: usize,
    inputs: vec::IntoIter<Input>,
    current: Option<(Arc<Origin>, Rest)>,
}

impl<'o> Jobs<'o> {
    /// Fails at once for bad options or a missing file, and not after hours on the files before it.
    pub fn new(inputs: Vec<Input>, options: &'o ReadOptions) -> Result<Self> {
        table::check_options(options)?;
        options.encoding.as_deref().map(encoding::named).transpose()?;
        for input in &inputs {
            if let Input::File(path) = input {
                source::map_index(path)?;
            }
        }
        Ok(Self { options, input_count: inputs.len(), inputs: inputs.into_iter(), current: None })
    }

    pub fn stop(&mut self) {
        (self.inputs, self.current) = Default::default();
    }

    pub fn next(&mut self, remarks: &mut Remarks) -> Result<Option<Job>> {
        loop {
            if let Some((origin, rest)) = &mut self.current {
                let work = match rest {
                    Rest::Rows(table, chunker) => chunker
                        .next(origin, |lines| table.whole_rows(lines))?
                        .map(|chunk| Work::Rows(Arc::clone(table), chunk)),
                    Rest::Statements(format, chunker) => {
                        chunker.next(origin, <[u8]>::len)?.map(|chunk| Work::Statements(*format, chunk))
                    }
                    Rest::Document(document) => document.take().map(Work::Document),
                    Rest::Matrices(graph, parts) => {
                        parts.next().map(|part| Work::Matrix(graph.clone(), part))
                    }
                };
                if let Some(work) = work {
                    return Ok(Some(Job { origin: Arc::clone(origin), work }));
                }
            }
            let Some(input) = self.inputs.next() else { return Ok(None) };
            let number = self.input_count - self.inputs.len();
            let origin = Origin {
                name: input.name(),
                blank_prefix: if self.input_count > 1 { format!("f{number}_") } else { String::new() },
                skip_invalid: self.options.skip_invalid,
            };
            let rest = self.open(input, &origin, remarks)?;
            self.current = Some((Arc::new(origin), rest));
        }
    }

    /// The edge list being read, if the current input is one.
    pub fn table(&self) -> Option<&Table> {
        match &self.current {
            Some((_, Rest::Rows(table, _))) => Some(table),
            _ => None,
        }
    }

    fn open(&self, input: Input, origin: &Origin, remarks: &mut Remarks) -> Result<Rest> {
        let path = if let Input::File(path) = &input { Some(path.clone()) } else { None };
        let mut chunker = match source::open(input, origin, self.options)? {
            Opened::Text(stream) => Chunker::new(stream),
            Opened::Index(graph) => {
                remarks
                    .prefixes
                    .extend(graph.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())));
                let parts = graph.parts(true)?;
                return Ok(Rest::Matrices(graph, parts.into_iter()));
            }
        };
        let (sample, is_all) = chunker.look(SAMPLE_BYTES, origin)?;
        let format = self.options.format.or_else(|| detect::format(&origin.name, sample));
        let is_empty = is_all && sample.trim_ascii().is_empty();
        let rest = match (format, format.and_then(Format::rdf)) {
            _ if is_empty => None,
            (Some(format @ (Format::NTriples | Format::NQuads)), _) => {
                Some(Rest::Statements(format, chunker))
            }
            (Some(Format::RdfXml), _) if detect::is_owl_xml(sample) => {
                return Err(
                    origin.error(None, "this is OWL/XML, which is not RDF; save it as RDF/XML or Turtle")
                );
            }
            (_, Some(format)) => {
                let document = Document::new(format, chunker.into_stream(), path.as_deref(), self.options)?;
                Some(Rest::Document(Some(Box::new(document))))
            }
            (_, None) => Table::detect(&mut chunker, format, self.options, origin, remarks)?
                .map(|table| Rest::Rows(Arc::new(table), chunker)),
        };
        Ok(rest.unwrap_or_else(|| {
            origin.warn(None, "there are no edges in it", remarks);
            Rest::Document(None)
        }))
    }
}
