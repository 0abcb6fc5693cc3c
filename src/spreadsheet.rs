//! Keeping a spreadsheet from running a cell of CSV as a formula.

/// Tells whether a cell needs a leading `'` to stay text. A signed number does not.
///
/// Text that only looks guarded, such as `'=1`, needs one too, so that a reader can always take one off.
pub(crate) fn needs_guard(text: &str) -> bool {
    // `parse` also accepts `-inf` and `+NaN`, which a spreadsheet would look up as names.
    let is_number = || text.parse::<f64>().is_ok() && !text.ends_with(char::is_alphabetic);
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number()
}
