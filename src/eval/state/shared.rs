//! What outlives a run: the settings, the block cache and the labels converted for the baseline.

use std::sync::{Arc, Weak};

use dashmap::DashMap;

use super::{cache::Cache, options::Settings};
use crate::{
    control::Control,
    error::Result,
    matrix::{Backend, Matrix, Storage, csr::Csr, k2::K2Tree},
    plan::Operand,
};

/// Each label's baseline form, by the id of its tree, for as long as that tree lives.
type Conversions = DashMap<u64, (Weak<K2Tree>, Csr), foldhash::fast::RandomState>;

/// What the tasks of all runs share.
pub(in crate::eval) struct Shared {
    pub settings: Settings,
    pub cache: Cache,
    conversions: Conversions,
}

impl Shared {
    pub fn new(settings: Settings) -> Self {
        Self { settings, cache: Cache::new(settings.cache), conversions: Conversions::default() }
    }

    /// An operand as a backend stores it.
    pub fn stored(&self, backend: Backend, operand: &Operand, control: &Control) -> Result<Matrix> {
        let (Backend::Csr, Storage::Tree(tree, false)) = (backend, &operand.matrix.storage) else {
            return Ok(operand.matrix.clone());
        };
        let known = self.conversions.get(&tree.id()).map(|entry| entry.1.clone());
        let csr = match known {
            Some(csr) => csr,
            None => {
                let csr = operand.matrix.csr(&control.outside_budget())?;
                self.conversions.retain(|_, (tree, _)| tree.strong_count() > 0);
                self.conversions.insert(tree.id(), (Arc::downgrade(tree), csr.clone()));
                csr
            }
        };
        Ok(Matrix { shape: operand.matrix.shape, storage: Storage::Csr(csr) })
    }
}
