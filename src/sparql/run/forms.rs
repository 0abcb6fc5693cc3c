//! The four forms of a query, each as rows.

use oxrdf::{BlankNode, Term};

use super::{
    expression::slot_column,
    flow::{Flow, Halt, Pace, Scope, Sink, send, settle},
    keys::Keys,
    session::Session,
    table::Table,
};
use crate::{
    error::Result,
    index::NameKind,
    sparql::{
        algebra::{Form, Link, Slot, Step, Var},
        stack::with_stack,
        terms::UNBOUND,
    },
};

/// The columns of a graph's rows.
const TRIPLE: [Var; 3] = [0, 1, 2];

impl Session<'_> {
    /// Gives the rows of the result, in the columns of its variables or as triples.
    pub fn run(&self, sink: Sink<'_>) -> Result<()> {
        let control = &self.control;
        let scope = Scope { graph: &self.query.default_graph, graph_id: None, fixed: &[], hurried: false };
        let solutions = |limit, sink: Sink<'_>| {
            self.eval(&self.query.program.root, &Table::unit(control), scope, limit, sink)
        };
        settle(with_stack(self.query.stack, || match &self.query.program.form {
            Form::Select(..) => solutions(None, sink),
            Form::Ask => solutions(Some(1), &mut |_| sink(Table::unit(control)).and(Err(Halt::Enough))),
            Form::Construct(template, fresh) => {
                let mut seen = Keys::new(TRIPLE.into(), control);
                solutions(None, &mut |batch| {
                    Pace::new(template.len() * TRIPLE.len(), scope, control).send_all(batch, &mut |batch| {
                        send(self.construct(template, fresh, batch, &mut seen)?, sink)
                    })
                })
            }
            Form::Describe => {
                let mut seen = Keys::new(vec![TRIPLE[0]], control);
                solutions(None, &mut |batch| self.describe(&batch, &mut seen, scope, sink))
            }
        }))
    }

    /// The new triples of some solutions, in their order.
    fn construct(
        &self,
        template: &[[Slot; 3]],
        fresh: &[Var],
        mut batch: Table,
        seen: &mut Keys,
    ) -> Flow<Table> {
        let control = &self.control;
        for &var in fresh {
            control.check()?;
            let nodes = (0..batch.len()).map(|_| self.computed(&Term::from(BlankNode::default()).into()));
            let nodes = nodes.collect::<Result<_>>()?;
            batch = batch.with(var, nodes)?;
        }
        let mut triples = Table::with_rows(batch.len() * template.len(), control);
        for (position, var) in TRIPLE.into_iter().enumerate() {
            let mut ids = vec![UNBOUND; triples.len()];
            for (offset, slots) in template.iter().enumerate() {
                let places = ids[offset..].iter_mut().step_by(template.len());
                places.zip(slot_column(slots[position], &batch).iter()).for_each(|(place, &id)| *place = id);
            }
            triples = triples.with(var, ids)?;
        }
        let [subjects, predicates, objects] = TRIPLE.map(|var| triples.column(var));
        let subjects = self.kinds(&subjects)?;
        let predicates = self.kinds(&predicates)?;
        let is_rdf = |row: usize| {
            objects[row] != UNBOUND
                && predicates[row] == Some(NameKind::Iri)
                && subjects[row].is_some_and(|kind| kind != NameKind::Literal)
        };
        let marks: Vec<bool> = (0..triples.len()).map(is_rdf).collect();
        triples.retain(&marks);
        triples.retain(&seen.mark_new(&triples, control)?);
        Ok(triples)
    }

    /// Gives the triples of each resource, and in turn those of the blank nodes that they lead to.
    fn describe(&self, batch: &Table, seen: &mut Keys, scope: Scope<'_>, sink: Sink<'_>) -> Flow {
        let control = &self.control;
        let [subject, predicate, object] = TRIPLE;
        let step = Step { ends: [subject, object].map(Slot::Var), link: Link::Label(predicate) };
        let mut pending = batch.columns().concat();
        pending.retain(|&id| id != UNBOUND);
        while !pending.is_empty() {
            let mut resources = Table::of_column(subject, std::mem::take(&mut pending), control)?;
            resources.retain(&seen.mark_new(&resources, control)?);
            self.extend_by_step(&step, &resources, scope, None, &mut |triples| {
                let objects = triples.column(object);
                let with_kinds = objects.iter().zip(self.kinds(&objects)?);
                pending
                    .extend(with_kinds.filter(|(_, kind)| *kind == Some(NameKind::Blank)).map(|(&id, _)| id));
                sink(triples.project(&TRIPLE, control)?)
            })?;
        }
        Ok(())
    }
}
