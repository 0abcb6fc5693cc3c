//! Uniform samples of an answer, without replacement.
//!
//! A small answer is walked through. In a huge one that is too slow, but there a pair of nodes drawn
//! at random is often an answer, and one search tells whether it is.

use std::time::Instant;

use fastrand::Rng;
use hashbrown::HashSet;
use k2path::{CancelToken, Error, Result};

use crate::{calls, question::Asked};

/// Setting up a search costs about as much as walking over this many pairs.
const PAIRS_PER_SEARCH: f64 = 1000.0;

/// Reaching a node in a search costs about as much as walking over this many pairs.
const PAIRS_PER_NODE: f64 = 4.0;

/// The pairs that are passed over between two checks.
const STRIDE: u64 = 1 << 20;

/// `whole` is the answer if it was kept, and `count` its size.
pub fn sample(
    asked: &Asked,
    whole: Option<k2path::Answer>,
    count: u64,
    rows: usize,
    seed: u64,
    token: &CancelToken,
) -> Result<Vec<(u32, u32)>> {
    let rows = count.min(rows as u64) as usize;
    let mut sampler = Sampler { asked, token, start: Instant::now(), random: Rng::with_seed(seed), rows };
    let subjects = End::new(asked, &asked.sources);
    let objects = End::new(asked, &asked.targets);
    let searches = subjects.len() as f64 * objects.len() as f64 / count as f64;
    let nodes_reached = count as f64 / subjects.len().min(objects.len()) as f64;
    let cost_of_drawing = rows as f64 * searches * (PAIRS_PER_SEARCH + PAIRS_PER_NODE * nodes_reached);
    let is_any_pair_possible = asked.limit.is_none() && asked.query.variables().len() == 2;
    if is_any_pair_possible && cost_of_drawing < count as f64 {
        return sampler.draw(&subjects, &objects);
    }
    match whole {
        Some(whole) => sampler.walk([Ok(whole)], count),
        None => sampler.walk(asked.graph.engine.pieces(asked.plan()?, &asked.options(token)), count),
    }
}

/// The nodes that an end of the query ranges over.
enum End {
    All(u32),
    Listed(Vec<u32>),
}

impl End {
    fn new(asked: &Asked, listed: &Option<Vec<u32>>) -> Self {
        let Some(mut nodes) = listed.clone() else { return Self::All(asked.graph.graph.node_count()) };
        nodes.sort_unstable();
        nodes.dedup();
        Self::Listed(nodes)
    }

    fn len(&self) -> usize {
        match self {
            Self::All(nodes) => *nodes as usize,
            Self::Listed(nodes) => nodes.len(),
        }
    }

    fn draw(&self, random: &mut Rng) -> u32 {
        match self {
            Self::All(nodes) => random.u32(..*nodes),
            Self::Listed(nodes) => nodes[random.usize(..nodes.len())],
        }
    }
}

struct Sampler<'a> {
    asked: &'a Asked,
    token: &'a CancelToken,
    start: Instant,
    random: Rng,
    rows: usize,
}

impl Sampler<'_> {
    fn check(&self) -> Result<()> {
        match self.asked.timeout {
            Some(timeout) if self.start.elapsed() > timeout => Err(Error::Timeout(timeout)),
            _ => calls::check(self.token),
        }
    }

    fn draw(&mut self, subjects: &End, objects: &End) -> Result<Vec<(u32, u32)>> {
        let options = self.asked.options(self.token);
        let mut taken = HashSet::new();
        let mut pairs = Vec::new();
        while pairs.len() < self.rows {
            self.check()?;
            let pair = (subjects.draw(&mut self.random), objects.draw(&mut self.random));
            let plan = self.asked.builder().sources([pair.0]).targets([pair.1]).build()?;
            if !self.asked.graph.engine.run_with(plan, &options)?.is_empty() && taken.insert(pair) {
                pairs.push(pair);
            }
        }
        Ok(pairs)
    }

    fn walk(
        &mut self,
        pieces: impl IntoIterator<Item = Result<k2path::Answer>>,
        count: u64,
    ) -> Result<Vec<(u32, u32)>> {
        let mut places = self.places(count)?.into_iter().peekable();
        let mut pairs = Vec::new();
        let mut pieces = pieces.into_iter();
        let mut end = 0;
        while places.peek().is_some()
            && let Some(piece) = pieces.next().transpose()?
        {
            let mut passed = end;
            end += piece.count();
            let mut ids = piece.ids();
            while let Some(place) = places.next_if(|&place| place < end) {
                while place - passed > STRIDE {
                    self.check()?;
                    ids.nth(STRIDE as usize - 1);
                    passed += STRIDE;
                }
                self.check()?;
                pairs.extend(ids.nth((place - passed) as usize));
                passed = place + 1;
            }
        }
        self.random.shuffle(&mut pairs);
        Ok(pairs)
    }

    /// Distinct places below `count`, ascending, by Floyd's method.
    fn places(&mut self, count: u64) -> Result<Vec<u64>> {
        let mut chosen = HashSet::new();
        for last in count - self.rows as u64..count {
            calls::check(self.token)?;
            if !chosen.insert(self.random.u64(..=last)) {
                chosen.insert(last);
            }
        }
        let mut places = Vec::from_iter(chosen);
        places.sort_unstable();
        Ok(places)
    }
}
