//! Whether two node-sets have a value in common, for each of many contexts.

use std::hash::Hash;

use foldhash::{HashMap, HashSet};

use super::Executor;
use super::compare::Side;
use crate::step::{Relation, Stop};

/// Two rows this short are compared pair by pair.
const FEW_PAIRS: usize = 64;

impl Executor<'_> {
    pub(super) fn join<K: Copy + Eq + Hash>(
        &self,
        left: Side<'_, K>,
        right: Side<'_, K>,
        rows: usize,
    ) -> Result<Vec<bool>, Stop> {
        if left.chain.is_none() && right.chain.is_none() {
            return Ok(left.values.iter().zip(&right.values).map(|(a, b)| a == b).collect());
        }
        let stepper = &self.stepper;
        let [left, right] = [left, right].map(|Side { chain, values }| match chain {
            Some(chain) => chain.split(stepper).map(|(head, rest)| (head, rest, values)),
            None => Ok((Relation::identity((0..rows as u32).collect()), None, values)),
        });
        let mut sides = [left?, right?];
        sides.sort_by_cached_key(|(head, ..)| head.pairs());
        let [(probes, more, keys), (head, rest, values)] = sides;
        let probes = if let Some(more) = more { probes.then(more, stepper)? } else { probes };
        let keys_of = |row: usize| probes.row(row).map(|index| keys[index]);
        let values_of = |target: usize| {
            let own = rest.is_none().then_some(target);
            own.into_iter().chain(rest.iter().flat_map(move |rest| rest.row(target))).map(|index| values[index])
        };
        let each_row =
            |test: &dyn Fn(usize) -> bool| (0..rows).map(|row| stepper.budget.poll().map(|()| test(row))).collect();
        if head.is_wide() {
            // The rows share most of their nodes, so those are hashed once for all of them.
            stepper
                .budget
                .hold(2 * rest.as_ref().map_or(values.len(), Relation::pairs) * size_of::<(K, Vec<u32>)>())?;
            let mut groups: HashMap<K, Vec<u32>> = HashMap::default();
            for (place, target) in (0..).zip(head.sequence()) {
                values_of(target).for_each(|key| head.add_to_group(groups.entry(key).or_default(), place));
            }
            return each_row(&|row| {
                keys_of(row).any(|key| groups.get(&key).is_some_and(|group| head.meets(row, group)))
            });
        }
        each_row(&|row| {
            let mut others = head.row(row).flat_map(values_of);
            if probes.len(row) == 1 || probes.len(row) * head.len(row) <= FEW_PAIRS {
                return others.any(|other| keys_of(row).any(|key| key == other));
            }
            let keys: HashSet<K> = keys_of(row).collect();
            others.any(|other| keys.contains(&other))
        })
    }
}
