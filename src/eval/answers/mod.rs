//! What a run gives back, and its printing.

pub(super) mod answer;
pub(super) mod columns;
pub(super) mod dictionary;
mod print;
mod stripe_columns;
