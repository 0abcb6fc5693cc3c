//! Answers and paths as tables, with readable labels.
