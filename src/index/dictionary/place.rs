//! What a search of a dictionary finds.

/// The first name that is not before a text, or the end of the names that were searched.
#[derive(Clone, Copy)]
pub(in crate::index) struct Place {
    pub rank: u32,
    pub is_equal: bool,
}
