//! Rewrites that need to know where else in the query a variable occurs.

use crate::{
    sparql::algebra::{
        Expr, LabelPath, Link, Node, Op, Repeats, Shortcut, Slot, Step, Var, lone_label, occurrences,
    },
    syntax::Path,
};

/// After a rewrite, the `mentions` of enclosing operators still list the variables that it removed. That is harmless,
/// because those counts are only compared with each other.
pub(super) fn simplify(root: &mut Node) {
    let mentions = root.mentions.clone();
    visit(root, &|var| occurrences(&mentions, var));
}

/// How often a variable occurs in the whole query.
type Uses<'a> = &'a dyn Fn(Var) -> usize;

fn visit(node: &mut Node, uses: Uses<'_>) {
    let (nodes, expressions) = node.op.parts();
    nodes.iter_mut().for_each(|node| visit(node, uses));
    expressions.into_iter().for_each(|expression| visit_expression(expression, uses));
    if let Op::Join(join) = &mut node.op {
        join.filters.iter_mut().for_each(|filter| compare_subjects_by_id(filter, &join.items));
    }
    match &mut node.op {
        Op::Join(join) if join.repeats == Repeats::Ignored => {
            fuse(&mut join.items, uses);
            join.items.iter_mut().for_each(|item| trim_unused_ends(item, uses));
        }
        // The engine gives each pair once, so DISTINCT has nothing to remove.
        Op::Select(select)
            if select
                .inner
                .lone_step()
                .is_some_and(|step| step.vars().all(|var| select.vars.contains(&var))) =>
        {
            select.distinct = false;
        }
        _ => {}
    }
}

fn visit_expression(expression: &mut Expr, uses: Uses<'_>) {
    match expression {
        Expr::Exists(node, _) => visit(node, uses),
        Expr::Call(call) => call.inputs.iter_mut().for_each(|input| visit_expression(input, uses)),
        _ => {}
    }
}

/// Makes an equality compare ids if one side is the subject of a triple: that is no literal, so it equals only itself.
fn compare_subjects_by_id(filter: &mut Expr, items: &[Node]) {
    let Expr::Call(call) = filter else { return };
    let Some(Shortcut::Equality { by_id, .. }) = &mut call.shortcut else { return };
    let subject = |item: &Node| match &item.op {
        Op::Step(Step { ends, link: Link::Label(_) }) => Some(ends[0]),
        Op::Step(Step { ends, link: Link::Path(path) }) => {
            lone_label(path).map(|(_, is_inverse)| ends[usize::from(is_inverse)])
        }
        _ => None,
    };
    let is_input =
        |slot: Slot| call.inputs.iter().any(|input| matches!(input, Expr::Slot(other) if *other == slot));
    *by_id |= items.iter().filter_map(subject).any(is_input);
}

/// Concatenates any two paths that meet in a variable that nothing else uses.
fn fuse(items: &mut Vec<Node>, uses: Uses<'_>) {
    let ends_of = |node: &Node| match node.op {
        Op::Step(Step { ends, link: Link::Path(_) }) => Some(ends),
        _ => None,
    };
    let mut fused: Vec<Node> = Vec::new();
    for mut item in items.drain(..) {
        let meeting = |item: &Node, fused: &[Node]| {
            let private =
                ends_of(item)?.into_iter().filter(|end| end.var().is_some_and(|var| uses(var) == 2));
            let mut partners = private.filter_map(|middle| {
                let has_it = |other: &Node| ends_of(other).is_some_and(|ends| ends.contains(&middle));
                Some((fused.iter().rposition(has_it)?, middle))
            });
            partners.next()
        };
        while let Some((partner, middle)) = meeting(&item, &fused) {
            let (start, mut parts) = away_from(fused.remove(partner), middle, true);
            let (end, rest) = away_from(item, middle, false);
            parts.extend(rest);
            item = Node::new(Op::Step(Step { ends: [start, end], link: Link::Path(Path::Sequence(parts)) }));
        }
        fused.push(item);
    }
    *items = fused;
}

/// Gives the end of a path that is not `middle`, and the path's parts, directed away from `middle` or `towards` it.
fn away_from(node: Node, middle: Slot, towards: bool) -> (Slot, Vec<LabelPath>) {
    let Op::Step(Step { ends, link: Link::Path(path) }) = node.op else { return (middle, Vec::new()) };
    let parts = if let Path::Sequence(parts) = path { parts } else { vec![path] };
    let ends_in_middle = ends[1] == middle;
    let inverse = |part| if let Path::Inverse(part) = part { *part } else { Path::Inverse(Box::new(part)) };
    let parts =
        if ends_in_middle == towards { parts } else { parts.into_iter().rev().map(inverse).collect() };
    (ends[usize::from(!ends_in_middle)], parts)
}

fn trim_unused_ends(node: &mut Node, uses: Uses<'_>) {
    let Op::Step(Step { ends, link: Link::Path(path) }) = &mut node.op else { return };
    for (side, end) in ends.iter().enumerate() {
        if end.var().is_some_and(|var| uses(var) == 1) {
            trim(path, side == 1);
        }
    }
}

/// Shortens a closure at an end whose node is not used to its fewest steps: there, `p*` becomes empty and `p+` becomes
/// `p`.
fn trim(path: &mut LabelPath, at_end: bool) {
    match path {
        Path::Repeat(_, 0, _) => *path = Path::Empty,
        Path::Repeat(step, 1, _) => {
            *path = std::mem::replace(step, Path::Empty);
            trim(path, at_end);
        }
        Path::Inverse(inner) => trim(inner, !at_end),
        Path::Alternative(branches) => branches.iter_mut().for_each(|branch| trim(branch, at_end)),
        Path::Sequence(parts) => {
            if let Some(part) = if at_end { parts.last_mut() } else { parts.first_mut() } {
                trim(part, at_end);
            }
        }
        _ => {}
    }
}
