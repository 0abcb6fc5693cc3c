//! Putting operators together.

use std::mem;

use crate::{
    sort::CompactSort,
    sparql::algebra::{Expr, Join, Node, Op, Repeats, Var},
};

/// Joins operands. A nested join is flattened if it has no filters of its own and treats repeats the same way.
pub(super) fn join(operands: Vec<Node>, mut filters: Vec<Expr>, repeats: Repeats) -> Node {
    // Filters that read no text go first, to leave fewer rows for the others.
    filters.compact_sort_by_key(|filter| match filter {
        Expr::Call(call) => !call.is_inline && call.shortcut.is_none(),
        other => !matches!(other, Expr::Bound(..)),
    });
    let mut items = Vec::new();
    for operand in operands {
        match operand.op {
            Op::Join(inner) if inner.filters.is_empty() && inner.repeats == repeats => {
                items.extend(inner.items)
            }
            op => items.push(Node { op, ..operand }),
        }
    }
    Node::new(Op::Join(Join { items, filters, repeats }))
}

/// Pushes filters down: below an OPTIONAL, MINUS or BIND, if that cannot change any of their variables.
pub(super) fn filtered(node: Node, filters: Vec<Expr>, repeats: Repeats) -> Node {
    if filters.is_empty() {
        return node;
    }
    let (Op::Optional(..) | Op::Minus(_) | Op::Extend(..)) = node.op else {
        return join(vec![node], filters, repeats);
    };
    let Node { mut op, scope, seedable, .. } = node;
    let is_settled = |var: &Var| seedable.binary_search(var).is_ok() || scope.binary_search(var).is_err();
    let (early, late) = filters
        .into_iter()
        .partition(|filter| !filter.is_volatile() && filter.mentions().iter().all(is_settled));
    let first = &mut op.parts().0[0];
    *first = filtered(mem::replace(first, Node::new(Op::Union(Vec::new()))), early, repeats);
    join(vec![Node::new(op)], late, repeats)
}
