//! What outlives a run: the settings, the block cache and the labels converted for the baseline.

use std::sync::Weak;

use dashmap::DashMap;

use super::{cache::Cache, options::Settings};
use crate::{
    control::Control,
    error::Result,
    index::{Edges, Loaded},
    matrix::{Backend, csr::Csr},
};

/// A label in the baseline's form, for as long as the matrix that it was made of lives.
struct Conversion {
    original: Weak<dyn Send + Sync>,
    csr: Csr,
}

/// What the tasks of all runs share.
pub(in crate::eval) struct Shared {
    pub settings: Settings,
    pub cache: Cache,
    /// By the id of the original.
    conversions: DashMap<u64, Conversion, foldhash::fast::RandomState>,
}

impl Shared {
    pub fn new(settings: Settings) -> Self {
        Self { settings, cache: Cache::new(settings.cache), conversions: DashMap::default() }
    }

    /// A matrix of some side as a backend stores it.
    pub fn stored(&self, backend: Backend, edges: Edges, side: u32, control: &Control) -> Result<Edges> {
        if backend != Backend::Csr {
            return Ok(edges);
        }
        let loaded = edges.load(control)?;
        let Some(key) = loaded.key() else { return Ok(edges) };
        let known = self.conversions.get(&key.id).map(|conversion| conversion.csr.clone());
        let csr = match known {
            Some(csr) => csr,
            None => {
                let (original, control) = (loaded.downgrade(), control.outside_budget());
                let csr = loaded.transposed_if(key.transposed).to_matrix(side, &control)?.csr(&control)?;
                self.conversions.retain(|_, conversion| conversion.original.strong_count() > 0);
                self.conversions.insert(key.id, Conversion { original, csr: csr.clone() });
                csr
            }
        };
        Ok(Edges::loaded(Loaded::Csr(csr.transposed_if(key.transposed)), edges.size().stats))
    }
}
