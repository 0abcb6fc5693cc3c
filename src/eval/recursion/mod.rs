//! Products, sums and closures, cut into tasks.
//!
//! A product is cut along its rows, its middle or its columns, or along all three into 8
//! sub-products and 4 sums: `cut` chooses, and `product` makes the tasks. A closure is cut into the
//! phases A′ and A″ by `closure`, and A′ further by `giant`. `regular` starts them, or defers them if they
//! would be very large.
//! A product whose factors are too large to decode is cut into squares of the index by `squares`.

mod algebra;
pub(super) mod baseline;
mod closure;
mod cut;
pub(super) mod diagonals;
mod giant;
pub(super) mod output;
pub(super) mod product;
pub(super) mod regular;
mod rowwise;
pub(super) mod squares;
pub(super) mod subtrees;
