//! How many solutions an operator has, from the cells, rows and columns of each label.

use crate::{
    index::Graph,
    sparql::algebra::{LabelPath, Link, Node, Op, Step, Var},
    syntax::Path,
};

/// The share of rows that is assumed to pass a step whose ends are both known.
const SELECTIVITY: f64 = 0.25;

/// The pairs of a path, and its distinct starts and ends.
#[derive(Clone, Copy, Default)]
struct Shape {
    pairs: f64,
    ends: [f64; 2],
    /// Whether it also joins every node to itself.
    reflexive: bool,
}

impl Shape {
    fn of(path: &LabelPath, graph: &Graph) -> Self {
        match path {
            Path::Tested(path, _) => Self::of(path, graph),
            Path::Empty | Path::Node(_) => Self { reflexive: true, ..Self::default() },
            Path::Label(None) => Self::default(),
            Path::Label(Some(label)) => {
                let stats = graph.stats(*label);
                Self {
                    pairs: stats.cells as f64,
                    ends: [stats.rows, stats.columns].map(f64::from),
                    reflexive: false,
                }
            }
            Path::Negated(_) => Self::any_edge(graph),
            Path::Inverse(path) => {
                let shape = Self::of(path, graph);
                Self { ends: [shape.ends[1], shape.ends[0]], ..shape }
            }
            Path::Alternative(paths) => {
                paths.iter().map(|path| Self::of(path, graph)).fold(Self::default(), Self::or)
            }
            Path::Sequence(paths) => {
                paths.iter().map(|path| Self::of(path, graph)).reduce(Self::then).unwrap_or_default()
            }
            Path::Repeat(path, least, most) => {
                let step = Self::of(path, graph);
                // The depth of a closure is taken to be logarithmic, as in a hierarchy.
                let depth = most.map_or((step.pairs.log2() / 2.0).max(1.0), f64::from);
                Self { pairs: step.pairs * depth, reflexive: step.reflexive || *least == 0, ..step }.capped()
            }
        }
    }

    fn any_edge(graph: &Graph) -> Self {
        let pairs = graph.edge_count() as f64;
        Self { pairs, ends: [pairs.min(graph.node_count().into()); 2], reflexive: false }
    }

    fn capped(self) -> Self {
        let ends = self.ends.map(|nodes| nodes.min(u32::MAX.into()));
        Self { pairs: self.pairs.min(ends[0] * ends[1]), ends, ..self }
    }

    fn or(self, other: Self) -> Self {
        let ends = [0, 1].map(|side| self.ends[side] + other.ends[side]);
        Self { pairs: self.pairs + other.pairs, ends, reflexive: self.reflexive || other.reflexive }
    }

    fn then(self, next: Self) -> Self {
        let pairs = self.pairs * next.pairs / self.ends[1].max(next.ends[0]).max(1.0);
        let both = Self { pairs, ends: [self.ends[0].min(pairs), next.ends[1].min(pairs)], reflexive: false };
        let alone = [(self, next.reflexive), (next, self.reflexive)].into_iter().filter(|&(_, skips)| skips);
        let all = alone.map(|(shape, _)| shape).fold(both, |sum, shape| Self {
            pairs: sum.pairs + shape.pairs,
            ends: [0, 1].map(|side| sum.ends[side].max(shape.ends[side])),
            ..sum
        });
        Self { reflexive: self.reflexive && next.reflexive, ..all }.capped()
    }
}

/// The size of a path in one direction: its pairs, and its distinct start nodes.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub pairs: f64,
    pub starts: f64,
}

impl Size {
    pub fn fan_out(self) -> f64 {
        self.pairs / self.starts.max(1.0)
    }
}

pub(super) fn size(path: &LabelPath, forwards: bool, graph: &Graph) -> Size {
    let shape = Shape::of(path, graph);
    Size { pairs: shape.pairs, starts: shape.ends[usize::from(!forwards)] }
}

/// Which ends of a step a row gives.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub start: bool,
    pub end: bool,
}

