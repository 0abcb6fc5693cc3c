//! A depth-first search of an automaton, with back-references, that can be stopped.

use hashbrown::HashSet;
use regex_automata::{
    nfa::thompson::{NFA, State},
    util::{
        look::Look,
        primitives::{NonMaxUsize, StateID},
    },
};
use smallvec::SmallVec;

use super::translate::{Reference, Translated};
use crate::control::{Charge, Meter, Stoppable};

/// Choices that failed from earlier starts are forgotten once there are this many.
const KEPT_CHOICES: usize = 1 << 18;

type Slot = Option<NonMaxUsize>;

/// A branching state, the position in the text, and the bounds of the groups that back-references refer to.
type Choice = SmallVec<[usize; 4]>;

enum Pending {
    Explore { state: StateID, at: usize },
    Restore { slot: usize, value: Slot },
}

struct Search<'a, 'm> {
    nfa: &'a NFA,
    pattern: &'a Translated,
    text: &'a str,
    slots: &'a mut [Slot],
    pending: Vec<Pending>,
    /// The choices already tried. Trying one again gains nothing, and skipping it also ends loops that match nothing.
    tried: HashSet<Choice>,
    pending_charge: Charge,
    tried_charge: Charge,
    meter: &'a mut Meter<'m>,
}

/// Fills the slots for the first match that starts at `from` or later, if there is one.
pub(super) fn find(
    nfa: &NFA,
    pattern: &Translated,
    text: &str,
    from: usize,
    slots: &mut [Slot],
    meter: &mut Meter<'_>,
) -> Stoppable<bool> {
    let mut search = Search {
        nfa,
        pattern,
        text,
        slots,
        pending: Vec::new(),
        tried: HashSet::new(),
        pending_charge: meter.control.empty_charge(),
        tried_charge: meter.control.empty_charge(),
        meter,
    };
    for at in (from..=text.len()).filter(|&at| text.is_char_boundary(at)) {
        if search.tried.len() > KEPT_CHOICES {
            search.tried.clear();
        }
        search.put_off(Pending::Explore { state: nfa.start_anchored(), at })?;
        while let Some(pending) = search.pending.pop() {
            match pending {
                Pending::Restore { slot, value } => search.slots[slot] = value,
                Pending::Explore { state, at } if search.explore(state, at)? => return Ok(true),
                Pending::Explore { .. } => {}
            }
        }
    }
    Ok(false)
}

impl Search<'_, '_> {
    fn put_off(&mut self, pending: Pending) -> Stoppable {
        self.pending_charge.reserve(&mut self.pending, 1).map(|()| self.pending.push(pending))
    }

    /// Follows the preferred choices until they match or fail.
    fn explore(&mut self, mut state: StateID, mut at: usize) -> Stoppable<bool> {
        let bytes = self.text.as_bytes();
        loop {
            self.meter.tick(4)?;
            let consumed = |next: Option<StateID>| next.map(|next| (next, at + 1));
            let next = match self.nfa.state(state) {
                State::ByteRange { trans } => consumed(trans.matches(bytes, at).then_some(trans.next)),
                State::Sparse(transitions) => consumed(transitions.matches(bytes, at)),
                State::Dense(transitions) => consumed(transitions.matches(bytes, at)),
                State::Look { look, next } => self.holds(*look, at).then_some((*next, at)),
                State::Union { alternates } => self.choose(state, alternates, at)?,
                State::BinaryUnion { alt1, alt2 } => self.choose(state, &[*alt1, *alt2], at)?,
                State::Capture { next, group_index, slot, .. } => {
                    let references = &self.pattern.references;
                    match references.iter().find(|reference| 2 * reference.marker == slot.as_usize()) {
                        Some(reference) => self.repeat(reference, *next, at)?,
                        None => {
                            debug_assert_eq!(group_index.as_usize(), slot.as_usize() / 2);
                            let value = std::mem::replace(&mut self.slots[*slot], NonMaxUsize::new(at));
                            self.put_off(Pending::Restore { slot: slot.as_usize(), value })?;
                            Some((*next, at))
                        }
                    }
                }
                State::Fail => None,
                State::Match { .. } => return Ok(true),
            };
            let Some(next) = next else { return Ok(false) };
            (state, at) = next;
        }
    }

    fn holds(&self, look: Look, at: usize) -> bool {
        let is_past_last_line = at == self.text.len() && self.text.ends_with('\n');
        !(is_past_last_line && matches!(look, Look::StartLF | Look::EndLF))
            && self.nfa.look_matcher().matches(look, self.text.as_bytes(), at)
    }

    fn choose(
        &mut self,
        state: StateID,
        alternates: &[StateID],
        at: usize,
    ) -> Stoppable<Option<(StateID, usize)>> {
        let groups =
            self.pattern.references.iter().flat_map(|reference| &self.slots[2 * reference.repeats..][..2]);
        let bounds = groups.map(|bound| bound.map_or(usize::MAX, |bound| bound.get()));
        let choice: Choice = [state.as_usize(), at].into_iter().chain(bounds).collect();
        // The table doubles, and holds both sizes while it does.
        self.tried_charge.cover(self.tried.len() * (3 * size_of::<Choice>() + size_of_val(&choice[..])))?;
        self.meter.tick(8 * choice.len())?;
        let Some((&first, others)) = alternates.split_first().filter(|_| self.tried.insert(choice)) else {
            return Ok(None);
        };
        others.iter().rev().try_for_each(|&state| self.put_off(Pending::Explore { state, at }))?;
        Ok(Some((first, at)))
    }

    /// Matches the text of a group again, and steps over the reference's placeholder.
    fn repeat(
        &mut self,
        reference: &Reference,
        placeholder: StateID,
        at: usize,
    ) -> Stoppable<Option<(StateID, usize)>> {
        let State::ByteRange { trans } = self.nfa.state(placeholder) else { return Ok(None) };
        let earlier = match self.slots[2 * reference.repeats..] {
            [Some(start), Some(end), ..] => self.text.get(start.get()..end.get()).unwrap_or(""),
            _ => "",
        };
        self.meter.tick(earlier.len())?;
        let is_variant =
            |a: char, b: char| a.to_lowercase().eq(b.to_lowercase()) || a.to_uppercase().eq(b.to_uppercase());
        let mut rest = self.text[at..].chars();
        let is_repeated = earlier
            .chars()
            .all(|a| rest.next().is_some_and(|b| a == b || (self.pattern.ignores_case && is_variant(a, b))));
        Ok(is_repeated.then(|| (trans.next, self.text.len() - rest.as_str().len())))
    }
}
