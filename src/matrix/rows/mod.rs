//! Decoded blocks: sparse rows in stripes, and the leaf kernels that work on them.
//!
//! Each kernel fills a range of stripes and touches no other, so that its output can be computed
//! in parallel and put together without copying.

mod batch;
mod bitmap;
mod buffer;
mod closed;
mod closure;
mod collect;
mod components;
mod condense;
mod decoded;
mod dense;
mod digraph;
mod flat;
mod formula;
mod giant;
mod image;
mod layered;
mod marks;
mod merge;
mod node_map;
mod numbering;
mod ones;
mod packing;
mod product;
mod reach;
mod reshape;
mod runs;
mod shared;
mod sort;
mod spans;
mod spread;
mod stripe;
mod unions;
mod unite;
mod window;
mod writer;

pub(crate) use buffer::Buffer;
pub(crate) use closed::Closed;
pub(crate) use closure::{ClosureLeaf, FirstPhase};
pub(crate) use collect::{ColumnFilter, StripeCollector};
pub(crate) use components::{for_each_cyclic, on_cycles};
pub(crate) use condense::Condensed;
pub(crate) use decoded::{Factor, Rows, Stacked};
pub(crate) use flat::FlatRows;
pub(crate) use formula::{Formula, FormulaPair};
pub(crate) use giant::Giant;
pub(crate) use layered::{AfterStage, Layered};
pub(crate) use merge::Merger;
pub(crate) use numbering::Numbered;
pub(crate) use packing::{Packing, UsedNodes};
pub(crate) use product::product;
pub(crate) use reach::{Allowance, Closure};
pub(crate) use reshape::{
    central_column, clip, diagonal, distinct_columns, join_stripes, meeting_rows, reframe, sum, sum_groups,
    unshare,
};
pub(crate) use runs::{Runs, RunsSize, expand_runs};
pub(crate) use shared::SharedRow;
pub(crate) use sort::{for_each_interleaved, sort_distinct};
pub(crate) use spread::spread;
pub(crate) use stripe::{HUB_LEN, Row, STRIPE_HEIGHT, STRIPE_ROWS, STRIPE_WEIGHT, Stripe, hull};
pub(crate) use window::{Window, meet, rows_of_stripes};
pub(crate) use writer::{NO_COLUMN, RowsWriter, Stripes};
