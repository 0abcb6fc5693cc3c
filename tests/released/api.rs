//! What programs rely on without naming it: which types cross threads, and can be cloned and shown.

use std::fmt::Debug;

use k2path::*;

const fn shared<T: Send + Sync + Debug + Unpin>() {}
const fn shared_value<T: Send + Sync + Debug + Unpin + Clone + 'static>() {}
const fn sent<T: Send + Debug>() {}

const _: () = {
    shared::<(Evaluator, Error, PlanBuilder<'_>)>();
    shared_value::<(Graph, Query, Plan, Answer, Matrix, Expr, Explanation, Witness, Summary)>();
    shared_value::<(EvaluatorBuilder, RunOptions, CancelToken, RunProgress, BuildProgress, TraceLayer)>();
    sent::<(GraphBuilder, Witnesses<'_>)>();
    #[cfg(feature = "sparql")]
    shared::<(Sparql, SparqlAnswer, SparqlBuilder<'_>)>();
    #[cfg(feature = "server")]
    sent::<(Server, ServerBuilder)>();
};

#[test]
fn an_error_and_the_cells_of_a_matrix_cross_threads() {
    let matrix = Matrix::from_cells(2, 2, [(0, 1), (1, 1)]).unwrap();
    let (cells, row, column, range) =
        (matrix.cells(), matrix.row(0), matrix.column(1), matrix.range(1.., ..));
    let error: Box<dyn std::error::Error + Send + Sync> = Query::parse("?x").unwrap_err().into();
    let elsewhere = move || ([cells.count(), row.count(), column.count(), range.count()], error.to_string());
    let (counts, message) = std::thread::scope(|scope| scope.spawn(elsewhere).join().unwrap());
    assert_eq!(counts, [2, 1, 2, 1]);
    assert!(message.starts_with("syntax error at line 1, column 3"), "{message}");
}
