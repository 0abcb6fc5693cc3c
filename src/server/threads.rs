//! The threads that queries run on.
//!
//! Starting a thread takes longer than a small query does, so one that has run a small query waits
//! a moment for the next. After a large one it ends: allocators keep freed memory for each thread,
//! and a pool would come to hold what the largest query needs once for each of its threads.

use std::{
    sync::{Arc, mpsc},
    thread::{self, ThreadId},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

/// A thread ends after a job that took longer than this, so that the allocator returns the memory that it kept.
const SMALL_JOB: Duration = Duration::from_millis(20);
/// A shutdown waits this long at most for an idle thread.
const IDLE_TIME: Duration = Duration::from_millis(500);
const MOST_IDLE: usize = 8;

type Job = Box<dyn FnOnce() + Send>;

struct Idle {
    thread: ThreadId,
    jobs: mpsc::Sender<Job>,
}

thread_local! {
    /// Each server has one thread for its connections, and so one list. The last has the warmest cache.
    static IDLE: Arc<Mutex<Vec<Idle>>> = Arc::default();
}

/// Starts a job at once. Dropping the server's runtime waits for it.
pub(super) fn spawn(job: impl FnOnce() + Send + 'static) {
    let idle = IDLE.with(Arc::clone);
    let mut job: Job = Box::new(job);
    // Sending under the lock means that a thread which is not on the list has its job already.
    if let Some(waiting) = idle.lock().pop() {
        match waiting.jobs.send(job) {
            Ok(()) => return,
            Err(refused) => job = refused.0,
        }
    }
    tokio::task::spawn_blocking(move || work(job, &idle));
}

fn work(mut job: Job, idle: &Mutex<Vec<Idle>>) {
    let thread = thread::current().id();
    let (sender, jobs) = mpsc::channel();
    loop {
        let start = Instant::now();
        job();
        match idle.lock() {
            list if start.elapsed() > SMALL_JOB || list.len() >= MOST_IDLE => return,
            mut list => list.push(Idle { thread, jobs: sender.clone() }),
        }
        let next = jobs.recv_timeout(IDLE_TIME).or_else(|_| {
            idle.lock().retain(|waiting| waiting.thread != thread);
            jobs.try_recv()
        });
        let Ok(next) = next else { return };
        job = next;
    }
}
