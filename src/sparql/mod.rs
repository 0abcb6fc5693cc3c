//! SPARQL over the index.