/// The solutions of a step for each row that gives the ends that are `known`.
pub(super) fn fan_out(step: &Step, known: Known, graph: &Graph) -> f64 {
    let shape = match &step.link {
        Link::Path(path) => Shape::of(path, graph),
        Link::Label(_) => Shape::any_edge(graph),
    };
    let loops = f64::from(u8::from(shape.reflexive));
    match known {
        _ if shape.pairs + loops == 0.0 => 0.0,
        Known { start: true, end: true } => SELECTIVITY,
        Known { start: false, end: false } => shape.pairs + loops * f64::from(graph.node_count()),
        Known { start, .. } => shape.pairs / shape.ends[usize::from(!start)].max(1.0) + loops,
    }
}

/// The solutions of an operator for each row that binds the variables that are `bound`.
pub(in crate::sparql) fn solutions(node: &Node, bound: &dyn Fn(Var) -> bool, graph: &Graph) -> f64 {
    let of = |inner: &Node| solutions(inner, bound, graph);
    match &node.op {
        Op::Step(step) => {
            let [start, end] = step.ends.map(|end| end.var().is_none_or(bound));
            fan_out(step, Known { start, end }, graph)
        }
        Op::Property(step) => {
            let values = step.property.count() as f64;
            match step.ends.map(|end| end.var().is_none_or(bound)) {
                [true, true] => SELECTIVITY,
                [true, false] => values / f64::from(graph.node_count().max(1)),
                [false, true] => {
                    // There are at most as many distinct values as codes between the least and the greatest.
                    let codes = step.property.codes();
                    values / (codes.end().abs_diff(*codes.start()) as f64 + 1.0).min(values).max(1.0)
                }
                [false, false] => values,
            }
        }
        Op::Quad(quad) => {
            let union = graph.union();
            let [start, end] = quad.step.ends.map(|end| end.var().is_none_or(bound));
            let anywhere = fan_out(&quad.step, Known { start, end }, &union);
            let all = fan_out(&quad.step, Known { start: false, end: false }, &union);
            if bound(quad.graph) {
                anywhere.min(all / f64::from(graph.named_graph_count()))
            } else {
                anywhere
            }
        }
        Op::Graph(_, inner) => solutions(inner, bound, &graph.union()),
        Op::Values(_) if node.seedable.iter().any(|&var| bound(var)) => SELECTIVITY,
        Op::Values(values) => values.rows.len() as f64,
        // The smallest operand starts the join, and each of the others is assumed to add as many rows again.
        Op::Join(join) => {
            join.items.iter().map(of).reduce(f64::min).unwrap_or(1.0) * join.items.len().max(1) as f64
        }
        Op::Union(branches) => branches.iter().map(of).sum(),
        Op::Optional(sides, _) | Op::Minus(sides) => of(&sides[0]),
        Op::Extend(inner, ..) => of(inner),
        Op::Group(group) if group.keys.is_empty() => 1.0,
        Op::Group(group) => of(&group.inner),
        Op::Select(select) => of(&select.inner).min(select.limit.map_or(f64::INFINITY, |limit| limit as f64)),
    }
}

/// About how many rows a whole query reads before its solution modifiers and aggregates.
pub(in crate::sparql) fn rows_read(node: &Node, graph: &Graph) -> f64 {
    match &node.op {
        Op::Select(select) => match (select.limit, &select.inner.op) {
            (Some(limit), Op::Join(join))
                if select.order.is_empty() && !select.distinct && join.filters.is_empty() =>
            {
                rows_read(&select.inner, graph).min(limit.saturating_add(select.offset) as f64)
            }
            _ => rows_read(&select.inner, graph),
        },
        Op::Group(group) => rows_read(&group.inner, graph),
        Op::Extend(inner, ..) => rows_read(inner, graph),
        Op::Join(join) if let [only] = &join.items[..] => rows_read(only, graph),
        _ => solutions(node, &|_| false, graph),
    }
}
