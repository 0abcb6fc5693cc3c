//! Solution modifiers: order, projection, DISTINCT, OFFSET and LIMIT.

use super::{Flow, Halt, Scope, Session, Sink, Table, keys::Keys, matcher::Matcher};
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
        let (mut count, mut is_complete) = (0, false);
        let mut emit = |batch: Table| {
            let mut batch = batch.project(&select.vars, &self.control)?;
            if seen.is_some() || select.is_sliced() || end.is_some() {
                batch.retain(|_, row| {
                    let is_new =
                        seen.as_mut().map_or(Ok(true), |seen| seen.insert(row).map(|(_, is_new)| is_new))?;
                    count += usize::from(is_new);
                    Ok(is_new && wanted.contains(&(count - 1)))
                })?;
            }
            batch.send(sink)?;
            is_complete = count >= wanted.end;
            if is_complete { Err(Halt::Enough) } else { Ok(()) }
        };
        let enough = end.filter(|_| !select.distinct);
        let scope = Scope { hurried: scope.hurried || end.is_some(), ..scope };
        let flow = match select.order.is_empty() {
            true => self.eval(&select.inner, seeds, scope, enough, &mut emit),
            false => self.ordered(select, seeds, scope, enough, &mut emit),
        };
        // The stop that this LIMIT caused ends here; one from further on is passed back.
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
            let seed = seeds.pick([index], &shared, &self.control)?;
            let mut with_seed = Matcher::new(&seed, &self.control);
            self.select(select, &seed, scope, None, &mut |batch| {
                with_seed.join(batch, &|_| true, scope, &mut joined)
            })
        })
    }
}
