//! Reaching the answers of a query with a constant end, the nearest first.

use std::{ops::Range, sync::Arc};

use super::{
    arrivals::{ArrivalId, Ways},
    shortest::Shortest,
};
use crate::{
    control::Control,
    error::{Error, Result},
    eval::{search::Reader, state::shared::Shared},
    plan::{Nodes, Planned},
};

/// Where the searches meet an answer.
#[derive(Clone, Copy)]
pub(super) enum Reached {
    /// A constant that is not in the graph, and matches itself in no steps.
    Outsider(u32),
    /// An arrival of the search from the subject, at the object.
    Forward(ArrivalId),
    /// An arrival of the search from the object, at the subject.
    Backward(ArrivalId),
    /// Arrivals of both searches, at the same point of a path.
    Midway { forward: ArrivalId, backward: ArrivalId },
}

/// The ends of the paths to look for. An end that is none is a variable.
#[derive(Clone, Copy, Default)]
struct Constants {
    subject: Option<u32>,
    object: Option<u32>,
}

pub(super) struct NearestFirst<'a> {
    plan: &'a Planned,
    reader: Reader<'a>,
    pub control: Control,
    /// The search from the subject, if that is a constant.
    pub forward: Option<Shortest<'a>>,
    /// The search from the object, if that is a constant.
    pub backward: Option<Shortest<'a>>,
    ways: Ways,
    /// The arrivals that have not been looked at for answers.
    unreported: Range<ArrivalId>,
    outsider: Option<u32>,
    is_spent: bool,
    pub max_length: u64,
}

impl<'a> NearestFirst<'a> {
    /// Reaches the answers of a plan, or else `pair`, whatever the plan asks of its ends.
    pub fn new(
        shared: &Arc<Shared>,
        plan: &'a Planned,
        pair: Option<(u32, u32)>,
        ways: Ways,
        control: Control,
    ) -> Result<Self> {
        let outsider = plan.outsider.as_ref().map(|&(id, _)| id);
        let outsider = outsider.filter(|&id| pair.is_none_or(|pair| pair == (id, id)));
        let constants = match pair {
            None => constants_of(plan)?,
            Some(_) if outsider.is_some() => Constants::default(),
            Some(pair) => constants_in(plan, pair)?,
        };
        control.check()?;
        let automaton = plan.automaton(false)?;
        let mut meter = control.meter();
        let mut start = |automaton, source| Shortest::new(plan, automaton, source, ways, &mut meter);
        let backward = constants.object.map(|object| start(automaton.reversed(), object)).transpose()?;
        let forward = constants.subject.map(|subject| start(automaton, subject)).transpose()?;
        Ok(Self {
            plan,
            reader: Reader::new(shared, plan, &control),
            control,
            unreported: forward.as_ref().or(backward.as_ref()).map_or(0..0, Shortest::level),
            forward,
            backward,
            ways,
            outsider,
            is_spent: false,
            max_length: u64::MAX,
        })
    }

    /// The next answer. With [`Ways::All`] it is never [`Reached::Midway`].
    pub fn next(&mut self) -> Result<Option<Reached>> {
        if let Some(id) = self.outsider.take() {
            return Ok(Some(Reached::Outsider(id)));
        }
        match (&self.forward, &self.backward) {
            (Some(_), Some(_)) if std::mem::replace(&mut self.is_spent, true) => Ok(None),
            (Some(_), Some(_)) => self.meet(),
            (Some(_), None) => Ok(self.next_from_one_end()?.map(Reached::Forward)),
            (None, _) => Ok(self.next_from_one_end()?.map(Reached::Backward)),
        }
    }

    /// The length of the shortest paths of the answer that was reached last.
    pub fn length(&self, reached: Reached) -> u64 {
        let length = |search: &Option<Shortest<'_>>| search.as_ref().map_or(0, |search| search.length);
        match reached {
            Reached::Outsider(_) => 0,
            Reached::Forward(_) => length(&self.forward),
            Reached::Backward(_) => length(&self.backward),
            Reached::Midway { .. } => length(&self.forward) + length(&self.backward),
        }
    }

