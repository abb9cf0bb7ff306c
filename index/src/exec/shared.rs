//! Keeps the results of the steps that a table's columns share, for one chunk of rows.

use std::sync::OnceLock;

use foldhash::HashMap;

use super::once;
use crate::plan::{Share, Step};
use crate::step::{Relation, Stop};

pub(super) struct SharedSteps<'a> {
    shares: &'a HashMap<usize, Share>,
    results: HashMap<usize, OnceLock<Relation<'static>>>,
}

impl<'a> SharedSteps<'a> {
    pub fn new(shares: &'a HashMap<usize, Share>) -> Self {
        SharedSteps { shares, results: shares.values().map(|share| (share.first, OnceLock::new())).collect() }
    }

    /// The result of `step`. If it is shared, only the first path that asks has to `take` it.
    pub fn get_or<'r>(
        &self,
        step: &Step<'_>,
        take: impl FnOnce() -> Result<Relation<'r>, Stop>,
    ) -> Result<Relation<'r>, Stop> {
        match self.shares.get(&step.id).and_then(|share| self.results.get(&share.first)) {
            Some(result) => once(result, || take().map(Relation::into_owned)).cloned(),
            None => take(),
        }
    }
}
