//! From the standard's algebra to our operators.

mod choice;
mod compiler;
mod expression;
mod operators;
mod path;
mod pattern;
mod quads;
mod simplify;

use compiler::Compiler;
use oxrdf::Variable;

use super::{
    algebra::{Form, Node, Op, Program, Repeats, Slot, Var},
    parse::{Parsed, ParsedForm},
};
use crate::{error::Result, index::Graph};

pub(super) fn compile(graph: &Graph, parsed: Parsed) -> Result<Program> {
    let Parsed { form, pattern, base, doubts, .. } = parsed;
    let mut compiler = Compiler::new(graph)?;
    doubts.into_iter().for_each(|doubt| compiler.doubt(doubt));
    let (form, mut select) = match form {
        ParsedForm::Select => {
            let (select, names) = compiler.select(pattern, Repeats::Listed)?;
            (Form::Select(names.into_iter().map(Variable::into_string).collect()), select)
        }
        ParsedForm::Ask => (Form::Ask, compiler.select(pattern, Repeats::Ignored)?.0),
        ParsedForm::Describe => {
            compiler.reads_default_graph = true;
            (Form::Describe, compiler.select(pattern, Repeats::Ignored)?.0)
        }
        ParsedForm::Construct(template) => {
            let template =
                template.into_iter().map(|triple| compiler.template_triple(triple)).collect::<Result<_>>()?;
            let fresh: Vec<Var> = std::mem::take(&mut compiler.blank_nodes).into_values().collect();
            let repeats = if fresh.is_empty() { Repeats::Ignored } else { Repeats::Listed };
            (Form::Construct(template, fresh), compiler.select(pattern, repeats)?.0)
        }
    };
    // Variables that the result does not need are not projected, so `simplify` can drop them or fuse them into a path.
    match &form {
        Form::Ask => select.vars.clear(),
        Form::Construct(template, _) => {
            select.vars.retain(|&var| template.as_flattened().contains(&Slot::Var(var)))
        }
        Form::Select(..) | Form::Describe => {}
    }
    let mut root = Node::new(Op::Select(select));
    simplify::simplify(&mut root);
    let Compiler { terms, infos: variables, doubts, reads_default_graph, .. } = compiler;
    Ok(Program { root, form, terms, base, variables, doubts, reads_default_graph })
}