    /// The subject and the object of an answer.
    pub fn pair(&self, reached: Reached) -> (u32, u32) {
        let source = |search: &Option<Shortest<'_>>| search.as_ref().map_or(0, Shortest::source);
        let node = |search: &Option<Shortest<'_>>, id| {
            search.as_ref().map_or(0, |search| search.arrivals.get(id).node)
        };
        match reached {
            Reached::Outsider(id) => (id, id),
            Reached::Forward(id) => (source(&self.forward), node(&self.forward, id)),
            Reached::Backward(id) => (node(&self.backward, id), source(&self.backward)),
            Reached::Midway { .. } => (source(&self.forward), source(&self.backward)),
        }
    }

    fn next_from_one_end(&mut self) -> Result<Option<ArrivalId>> {
        let (search, allowed) = match (&mut self.forward, &mut self.backward) {
            (Some(forward), _) => (forward, &self.plan.ends.targets),
            (_, Some(backward)) => (backward, &self.plan.ends.sources),
            (None, None) => return Ok(None),
        };
        loop {
            let is_answer = |&id: &ArrivalId| {
                let arrival = search.arrivals.get(id);
                arrival.state == search.automaton.accept
                    && allowed.as_ref().is_none_or(|nodes| nodes.binary_search(&arrival.node).is_ok())
            };
            if let Some(id) = self.unreported.find(is_answer) {
                return Ok(Some(id));
            }
            if search.level().is_empty() || search.length >= self.max_length {
                return Ok(None);
            }
            self.control.check()?;
            search.advance(|_| true, &mut self.reader, &mut self.control.meter())?;
            self.unreported = search.level();
        }
    }

    /// Advances the cheaper of the two searches until they meet. Both end on whole levels, so the
    /// first meeting is on a shortest path.
    fn meet(&mut self) -> Result<Option<Reached>> {
        let (Some(forward), Some(backward)) = (&mut self.forward, &mut self.backward) else {
            return Ok(None);
        };
        let mut meter = self.control.meter();
        let mut moved_forward = true;
        let midway = loop {
            let meeting = match moved_forward {
                true => forward.level().find_map(|id| {
                    Some(Reached::Midway {
                        forward: id,
                        backward: backward.meeting(forward.arrivals.get(id))?,
                    })
                }),
                false => backward.level().find_map(|id| {
                    Some(Reached::Midway {
                        forward: forward.meeting(backward.arrivals.get(id))?,
                        backward: id,
                    })
                }),
            };
            if let Some(midway) = meeting {
                break midway;
            }
            let is_exhausted = forward.level().is_empty() || backward.level().is_empty();
            if is_exhausted || forward.length + backward.length >= self.max_length {
                return Ok(None);
            }
            moved_forward = forward.outlook(&self.reader) <= backward.outlook(&self.reader);
            let mover = if moved_forward { &mut *forward } else { &mut *backward };
            mover.advance(|_| true, &mut self.reader, &mut meter)?;
        };
        if self.ways == Ways::First {
            return Ok(Some(midway));
        }
        // The rest of every shortest path lies within what the backward search has seen.
        for _ in 0..backward.length {
            forward.advance(|arrival| backward.meeting(arrival).is_some(), &mut self.reader, &mut meter)?;
        }
        Ok(forward.meeting(backward.arrivals.get(0)).map(Reached::Forward))
    }
}

/// The plan's constants; none at all if one of them is not in the graph, as no edge then matches.
fn constants_of(plan: &Planned) -> Result<Constants> {
    let has_subject = plan.ends.is_subject_constant;
    let has_object = plan.ends.is_object_constant;
    if !has_subject && !has_object && plan.graph.is_some() {
        return Err(Error::Invalid("paths need a query with a constant at one end or both".into()));
    }
    let only = |nodes: &Option<Nodes>| nodes.as_ref()?.first().copied();
    let subject = only(&plan.ends.sources).filter(|_| has_subject);
    let object = only(&plan.ends.targets).filter(|_| has_object);
    let are_in_graph = subject.is_some() == has_subject && object.is_some() == has_object;
    Ok(if are_in_graph { Constants { subject, object } } else { Constants::default() })
}

fn constants_in(plan: &Planned, (subject, object): (u32, u32)) -> Result<Constants> {
    let (largest, count) = (subject.max(object), plan.shape.0);
    if largest >= count {
        return Err(Error::Invalid(format!("there is no node with id {largest}: the graph has {count}")));
    }
    if plan.avoids(subject) || plan.avoids(object) {
        return Ok(Constants::default());
    }
    Ok(Constants { subject: Some(subject), object: Some(object) })
}

/// Hands out the items of a search: at most `left` of them, and none after an error.
pub(super) fn take_one<T>(left: &mut u64, find: impl FnOnce() -> Result<Option<T>>) -> Option<Result<T>> {
    if *left == 0 {
        return None;
    }
    let found = find();
    *left = if matches!(found, Ok(Some(_))) { *left - 1 } else { 0 };
    found.transpose()
}
