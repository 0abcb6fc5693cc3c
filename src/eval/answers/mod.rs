//! What a run gives back, and its printing.

pub(super) mod answer;
mod print;
