//! Products, sums and closures, cut into tasks.
//!
//! A product is cut along its rows, its middle or its columns, or along all three into 8
//! sub-products and 4 sums: `cut` chooses, and `product` makes the tasks. A closure is cut into the
//! phases A′ and A″ by `closure`, and by `deep` along its columns if its rows are very long.

mod algebra;
pub(super) mod baseline;
pub(super) mod closure;
mod cut;
mod deep;
pub(super) mod output;
pub(super) mod product;
pub(super) mod rowwise;
pub(super) mod subtrees;
