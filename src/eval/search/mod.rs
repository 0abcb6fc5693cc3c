//! Searches from given nodes. They never compute a closure in full.
//!
//! A search walks the path's automaton breadth-first, and keeps for each state the set of nodes reached
//! there. A *step* moves a *frontier*, the nodes that have not yet taken a transition, along it. The
//! labels that a transition reads are together its *adjacency*.
//!
//! A search keeps these invariants:
//!
//! - A node is added to a state at most once, so it takes each transition at most once.
//! - A state's nodes stay in order of arrival, so a transition's frontier is a suffix of that list.
//! - A search *pauses* to hand a large step to tasks, and resumes with the same transition.
//!
//! | File | Job |
//! |---|---|
//! | `single`, `many`, `first` | One search that may become tasks; one from each of many sources; a limited query |
//! | `by_level` | One search that tells how many edges away each answer is |
//! | `state`, `walk` | What a search is for, and its steps in one direction |
//! | `adjacency` | Gets a frontier's rows: from a table of decoded rows, from the stored `members`, or in `bulk` |
//! | `costs`, `thresholds` | Which of those is cheapest, and every number that this depends on |
//! | `shared_step` | The tasks of a large step |

mod adjacency;
mod bulk;
mod by_level;
mod costs;
mod first;
mod many;
mod marking;
mod members;
mod node_set;
mod reader;
mod scope;
mod shared_step;
mod single;
mod state;
#[cfg(test)]
mod tests;
mod thresholds;
mod walk;

pub(super) use by_level::LevelSearch;
pub(super) use first::first_answers;
pub(super) use many::operator;
pub(super) use reader::Reader;
pub(super) use single::single_search;
