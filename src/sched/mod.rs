//! Work-stealing execution of a growing DAG of tasks. It knows nothing of matrices.
//!
//! A run is a *job*. The thread that asks for it works on it, and on no other, so a small query
//! never waits for a large one. The pool's workers join jobs that have invited them, and take
//! turns among those. Each thread in a job has a deque of its own, and steals when that is empty.
//!
//! # Protocol
//!
//! All atomics here are sequentially consistent. `tests/protocol.rs` runs these same files under
//! shuttle, with `sync` swapped for a model.
//!
//! **Dependencies.** A task's `unmet` count starts at one, held by the task that spawns it, and
//! rises by one for each promise that takes it on as a waiter. A promise takes waiters and is
//! settled under one lock, so each waiter is released exactly once. Whoever lowers the count to
//! zero queues the task. No thread ever waits for a promise.
//!
//! **The end of a job.** `active` counts the tasks that are queued or running. A task adds those
//! it has made ready before it subtracts itself, so the count reaches zero once, at the end.
//!
//! **Wake-up.** `queued` counts the tasks in the job's deques. A producer raises it and *then*
//! reads whether anyone is asleep; a sleeper says that it is asleep and *then* reads `queued`,
//! holding the lock that the producer takes to notify. One of the two sees the other's write, so
//! no wake-up is lost. The caller sleeps the same way, on `queued` and `active`. A producer keeps
//! one task for itself and wakes no one for it; a worker that leaves tasks behind wakes the caller.
//! After a job, a worker spins briefly for the next. `invitations` only ends that spin early.
//!
//! **Failure and cancellation.** The first error or panic is kept, and aborts the job's
//! `Control`, which running kernels poll. Every other task still passes through a deque, but is
//! dropped instead of run and settles its promise without a value. So the DAG drains without
//! recursion, and the caller returns only once all of the job's memory is free.

mod context;
mod crew;
mod job;
mod pool;
mod promise;
mod sync;

pub(crate) use context::{Context, Label, Promise};
pub(crate) use crew::Crew;
pub use job::RunProgress;
pub(crate) use job::Tally;
pub(crate) use pool::Pool;
