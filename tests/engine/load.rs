//! Many clients, cancellation, panics and memory limits.

use std::{
    sync::{
        Mutex,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use fastrand::Rng;
use k2path::{CancelToken, Error, Evaluator, Plan, RunOptions, Strategy};
use tracing::{Subscriber, span};
use tracing_subscriber::{Layer, layer::Context, prelude::*};

use crate::{
    oracle::{Model, Path, seeds},
    scale::{graph, plan},
};

/// Calls a function as each task starts, on that task's thread.
struct OnTask<F>(F);

impl<S: Subscriber, F: Fn() + 'static> Layer<S> for OnTask<F> {
    fn on_new_span(&self, attributes: &span::Attributes<'_>, _: &span::Id, _: Context<'_, S>) {
        if attributes.metadata().name() == "task" {
            self.0();
        }
    }
}

/// Runs a plan, and does `mischief` in its task number `at`.
fn run_disturbed(
    evaluator: &Evaluator,
    plan: &Plan,
    at: u32,
    mischief: fn(&CancelToken),
) -> k2path::Result<k2path::Answer> {
    let (token, started) = (CancelToken::new(), AtomicU32::new(0));
    let options = RunOptions::new().cancel_token(token.clone());
    let layer = OnTask(move || {
        if started.fetch_add(1, Relaxed) == at {
            mischief(&token);
        }
    });
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), || {
        evaluator.run_with(plan, &options)
    })
}

