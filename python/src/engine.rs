//! An evaluator that can live through `fork`.

use std::{
    mem,
    ops::Deref,
    sync::{
        Arc, Mutex, PoisonError, Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use k2path::{Backend, Error, Evaluator, EvaluatorBuilder, Result, Strategy};
use pyo3::prelude::*;

/// Only threads that hold the GIL lock it, so it is free when the process forks.
static ENGINES: Mutex<Vec<Weak<Engine>>> = Mutex::new(Vec::new());

/// Set in a child that was forked while other threads were at work. They may have held any lock.
pub static IS_ORPHANED: AtomicBool = AtomicBool::new(false);

/// The keywords that set up an evaluator.
#[derive(Default, FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    pub threads: Option<usize>,
    pub memory_limit: Option<u64>,
    cache: Option<u64>,
    strategy: Option<String>,
    backend: Option<String>,
    spawn_depth: Option<u32>,
}

pub struct Engine {
    evaluator: Arc<Evaluator>,
    pub memory_limit: Option<u64>,
}

/// Applies a builder's option if it has a value.
pub fn set<B, T>(builder: B, value: Option<T>, option: impl FnMut(B, T) -> B) -> B {
    value.into_iter().fold(builder, option)
}

impl Engine {
    pub fn new(_: Python<'_>, settings: &Settings) -> Result<Arc<Self>> {
        let strategy = match settings.strategy.as_deref() {
            None | Some("auto") => Strategy::Auto,
            Some("blocks") => Strategy::Blocks,
            Some(other) => {
                return Err(Error::Invalid(format!("{other:?} is no strategy; use auto or blocks")));
            }
        };
        let backend = match settings.backend.as_deref() {
            None | Some("k2") => Backend::K2,
            Some("csr") => Backend::Csr,
            Some(other) => return Err(Error::Invalid(format!("{other:?} is no backend; use k2 or csr"))),
        };
        let mut builder = Evaluator::builder().strategy(strategy).backend(backend);
        builder = set(builder, settings.threads, EvaluatorBuilder::threads);
        builder = set(builder, settings.memory_limit, EvaluatorBuilder::memory_limit);
        builder = set(builder, settings.cache, EvaluatorBuilder::cache);
        builder = set(builder, settings.spawn_depth, EvaluatorBuilder::spawn_depth);
        let evaluator = Arc::new(builder.build());
        let engine = Arc::new(Self { evaluator, memory_limit: settings.memory_limit });

        let mut engines = ENGINES.lock().unwrap_or_else(PoisonError::into_inner);
        engines.retain(|engine| engine.strong_count() > 0);
        engines.push(Arc::downgrade(&engine));
        Ok(engine)
    }

    pub fn stop_all_workers(_: Python<'_>) {
        let engines = ENGINES.lock().unwrap_or_else(PoisonError::into_inner);
        engines.iter().filter_map(Weak::upgrade).for_each(|engine| engine.stop_workers());
    }
}

impl Deref for Engine {
    type Target = Evaluator;

    fn deref(&self) -> &Evaluator {
        &self.evaluator
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        // Dropping the evaluator joins its workers, which an orphaned child does not have.
        if IS_ORPHANED.load(Relaxed) {
            mem::forget(Arc::clone(&self.evaluator));
        }
    }
}
