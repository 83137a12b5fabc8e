//! One match with its variables' names, as an alert's evidence.

use super::{Bindings, Graph, Kind, Last, Matcher, Tally};
use crate::pattern::plan::{Plan, Search};
use crate::pattern::query::{Condition, Test};

/// Matches shown of each subquery, the newest first.
const SHOWN_OF_A_SUBQUERY: u64 = 24;
const TRANSFERS_SHOWN: usize = 100;

#[derive(Debug, Default, PartialEq)]
pub struct Example {
    /// The named accounts of the match.
    pub accounts: Vec<(String, u32)>,
    /// Those of the match and those that its subqueries found, in order of time, but with the
    /// last transfer last. Each has its variable's name, if it has one.
    pub transfers: Vec<(Option<String>, u32)>,
}

impl<G: Graph> Matcher<'_, G> {
    /// The first match that [`Self::count`] finds with the same budget.
    pub fn example(&mut self, plan: &Plan, last: &Last) -> Option<Example> {
        let budget = self.budget;
        let is_found = |role: &_| {
            self.visit(plan, std::slice::from_ref(role), last, 1, &mut |_, _| ()).matches > 0
        };
        let search = &plan.searches
            [plan.roles.iter().position(is_found).map(|role| plan.roles[role].search)?];

        let mut transfers = Vec::new();
        let mut add = |search: &Search, bindings: &Bindings| {
            for slot in search.shape.edges.iter().map(|edge| edge.transfer) {
                let (id, name) = (bindings.id(slot), &search.shape.variables[slot.index()].name);
                if transfers.len() < TRANSFERS_SHOWN
                    && transfers.iter().all(|(_, (_, known))| *known != id)
                {
                    transfers.push((bindings.timestamp(slot), (name.clone(), id)));
                }
            }
        };
        // A search that has had enough leaves its last match bound.
        add(search, &self.scratch.bindings);
        for (place, subplan) in search.subqueries.iter().enumerate() {
            let is_a_limit = |condition: &Condition| matches!(condition, Condition::Is(Test::AtLeast(call, _), false) if call.subquery == place);
            if !search.shape.conditions.iter().any(is_a_limit) {
                self.budget = budget;
                let mut tally = Tally::new(Kind::Visit(&mut add), SHOWN_OF_A_SUBQUERY);
                let mut searches = subplan.searches.iter();
                let _as_many_as_found =
                    searches.try_for_each(|(inner, then)| self.proceed(inner, then, &mut tally));
            }
        }
        // Ids may wrap, so ties go by the distance from the last one.
        transfers.sort_by_key(|&(timestamp, (_, id))| {
            (id == last.id, timestamp, id.wrapping_sub(last.id))
        });

        let variables =
            search.shape.own.iter().map(|slot| (slot, &search.shape.variables[slot.index()]));
        let accounts = variables.filter(|(_, variable)| !variable.is_transfer).filter_map(
            |(slot, variable)| Some((variable.name.clone()?, self.scratch.bindings.id(slot))),
        );
        Some(Example {
            accounts: accounts.collect(),
            transfers: transfers.into_iter().map(|(_, it)| it).collect(),
        })
    }
}
