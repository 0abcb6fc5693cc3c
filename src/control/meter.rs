//! The checks that kernels make as they work.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use super::{Budget, CancelToken, Charge, Stop, Stoppable, default_memory_limit};

/// Units of work (about a cell each) between checks: well under a millisecond, and enough to
/// hide the cost of reading the clock.
const CHECK_INTERVAL: usize = 1 << 15;

/// The limits on one run, shared by its tasks. The default has none.
#[derive(Debug, Default)]
pub(crate) struct Control {
    token: Option<CancelToken>,
    deadline: Option<(Instant, Duration)>,
    budget: Option<Arc<Budget>>,
    aborted: AtomicBool,
}

impl Control {
    pub fn new(token: Option<CancelToken>, timeout: Option<Duration>, budget: Option<Arc<Budget>>) -> Self {
        let deadline = timeout.and_then(|timeout| Some((Instant::now().checked_add(timeout)?, timeout)));
        Self { token, deadline, budget, aborted: AtomicBool::new(false) }
    }

    /// For work outside an evaluator, so that it fails before it exhausts the machine.
    pub fn with_default_memory_limit() -> Self {
        Self::new(None, None, Some(Budget::new(default_memory_limit(), Arc::default())))
    }

    /// The same token and deadline, for building something that outlives the run.
    pub fn outside_budget(&self) -> Self {
        Self { token: self.token.clone(), deadline: self.deadline, ..Self::with_default_memory_limit() }
    }

    /// The same limits, for a job whose failure is not this run's.
    pub fn fork(&self) -> Self {
        Self {
            token: self.token.clone(),
            deadline: self.deadline,
            budget: self.budget.clone(),
            ..Self::default()
        }
    }

    /// Stops the other tasks of a run that has failed.
    pub fn abort(&self) {
        self.aborted.store(true, Relaxed);
    }

    #[inline(never)]
    pub fn check(&self) -> Stoppable {
        if self.aborted.load(Relaxed) || self.token.as_ref().is_some_and(CancelToken::is_cancelled) {
            return Err(Stop::Cancelled);
        }
        match self.deadline {
            Some((deadline, timeout)) if Instant::now() >= deadline => Err(Stop::Timeout(timeout)),
            _ => Ok(()),
        }
    }

    pub fn budget(&self) -> Option<&Budget> {
        self.budget.as_deref()
    }

    pub fn is_negligible(&self, bytes: usize) -> bool {
        self.budget().is_none_or(|budget| budget.is_negligible(bytes))
    }

    /// Tells whether an optional table of this size may be made: it is at most an eighth of the limit, and
    /// under half of that limit is in use.
    pub fn has_ample_room(&self, bytes: u64) -> bool {
        !self.is_tight() && self.is_negligible((bytes / 32) as usize)
    }

    pub fn is_tight(&self) -> bool {
        self.budget().is_some_and(Budget::is_tight)
    }

    /// Counts `bytes` against the memory limit for as long as the result lives.
    pub fn charge(&self, bytes: usize) -> Stoppable<Charge> {
        let mut charge = self.empty_charge();
        charge.cover(bytes)?;
        Ok(charge)
    }

    pub fn empty_charge(&self) -> Charge {
        Charge::new(self.budget.clone())
    }

    pub fn meter(&self) -> Meter<'_> {
        Meter { control: self, until_check: CHECK_INTERVAL }
    }
}

/// Counts one thread's work, and checks the [`Control`] now and then.
pub(crate) struct Meter<'a> {
    pub control: &'a Control,
    until_check: usize,
}

impl Meter<'_> {
    #[inline(always)]
    pub fn tick(&mut self, work: usize) -> Stoppable {
        if let Some(left) = self.until_check.checked_sub(work) {
            self.until_check = left;
            return Ok(());
        }
        self.until_check = CHECK_INTERVAL;
        self.control.check()
    }
}
