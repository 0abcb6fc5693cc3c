//! The order of a chain of products, and the fusion of closures into it, by estimated work.
//!
//! This is the dynamic program for matrix chains: for each range of factors, shortest first, it keeps the cheapest
//! split. *Fusing* a closure means evaluating `A⁺ × B` or `A × B⁺` as one operator, without computing the closure by
//! itself.

use petgraph::graph::NodeIndex;

use super::{
    dag::Op,
    estimate::Estimate,
    operators::{Lowered, Lowering},
    term::Identities,
};

/// Ordering takes cubic time, so a longer chain is cut in two first.
const LONGEST_ORDERED: usize = 12;

/// How two neighbouring parts of a chain are multiplied.
#[derive(Clone, Copy)]
enum Join {
    Product,
    /// `A⁺ × B` as one operator. The node is `A`.
    ClosureThen(NodeIndex),
    /// `A × B⁺`, by a search in `B` from each row of `A`. The node is `B`.
    Spread(NodeIndex),
}

/// The best way found to multiply a run of factors.
#[derive(Clone, Copy)]
struct Choice {
    estimate: Estimate,
    identity: bool,
    /// The work of the whole run, closures included.
    work: f64,
    /// How many factors are on the left, unless the run is a single factor.
    split: Option<(usize, Join)>,
    /// For a single factor that is a closure, its input.
    step: Option<NodeIndex>,
}

pub(super) fn multiply(lowering: &mut Lowering<'_>, factors: &[Lowered]) -> Lowered {
    let nodes: Option<Vec<_>> = factors.iter().map(|factor| factor.node).collect();
    let Some(nodes) = nodes.filter(|nodes| (2..=LONGEST_ORDERED).contains(&nodes.len())) else {
        let (left, right) = factors.split_at(factors.len() / 2);
        return match factors {
            [] => Lowered { node: None, identity: true },
            [only] => *only,
            _ => {
                let (left, right) = (multiply(lowering, left), multiply(lowering, right));
                lowering.product(left, right)
            }
        };
    };
    // `best[length - 1][start]` is for `factors[start..start + length]`.
    let mut best = vec![
        factors
            .iter()
            .zip(nodes)
            .map(|(factor, node)| single(lowering, node, factor.identity))
            .collect::<Vec<_>>(),
    ];
    for length in 2..=factors.len() {
        let cheapest = |start: usize| {
            let ways = (1..length).flat_map(|split| {
                let (left, right) = factors[start..start + length].split_at(split);
                ways(
                    lowering,
                    best[split - 1][start],
                    best[length - split - 1][start + split],
                    split,
                    left == right,
                )
            });
            ways.min_by(|a, b| a.work.total_cmp(&b.work))
        };
        best.push((0..=factors.len() - length).filter_map(cheapest).collect());
    }
    build(lowering, &best, factors, 0)
}

fn single(lowering: &Lowering<'_>, node: NodeIndex, identity: bool) -> Choice {
    let estimate = lowering.estimate(node);
    let step = (lowering.dag.graph[node].op == Op::Closure).then(|| lowering.dag.inputs(node)[0]);
    Choice { estimate, identity, work: if step.is_some() { estimate.work } else { 0.0 }, split: None, step }
}

fn ways(
    lowering: &Lowering<'_>,
    left: Choice,
    right: Choice,
    split: usize,
    same: bool,
) -> impl Iterator<Item = Choice> + use<> {
    let identity = Identities { left: left.identity, right: right.identity };
    let choice = |estimate: Estimate, inputs: f64, join| Choice {
        estimate,
        identity: left.identity && right.identity,
        work: inputs + estimate.work,
        split: Some((split, join)),
        step: None,
    };
    // Equal halves are one common subexpression.
    let both = left.work + if same { 0.0 } else { right.work };
    let product = choice(left.estimate.product(right.estimate, identity), both, Join::Product);
    let carried = left.step.map(|step| {
        choice(
            lowering.estimate(step).closure_then(right.estimate, identity),
            right.work,
            Join::ClosureThen(step),
        )
    });
    let searched = right.step.filter(|_| !left.identity).map(|step| {
        choice(left.estimate.spread(lowering.estimate(step), right.identity), left.work, Join::Spread(step))
    });
    [Some(product), carried, searched].into_iter().flatten()
}

fn build(lowering: &mut Lowering<'_>, best: &[Vec<Choice>], factors: &[Lowered], start: usize) -> Lowered {
    let choice = best[factors.len() - 1][start];
    let Some((split, join)) = choice.split else { return factors[0] };
    let left = build(lowering, best, &factors[..split], start);
    let right = build(lowering, best, &factors[split..], start + split);
    let node = match (join, left.node, right.node) {
        (Join::ClosureThen(step), _, Some(then)) => {
            let identity = Identities { left: left.identity, right: right.identity };
            lowering.closure_then(step, then, identity, choice.estimate)
        }
        (Join::Spread(step), Some(from), _) => {
            lowering.dag.add(Op::Spread { star: right.identity }, vec![from, step], choice.estimate)
        }
        _ => return lowering.product(left, right),
    };
    Lowered { node: Some(node), identity: choice.identity }
}
