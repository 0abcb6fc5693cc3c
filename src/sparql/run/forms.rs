//! The four forms of a query, each as rows.

use oxrdf::BlankNode;

use super::{Flow, Halt, Scope, Session, Sink, Table, keys::Keys, settle, table::Output};
use crate::{
    error::Result,
    index::NameKind,
    sparql::{
        algebra::{Form, Link, Slot, Step, Var},
        query::with_stack,
        terms::{Id, UNBOUND},
    },
};

/// The columns of a graph's rows.
const TRIPLE: [Var; 3] = [0, 1, 2];

impl Session<'_> {
    /// Gives the rows of the result, in the columns of its variables or as triples.
    pub fn run(&self, sink: Sink<'_>) -> Result<()> {
        let scope = Scope { graph: &self.query.default_graph, fixed: &[], hurried: false };
        let solutions =
            |limit, sink: Sink<'_>| self.eval(&self.query.program.root, &Table::unit(), scope, limit, sink);
        settle(with_stack(self.query.stack, || match &self.query.program.form {
            Form::Select(..) => solutions(None, sink),
            Form::Ask => solutions(Some(1), &mut |_| sink(Table::unit()).and(Err(Halt::Enough))),
            Form::Construct(template, fresh) => {
                let mut seen = Keys::new(TRIPLE.into(), &self.control);
                solutions(None, &mut |batch| self.construct(template, fresh, batch, &mut seen, scope, sink))
            }
            Form::Describe => {
                let mut seen = Keys::new(vec![TRIPLE[0]], &self.control);
                solutions(None, &mut |batch| self.describe(&batch, &mut seen, scope, sink))
            }
        }))
    }

    fn construct(
        &self,
        template: &[[Slot; 3]],
        fresh: &[Var],
        batch: Table,
        seen: &mut Keys,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let vars = [&batch.vars, fresh].concat();
        let (mut output, mut meter) =
            (Output::new(TRIPLE.into(), scope, &self.control, sink), self.control.meter());
        let mut values = Vec::new();
        for row in batch.rows() {
            values.clear();
            values.extend_from_slice(row);
            for _ in fresh {
                values.push(self.id(BlankNode::default())?);
            }
            for slots in template {
                meter.tick(32 + vars.len())?;
                let triple = slots.map(|slot| match slot {
                    Slot::Term(id) => id,
                    Slot::Var(var) => {
                        vars.iter().position(|&other| other == var).map_or(UNBOUND, |at| values[at])
                    }
                });
                if self.is_rdf(triple)? && seen.insert(&triple)?.1 {
                    output.push(triple)?;
                }
            }
        }
        output.finish()
    }

    fn is_rdf(&self, [subject, predicate, object]: [Id; 3]) -> Result<bool> {
        let terms = self.terms();
        Ok(object != UNBOUND
            && terms.kind(predicate)? == Some(NameKind::Iri)
            && terms.kind(subject)?.is_some_and(|kind| kind != NameKind::Literal))
    }

    /// Gives the triples of each resource, and in turn those of the blank nodes that they lead to.
    fn describe(&self, batch: &Table, seen: &mut Keys, scope: Scope<'_>, sink: Sink<'_>) -> Flow {
        let [subject, predicate, object] = TRIPLE;
        let step = Step { ends: [subject, object].map(Slot::Var), link: Link::Label(predicate) };
        let mut pending = Table::new(vec![subject], &self.control);
        let mut add = |pending: &mut Table, id: Id| -> Flow {
            if id != UNBOUND && seen.insert(&[id])?.1 {
                pending.push([id])?;
            }
            Ok(())
        };
        batch.rows().flatten().try_for_each(|&id| add(&mut pending, id))?;
        while pending.len() > 0 {
            let resources = std::mem::replace(&mut pending, Table::new(vec![subject], &self.control));
            self.extend_by_step(&step, &resources, scope, None, &mut |triples| {
                for id in triples.column(object) {
                    if self.terms().kind(id)? == Some(NameKind::Blank) {
                        add(&mut pending, id)?;
                    }
                }
                sink(triples.project(&TRIPLE, &self.control)?)
            })?;
        }
        Ok(())
    }
}
