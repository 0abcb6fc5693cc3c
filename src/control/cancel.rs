use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

/// Stops work from another thread. Clones share one flag, and it stays set.
///
/// ```
/// use k2path::{CancelToken, Error, GraphBuilder};
///
/// let token = CancelToken::new();
/// let builder = GraphBuilder::new().reader("edges.tsv", &b"cat\tis_a\tmammal"[..]).cancel_token(token.clone());
/// std::thread::spawn(move || token.cancel()).join().expect("no panic");
/// assert!(matches!(builder.build(), Err(Error::Cancelled)));
/// ```
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// Makes a token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes all work that was given this token end with [`Error::Cancelled`](crate::Error).
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Tells whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Shares a flag that something else sets, such as a signal handler.
impl From<Arc<AtomicBool>> for CancelToken {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}
