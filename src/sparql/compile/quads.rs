//! `GRAPH ?g` as quad patterns, for a dataset with many graphs.
//!
//! The standard runs the inner pattern once in each graph. If that is made of triple patterns, it is equivalent to have
//! each of them bind `?g` to a graph that holds its edge: the join then makes them agree on `?g`.

use crate::{
    sparql::algebra::{Expr, Link, Node, Op, QuadStep, Var},
    syntax::Path,
};

/// Tells whether [`into_quads`] keeps the solutions of a pattern.
pub(super) fn fits_quads(node: &Node, graph: Var) -> bool {
    // Inside the pattern the graph's variable is not bound yet, and an expression must not see it.
    let is_local = |expression: &Expr| !reads_graph(expression) && !expression.mentions().contains(&graph);
    match &node.op {
        Op::Step(step) => matches!(step.link, Link::Label(_) | Link::Path(Path::Label(_))),
        Op::Join(join) => {
            let mut patterns = join.items.iter().filter(|item| !matches!(item.op, Op::Values(_))).peekable();
            patterns.peek().is_some()
                && patterns.all(|item| fits_quads(item, graph))
                && join.filters.iter().all(is_local)
        }
        Op::Union(branches) => branches.iter().all(|branch| fits_quads(branch, graph)),
        Op::Optional(sides, filters) => {
            sides.iter().all(|side| fits_quads(side, graph))
                && sides[1].uses(graph) == 0
                && filters.iter().all(is_local)
        }
        Op::Extend(inner, var, value) => *var != graph && is_local(value) && fits_quads(inner, graph),
        _ => false,
    }
}

fn reads_graph(expression: &Expr) -> bool {
    match expression {
        Expr::Exists(..) | Expr::Label(_) => true,
        Expr::Call(call) => call.inputs.iter().any(reads_graph),
        Expr::Slot(_) | Expr::Bound(..) | Expr::Now => false,
    }
}

pub(super) fn into_quads(node: Node, graph: Var) -> Node {
    let mut op = match node.op {
        Op::Step(step) => Op::Quad(QuadStep { step, graph }),
        op => op,
    };
    for part in op.parts().0 {
        *part = into_quads(std::mem::replace(part, Node::new(Op::Union(Vec::new()))), graph);
    }
    Node::new(op)
}
