//! Turtle and TriG.
//!
//! The parser cannot be trusted after a fault: it forgets its graph, and takes up again at any dot.
//! So where faults are allowed, the text is cut into [`passage`]s without it, and each is kept whole
//! or not at all. [`recovery`] decides whether what follows a bad one is certain.

mod directive;
mod parser;
mod passage;
mod recovery;

use oxrdfio::{RdfFormat, RdfParser};

use self::{passage::Passage, recovery::Recovery};
use super::document;
use crate::{
    error::Result,
    ingest::{
        collector::{Collector, MAX_NAME_BYTES},
        read::{
            chunks::{Chunker, SAMPLE_BYTES, count_lines},
            origin::{Origin, Remarks},
        },
    },
};

pub(super) fn read(
    parser: RdfParser,
    mut chunker: Chunker,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
    remarks: &mut Remarks,
) -> Result<()> {
    let format = parser.format();
    if !origin.options.skip_invalid && !origin.options.lenient {
        return document::read(parser, &mut chunker.into_stream(), |_| (), origin, collector, remarks)
            .map_err(|fault| fault.at(1, format, origin));
    }
    let mut recovery = Recovery::new(format == RdfFormat::TriG, origin);
    let mut size = SAMPLE_BYTES;
    loop {
        let mut line = chunker.line;
        let (text, is_all) = chunker.look(size, origin)?;
        let mut rest = text;
        while let Some(passage) = Passage::first_of(rest, is_all, recovery.is_in_graph()) {
            recovery.read(&passage, line, collector, remarks)?;
            line += count_lines(passage.text);
            rest = &rest[passage.text.len()..];
        }
        if is_all {
            return recovery.finish(line, remarks);
        }
        let taken = text.len() - rest.len();
        size = if taken == 0 { 2 * size } else { SAMPLE_BYTES.max(2 * rest.len()) };
        if taken == 0 && size > MAX_NAME_BYTES {
            let cause = "the statement that starts here, or a long literal in it, does not end within 64 MiB";
            return Err(origin.error(Some(line), cause));
        }
        chunker.take(taken);
    }
}
