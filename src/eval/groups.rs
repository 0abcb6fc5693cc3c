//! Sets of nodes that a path picks out: those on cycles together, and those that several nodes all reach.

use hashbrown::{HashMap, HashSet};

use super::{evaluator::Evaluator, pieces::CountBy, state::options::RunOptions};
use crate::{
    error::Result,
    index::Graph,
    matrix::rows::for_each_cyclic,
    plan::Plan,
    sort::CompactSort,
    syntax::{End, Path, Query},
};

impl Evaluator {
    /// Finds the groups of nodes that all lead to each other by a query's path, repeated: its strongly connected
    /// components, but for single nodes that do not lead to themselves. The query's ends are ignored.
    ///
    /// The largest group comes first, and the ids of each ascend.
    ///
    /// ```
    /// use k2path::{Evaluator, Graph, Query, RunOptions};
    ///
    /// let graph = Graph::from_edges([("a", "needs", "b"), ("b", "needs", "a"), ("b", "needs", "c")])?;
    /// let groups = Evaluator::new().cycles(&graph, &Query::parse_path("needs")?, &RunOptions::new())?;
    /// assert_eq!(groups.iter().map(Vec::len).collect::<Vec<_>>(), [2]);
    /// # Ok::<(), k2path::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn cycles(&self, graph: &Graph, query: &Query, options: &RunOptions) -> Result<Vec<Vec<u32>>> {
        let plan = Plan::new(graph, &with_free_ends(query, repeated_step(&query.path)))?;
        let control = self.control(options);
        let (rows, _) = self.run_rows(&plan, options, false)?;
        let mut groups: Vec<Vec<u32>> = Vec::new();
        for_each_cyclic(&rows, &control, |members| groups.push(members.collect()))?;
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups.compact_sort_by(|a, b| b.len().cmp(&a.len()).then_with(|| a.cmp(b)));
        Ok(groups)
    }

    /// Finds the nodes that each of `nodes` leads to by a query's path, such as their common ancestors by
    /// `is_a*`. The ids ascend. The query's ends are ignored.
    ///
    /// ```
    /// use k2path::{Evaluator, Graph, Query, RunOptions};
    ///
    /// let graph = Graph::from_edges([("cat", "is_a", "pet"), ("dog", "is_a", "pet"), ("pet", "is_a", "animal")])?;
    /// let pets = ["cat", "dog"].map(|name| graph.node_id(name).unwrap().unwrap());
    /// let (evaluator, path, options) = (Evaluator::new(), Query::parse_path("is_a+")?, RunOptions::new());
    ///
    /// assert_eq!(evaluator.common(&graph, &path, &pets, &options)?.len(), 2);
    /// let lowest = evaluator.lowest_common(&graph, &path, &pets, &options)?;
    /// assert_eq!(graph.node_name(lowest[0])?, "pet");
    /// # Ok::<(), k2path::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) if an id is out of range, and otherwise as
    /// [`run_with`](Self::run_with).
    pub fn common(
        &self,
        graph: &Graph,
        query: &Query,
        nodes: &[u32],
        options: &RunOptions,
    ) -> Result<Vec<u32>> {
        let nodes: HashSet<_> = nodes.iter().copied().collect();
        let query = with_free_ends(query, &query.path);
        let plan = Plan::builder(graph, &query).sources(nodes.iter().copied()).build()?;
        let counts = self.count_by(plan, CountBy::Object, options)?.into_iter();
        // Equal counts are in the order of their ids.
        Ok(counts.take_while(|found| found.count == nodes.len() as u64).map(|found| found.node).collect())
    }

    /// Finds those of the [`common`](Self::common) nodes that no other of them leads to, unless the two are on
    /// a cycle. A step between them is what the path repeats at its end, as `is_a` in `instance_of/is_a*`, or else
    /// the whole path.
    ///
    /// # Errors
    ///
    /// As [`common`](Self::common).
    pub fn lowest_common(
        &self,
        graph: &Graph,
        query: &Query,
        nodes: &[u32],
        options: &RunOptions,
    ) -> Result<Vec<u32>> {
        let control = self.control(options);
        let mut common = self.common(graph, query, nodes, options)?;
        let step = match &query.path {
            Path::Sequence(parts) => parts.last().filter(|last| !std::ptr::eq(repeated_step(last), *last)),
            _ => None,
        };
        let query = with_free_ends(query, repeated_step(step.unwrap_or(&query.path)));
        let plan = Plan::builder(graph, &query).sources(common.clone()).targets(common.clone()).build()?;
        let (rows, is_transposed) = self.run_rows(&plan, options, false)?;

        let mut leaders = HashMap::new();
        for_each_cyclic(&rows, &control, |members| {
            let mut leader = None;
            leaders.extend(members.map(|member| (member, *leader.get_or_insert(member))));
        })?;
        let group = |node: u32| leaders.get(&node).copied().unwrap_or(node);
        let (mut higher, mut meter) = (HashSet::new(), control.meter());
        for (row, columns) in rows.iter() {
            let others = columns.iter().map(|&column| group(column)).filter(|&other| other != group(row));
            higher.extend(others.map(|other| if is_transposed { group(row) } else { other }));
            meter.tick(16 * columns.len())?;
        }
        common.retain(|&node| !higher.contains(&group(node)));
        Ok(common)
    }
}

fn with_free_ends(query: &Query, path: &Path<crate::syntax::Name>) -> Query {
    let variable = |name: &str| End::Variable(name.to_owned());
    Query {
        subject: variable("x"),
        path: path.clone(),
        object: variable("y"),
        prefixes: query.prefixes.clone(),
    }
}

/// What a path repeats, if its closure is that of one step, as with `p+`, `p*` and `p{1,3}`; or else the path.
/// Closing `p+` again would list all its pairs first, and `p*` would put every node on a cycle.
fn repeated_step<L>(path: &Path<L>) -> &Path<L> {
    match path {
        Path::Repeat(step, 0 | 1, most) if *most != Some(0) => repeated_step(step),
        path => path,
    }
}
