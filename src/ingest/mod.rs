//! Readers, node ordering and external sorting: from files to an index.
