//! A simulation: a recorded task DAG, replayed on any number of workers.
//!
//! Each task takes the time it took when recorded, and starts as soon as its inputs are done and a
//! worker is free. Stealing costs nothing, and workers do not compete for memory or caches, so on
//! many cores this is a bound and not a forecast.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
};

use k2path::{Evaluator, Plan, Result, RunOptions, TraceLayer};
use serde_json::Value;
use tracing_subscriber::prelude::*;

/// Tasks in the order they ran: each one's nanoseconds, and the tasks it waited for.
pub struct Recording(Vec<(u64, Vec<usize>)>);

impl Recording {
    /// Records a run three times, and keeps the least time of each task. With one thread, the
    /// tasks come in the same order each time.
    pub fn of(evaluator: &Evaluator, plan: &Plan) -> Result<Self> {
        let mut best = Self::once(evaluator, plan)?;
        for _ in 0..2 {
            let again = Self::once(evaluator, plan)?;
            assert_eq!(best.0.len(), again.0.len());
            best.0.iter_mut().zip(again.0).for_each(|(best, again)| best.0 = best.0.min(again.0));
        }
        Ok(best)
    }

    fn once(evaluator: &Evaluator, plan: &Plan) -> Result<Self> {
        let (layer, mut file) = (TraceLayer::new(), Vec::new());
        let run = || evaluator.run_with(plan, &RunOptions::new().materialize(true));
        tracing::subscriber::with_default(tracing_subscriber::registry().with(layer.clone()), run)?;
        layer.write(&mut file)?;
        let trace: Value = serde_json::from_slice(&file).expect("a trace is JSON");
        let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
        let (mut positions, mut tasks) = (HashMap::new(), Vec::new());
        for slice in list(&trace["traceEvents"]).iter().filter(|event| event["ph"] == "X") {
            let after = list(&slice["args"]["after"]).iter().map(|id| positions[&id.as_u64()]).collect();
            positions.insert(slice["args"]["id"].as_u64(), tasks.len());
            tasks.push(((slice["dur"].as_f64().expect("a duration") * 1e3) as u64, after));
        }
        Ok(Self(tasks))
    }

    /// The seconds that the DAG takes on so many workers.
    pub fn replay(&self, workers: usize) -> f64 {
        let mut unmet: Vec<usize> = self.0.iter().map(|(_, after)| after.len()).collect();
        let mut waiters = vec![Vec::new(); self.0.len()];
        for (task, (_, after)) in self.0.iter().enumerate() {
            after.iter().for_each(|&input| waiters[input].push(task));
        }
        let mut ready: BinaryHeap<_> =
            (0..self.0.len()).filter(|&task| unmet[task] == 0).map(Reverse).collect();
        let (mut running, mut now) = (BinaryHeap::new(), 0);
        loop {
            while running.len() < workers
                && let Some(Reverse(task)) = ready.pop()
            {
                running.push(Reverse((now + self.0[task].0, task)));
            }
            let Some(Reverse((end, task))) = running.pop() else { return now as f64 / 1e9 };
            now = end;
            for &waiter in &waiters[task] {
                unmet[waiter] -= 1;
                ready.extend((unmet[waiter] == 0).then_some(Reverse(waiter)));
            }
        }
    }
}