#[test]
fn sixteen_clients_on_64_workers_survive_cancellations_and_panics() {
    let mut rng = Rng::with_seed(7);
    let models = [Model::random(&mut rng, 60), Model::random(&mut rng, 40), Model::wide(&mut rng)];
    let cases: Vec<_> = (0..30).map(|index| (&models[index % 3], Path::random(&mut rng, 3))).collect();
    let cases: Vec<_> = cases
        .iter()
        .map(|(model, path)| (model, plan(&model.graph, &format!("?x {path} ?y")), model.pairs(path)))
        .collect();
    let outcomes = Mutex::new([0; 3]);
    for (strategy, cache) in [(Strategy::Blocks, 0), (Strategy::Auto, 60_000)] {
        let evaluator =
            Evaluator::builder().threads(64).grain(1).spawn_depth(2).strategy(strategy).cache(cache).build();
        let client = |mut rng: Rng| {
            for _ in seeds(25) {
                let (model, plan, expected) = &cases[rng.usize(..cases.len())];
                // `resume_unwind` is a panic that prints nothing.
                let kinds: [fn(&CancelToken); 3] =
                    [|_| (), CancelToken::cancel, |_| std::panic::resume_unwind(Box::new("injected"))];
                let kind = rng.usize(..3);
                let outcome = match run_disturbed(&evaluator, plan, rng.u32(..25), kinds[kind]) {
                    Ok(answer) if model.read(&answer) == *expected => 0,
                    Err(Error::Cancelled) if kind == 1 => 1,
                    Err(Error::TaskPanicked(message)) if kind == 2 && message == "injected" => 2,
                    other => panic!("{plan:?} gave {other:?}"),
                };
                outcomes.lock().unwrap()[outcome] += 1;
            }
        };
        thread::scope(|scope| (0..16).for_each(|seed| _ = scope.spawn(move || client(Rng::with_seed(seed)))));
        assert!(evaluator.memory_in_use() <= cache, "{} bytes are still held", evaluator.memory_in_use());
    }
    assert!(outcomes.lock().unwrap().iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn a_small_query_is_answered_while_a_large_one_holds_every_worker() {
    let graph = graph((1..20_000).map(|node| (node, "p", node / 3)));
    let evaluator = Evaluator::builder().threads(2).grain(1).build();
    let ((blocked, is_blocked), (release, released)) =
        (crossbeam::channel::unbounded(), crossbeam::channel::unbounded::<()>());
    let hold_workers = OnTask(move || {
        if thread::current().name().is_some_and(|name| name.starts_with("k2path worker")) {
            let _ = (blocked.send(()), released.recv());
        }
    });
    let large = plan(&graph, "?x p+ ?y");
    thread::scope(|scope| {
        scope.spawn(|| {
            let _subscribed =
                tracing::subscriber::set_default(tracing_subscriber::registry().with(hold_workers));
            // A worker may not get a turn in a given run, so run until one has.
            while is_blocked.is_empty() {
                evaluator.run(&large).unwrap();
            }
        });
        while is_blocked.is_empty() {
            thread::yield_now();
        }
        assert_eq!(evaluator.run(plan(&graph, "?x p/p ?y")).unwrap().count(), 19_997);
        drop(release);
    });
}

#[test]
fn timeouts_stop_kernels_and_searches() {
    // One task each, which would take minutes.
    let graph = graph(
        (0..3000).flat_map(|node| (1..40).map(move |step| (node, "p", (node * 7 + step * step) % 3000))),
    );
    let evaluator = Evaluator::builder().threads(1).spawn_depth(0).cache(0).build();
    let options = RunOptions::new().timeout(Duration::from_millis(30));
    for query in ["n0 p{100000} ?y", "?x p{100000} ?y"] {
        assert!(
            matches!(evaluator.run_with(plan(&graph, query), &options), Err(Error::Timeout(_))),
            "{query}"
        );
    }
    let far = plan(&graph, "n0 p{100000} ?y");
    assert!(matches!(evaluator.witnesses(&far, &options).unwrap().next(), Some(Err(Error::Timeout(_)))));
    assert_eq!(evaluator.memory_in_use(), 0);
    assert_eq!(evaluator.run(plan(&graph, "n0 p ?y")).unwrap().count(), 39);
}

#[test]
fn past_the_memory_limit_a_query_fails_and_near_it_compresses() {
    // Chains of 64, whose closure is 13 MB as rows and far less as a tree.
    let (chains, pairs) = (
        graph((0..102_400).filter(|node| node % 64 != 63).map(|node| (node, "p", node + 1))),
        1600 * 64 * 63 / 2,
    );
    for strategy in [Strategy::Auto, Strategy::Blocks] {
        let limited = |bytes| {
            Evaluator::builder()
                .strategy(strategy)
                .threads(1)
                .spawn_depth(4)
                .cache(0)
                .memory_limit(bytes)
                .build()
        };
        let (closure, evaluator) = (plan(&chains, "?x p+ ?y"), limited(10 << 20));
        let answer = evaluator.run(&closure).unwrap();
        assert_eq!((answer.count(), answer.ids().count() as u64), (pairs, pairs));
        assert_eq!(answer.to_matrix().unwrap(), Evaluator::new().run(&closure).unwrap().to_matrix().unwrap());
        assert!(evaluator.memory_in_use() > 0 && answer.stats().peak_memory <= 10 << 20);

        let evaluator = limited(40 << 10);
        assert_eq!(
            evaluator.run(&closure).unwrap_err().to_string(),
            "the memory limit of 40 KiB is not enough"
        );
        assert_eq!(evaluator.memory_in_use(), 0);
        assert_eq!(evaluator.run(plan(&chains, "n60 p+ ?y")).unwrap().count(), 3);
    }
}

#[test]
fn the_cache_fills_with_repeated_queries_and_stays_bounded() {
    let graph = graph((1..60_000).map(|node| (node, "p", node / 3)));
    for cache in [0, 100_000] {
        let evaluator = Evaluator::builder().cache(cache).build();
        let mut fullest = 0;
        for node in (10..60_000_u32).step_by(97) {
            assert_eq!(
                evaluator.run(plan(&graph, &format!("n{node} p+ ?y"))).unwrap().count(),
                u64::from(node.ilog(3) + 1)
            );
            fullest = fullest.max(evaluator.memory_in_use());
        }
        assert!((cache / 2..=cache).contains(&fullest), "{fullest}");
    }
}
