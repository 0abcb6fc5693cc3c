//! Solution modifiers: order, projection, DISTINCT, OFFSET and LIMIT.

use super::{
    flow::{Flow, Halt, Scope, Sink, send},
    keys::Keys,
    matcher::Matcher,
    session::Session,
    table::Table,
};
use crate::sparql::algebra::{Node, Select};

impl Session<'_> {
    pub(super) fn select(
        &self,
        select: &Select,
        seeds: &Table,
        scope: Scope<'_>,
        limit: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        let limit = select.limit.into_iter().chain(limit).min();
        if limit == Some(0) {
            return Ok(());
        }
        let end = limit.map(|limit| limit.saturating_add(select.offset));
        let wanted = select.offset..end.unwrap_or(usize::MAX);
        let mut seen = select.distinct.then(|| Keys::new(select.vars.clone(), &self.control));
        let mut count = 0;
        let mut is_complete = false;
        let mut emit = |batch: Table| {
            let mut batch = batch.project(&select.vars, &self.control)?;
            if let Some(seen) = &mut seen {
                batch.retain(&seen.mark_new(&batch, &self.control)?);
            }
            let [from, to] = [wanted.start, wanted.end].map(|row| row.saturating_sub(count).min(batch.len()));
            count += batch.len();
            send(if to - from < batch.len() { batch.slice(from..to, &self.control)? } else { batch }, sink)?;
            is_complete = count >= wanted.end;
            if is_complete { Err(Halt::Enough) } else { Ok(()) }
        };
        let enough = end.filter(|_| !select.distinct);
        let scope = Scope { hurried: scope.hurried || end.is_some(), ..scope };
        let flow = match select.order.is_empty() {
            true => self.eval(&select.inner, seeds, scope, enough, &mut emit),
            false => self.ordered(select, seeds, scope, enough, &mut emit),
        };
        // A stop that this LIMIT caused ends here. One that came from the sink is passed on to the caller.
        if is_complete { Ok(()) } else { flow }
    }

    /// A sub-select inside EXISTS, which sees the substituted variables that it projects.
    pub(super) fn correlated_select(
        &self,
        node: &Node,
        select: &Select,
        seeds: &Table,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let shared = seeds.vars_where(|var| node.may_bind(var));
        let mut matcher = Matcher::new(seeds, &self.control);
        let mut joined = |batch| matcher.join(batch, &|_| true, scope, sink);
        let seeds = seeds.distinct(&shared, &self.control)?;
        if shared.iter().all(|&var| node.can_seed(var)) {
            return self.select(select, &seeds, Scope { fixed: &[], ..scope }, None, &mut joined);
        }
        // A LIMIT or an aggregate applies to each substitution by itself.
        let scope = Scope { fixed: &shared, ..scope };
        (0..seeds.len()).try_for_each(|index| {
            let seed = seeds.slice(index..index + 1, &self.control)?;
            let mut with_seed = Matcher::new(&seed, &self.control);
            self.select(select, &seed, scope, None, &mut |batch| {
                with_seed.join(batch, &|_| true, scope, &mut joined)
            })
        })
    }
}
