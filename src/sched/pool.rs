//! The workers, and how they sleep and share themselves among jobs.

use std::{
    sync::{Arc, atomic::Ordering::SeqCst},
    time::Instant,
};

use super::{
    context::{Context, Deque, Ended, Job, Label, Promise, run_root, run_task},
    job::{RunProgress, Tally},
    sync::{AtomicUsize, Builder, Condvar, JoinHandle, Mutex, spin_until, turn_is_over, yield_now},
};
use crate::{
    control::Control,
    error::{Error, Result},
};

/// Worker threads, started when a job first invites them and joined on drop.
pub struct Pool(Arc<Workers>);

struct Workers {
    workers: usize,
    state: Mutex<Roster>,
    /// Held while workers are joined, so that `closing` stays set until they are gone.
    stopping: Mutex<()>,
    wake: Condvar,
    asleep: AtomicUsize,
    /// The length of `Roster::jobs`, to be read without the lock.
    jobs: AtomicUsize,
    /// How many jobs have invited workers so far.
    invitations: AtomicUsize,
}

#[derive(Default)]
struct Roster {
    /// The jobs that have invited workers; the one helped longest ago is first.
    jobs: Vec<Arc<Job>>,
    threads: Vec<JoinHandle<()>>,
    closing: bool,
}

impl Pool {
    /// Makes a pool with `workers` threads besides those that call [`run`](Self::run).
    pub fn new(workers: usize) -> Self {
        Self(Arc::new(Workers {
            workers,
            state: Mutex::new(Roster::default()),
            stopping: Mutex::new(()),
            wake: Condvar::new(),
            asleep: AtomicUsize::new(0),
            jobs: AtomicUsize::new(0),
            invitations: AtomicUsize::new(0),
        }))
    }

    /// Runs `root` on this thread, then all the tasks that follow from it, and returns the value
    /// it promised. The tally has `groups` groups.
    pub fn run<T: Clone>(
        &self,
        control: Control,
        (progress, groups): (Option<RunProgress>, usize),
        label: impl Into<Label>,
        root: impl FnOnce(&Context<'_>) -> Result<Promise<T>>,
    ) -> Result<(T, Tally)> {
        let job = Arc::new(Job::new(control, progress, groups));
        let mut ended = run_root(&job, label.into(), root);
        let promise = ended.result.take();
        if !ended.ready.is_empty() {
            let deque = job.join();
            self.0.end_task(&job, &deque, ended);
            while !job.is_over() {
                if !self.0.run_one(&job, &deque, 0) && !job.spin_for_news() {
                    job.sleep_as_caller();
                }
            }
            if job.invited.load(SeqCst) {
                let mut state = self.0.state.lock();
                state.jobs.retain(|other| !Arc::ptr_eq(other, &job));
                self.0.jobs.store(state.jobs.len(), SeqCst);
            }
        }
        if let Some(error) = job.failure.lock().take() {
            return Err(error);
        }
        let value = promise.and_then(|promise| promise.peek()).ok_or(Error::Cancelled)?;
        let peak_memory = job.control.budget().map_or(0, |budget| budget.peak());
        let tally = Tally { peak_memory, ..std::mem::take(&mut *job.tally.lock()) };
        Ok((value, tally))
    }

    /// Joins the workers. The next job that invites workers starts new ones.
    pub fn stop_workers(&self) {
        let _alone = self.0.stopping.lock();
        let mut state = self.0.state.lock();
        state.closing = true;
        let threads = std::mem::take(&mut state.threads);
        drop(state);
        self.0.wake.notify_all();
        // Tasks' panics are caught, so there is nothing to pass on.
        threads.into_iter().for_each(|thread| _ = thread.join());
        self.0.state.lock().closing = false;
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.stop_workers();
    }
}

impl Workers {
    /// Runs a task of the job, if it can get one.
    fn run_one(self: &Arc<Self>, job: &Arc<Job>, deque: &Deque, first_victim: usize) -> bool {
        let Some((task, stolen)) = job.take_task(deque, first_victim) else {
            // A task that is counted may be on its way into a deque, or out of one.
            yield_now();
            return false;
        };
        self.end_task(job, deque, run_task(job, &task, stolen));
        true
    }

    fn end_task<R>(self: &Arc<Self>, job: &Arc<Job>, deque: &Deque, ended: Ended<R>) {
        // The invitation comes first: once this task has ended, the job may be over.
        let invites = ended.invited && self.workers > 0 && !job.invited.swap(true, SeqCst);
        if invites {
            self.invite(job);
        }
        job.end_task(deque, ended.ready);
        if invites {
            self.invitations.fetch_add(1, SeqCst);
        }
        let spare_tasks = job.queued().saturating_sub(1);
        if spare_tasks > 0 && job.invited.load(SeqCst) && self.asleep.load(SeqCst) > 0 && job.wants_help() {
            drop(self.state.lock());
            (0..spare_tasks.min(self.workers)).for_each(|_| _ = self.wake.notify_one());
        }
    }

    fn invite(self: &Arc<Self>, job: &Arc<Job>) {
        let mut state = self.state.lock();
        state.jobs.insert(0, Arc::clone(job));
        self.jobs.store(state.jobs.len(), SeqCst);
        if state.closing {
            return;
        }
        for number in state.threads.len() + 1..=self.workers {
            let shared = Arc::clone(self);
            // If the system refuses a thread, those that exist do the work.
            let Ok(thread) =
                Builder::new().name(format!("k2path worker {number}")).spawn(move || shared.work(number))
            else {
                break;
            };
            state.threads.push(thread);
        }
    }

    fn work(self: Arc<Self>, number: usize) {
        while let Some(job) = self.wait_for_job() {
            let invitations = self.invitations.load(SeqCst);
            match &job.dispatch {
                Some(dispatch) => tracing::dispatcher::with_default(dispatch, || self.help(&job, number)),
                None => self.help(&job, number),
            }
            // Jobs come in bursts: the steps of a SPARQL query, the passes that name an answer.
            if job.is_over() {
                drop(job);
                spin_until(|| self.invitations.load(SeqCst) != invitations || self.jobs.load(SeqCst) > 1);
            }
        }
    }

    fn wait_for_job(&self) -> Option<Arc<Job>> {
        let mut state = self.state.lock();
        self.asleep.fetch_add(1, SeqCst);
        while !state.closing {
            if let Some(position) = state.jobs.iter().position(|job| job.wants_help()) {
                self.asleep.fetch_sub(1, SeqCst);
                state.jobs[position..].rotate_left(1);
                return state.jobs.last().cloned();
            }
            self.wake.wait(&mut state);
        }
        None
    }

    fn help(self: &Arc<Self>, job: &Arc<Job>, number: usize) {
        let (deque, start) = (job.join(), Instant::now());
        loop {
            self.run_one(job, &deque, number);
            let others_wait = self.jobs.load(SeqCst) > 1;
            if (others_wait && (job.queued() == 0 || turn_is_over(start))) || !job.spin_for_news() {
                break;
            }
            if job.is_over() || (job.queued() > 0 && !job.wants_help()) {
                break;
            }
        }
        job.leave(deque);
    }
}
