//! Writing results as they are found.

mod cell;
mod chunks;
mod document;
mod format;
mod layout;
#[cfg(feature = "server")]
mod rewrite;
mod rows;

use std::io::Write;

use chunks::Chunks;
pub use format::ResultsFormat;
use format::Syntax;
#[cfg(feature = "server")]
pub(crate) use rewrite::rewrite_rows;
use rows::RowWriter;

use super::{algebra::Form, query::Sparql, run::Session};
use crate::{
    error::{Error, Result},
    eval::{Evaluator, RunOptions},
};

impl Evaluator {
    /// Runs a SPARQL query and writes its result, in large chunks as it is found. The timeout, the
    /// token and the memory limit cover the whole query.
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with); [`Error::Io`] if writing fails; [`Error::Invalid`] for a format that does
    /// not fit the query; and [`Error::Unsupported`] for a result that XML cannot express. What was written is then
    /// incomplete; if that was less than 64 KiB, it is nothing.
    pub fn write_sparql(
        &self,
        query: &Sparql,
        options: &RunOptions,
        format: ResultsFormat,
        mut out: impl Write,
    ) -> Result<()> {
        write(&Session::new(self, query, options), query, format, &mut out)
    }
}

fn write(session: &Session<'_>, query: &Sparql, format: ResultsFormat, out: &mut dyn Write) -> Result<()> {
    let syntax = format.syntax(query).ok_or_else(|| {
        Error::Invalid(match query.returns_graph() {
            true => "CONSTRUCT and DESCRIBE give a graph; write it as N-Triples, Turtle, JSON or XML".into(),
            false => "SELECT and ASK give no graph; write the result as TSV, CSV, JSON or XML".into(),
        })
    })?;
    let mut chunks = Chunks::new(out);
    match syntax {
        Syntax::Document(format) => document::write_document(session, format, &mut chunks)?,
        Syntax::Rows(syntax) if matches!(session.query.program.form, Form::Ask) => {
            let mut is_found = false;
            session.run(&mut |_| {
                is_found = true;
                Ok(())
            })?;
            chunks.put(layout::boolean(syntax, is_found).as_bytes())?;
        }
        Syntax::Rows(syntax) => {
            let mut writer = RowWriter::new(session, syntax, &query.variables(), &mut chunks)?;
            session.run(&mut |batch| Ok(writer.add(&batch)?))?;
            writer.finish()?;
        }
    }
    chunks.finish()
}
