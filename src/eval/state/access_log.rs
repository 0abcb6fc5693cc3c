//! How the searches of a run have got their rows, for `explain --analyze`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A way for a search to get the rows of its frontier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::eval) enum Access {
    Table,
    Lists,
    Probe,
    Descent,
    LabelsOfNodes,
    DecodeBlock,
    DecodeBands,
    DecodeAll,
    Scan,
    SharedStep,
}

impl Access {
    pub const ALL: [Self; 10] = [
        Self::Table,
        Self::Lists,
        Self::Probe,
        Self::Descent,
        Self::LabelsOfNodes,
        Self::DecodeBlock,
        Self::DecodeBands,
        Self::DecodeAll,
        Self::Scan,
        Self::SharedStep,
    ];

    /// What a search does in this case, and why.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Table => "looked in a table of decoded rows, which this search or the cache had",
            Self::Lists => "read lists in place, as they give any row at once",
            Self::Probe => "read single rows of a matrix that was not worth loading yet",
            Self::Descent => "descended a tree, as that cost less than decoding",
            Self::LabelsOfNodes => "asked the index for each node's labels, as the step has many",
            Self::DecodeBlock => "decoded a block of rows, as reading it had cost as much",
            Self::DecodeBands => "decoded bands of rows, as the frontier fills them or had read them before",
            Self::DecodeAll => "decoded whole labels, as the steps so far and to come cost as much",
            Self::Scan => {
                "scanned for the frontier's rows, as a table would not be used again or would not fit"
            }
            Self::SharedStep => "cut a step into tasks, as its frontier was large",
        }
    }
}

/// The times that each [`Access`] was taken.
#[derive(Default)]
pub(in crate::eval) struct AccessLog([AtomicU64; Access::ALL.len()]);

impl AccessLog {
    pub fn note(&self, access: Access) {
        self.0[access as usize].fetch_add(1, Relaxed);
    }

    /// The accesses that were used, with their counts.
    pub fn taken(&self) -> impl Iterator<Item = (Access, u64)> {
        Access::ALL
            .into_iter()
            .zip(self.0.iter().map(|times| times.load(Relaxed)))
            .filter(|&(_, times)| times > 0)
    }
}
