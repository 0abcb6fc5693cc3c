//! The dictionary, the label matrices and their statistics; the mapped file.
