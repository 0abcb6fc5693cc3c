//! Names as people know them: well-known prefixes, readable labels, and finding a term by its words.
