//! What operators pass to each other, and the conversions between its forms.

pub(super) mod convert;
pub(super) mod csr;
pub(super) mod deferrable;
pub(super) mod lists;
pub(super) mod parts;
pub(super) mod runs;
pub(super) mod value;
