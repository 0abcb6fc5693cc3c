//! What the second release offered still works. Its `examples/` were those of the first, and pytest runs
//! `test_python.py`.

#[cfg(feature = "server")]
mod doc_examples;
#[cfg(feature = "server")]
mod routes;

#[test]
#[cfg(all(feature = "archives", feature = "parquet"))]
fn the_commands_print_what_they_printed() {
    crate::replay("second/files", include_str!("transcript.txt"));
}
