//! Users' own patterns: for each, the number of matches of which a transfer is the last.

use std::ops::RangeInclusive;

use serde::Deserialize;

use crate::pattern::{self, Budget, Field, Graph, Last, Matcher, Scratch};
use crate::stream::Micros;
use crate::stream::graph::{Direction, Entry, Stamp, View};
use crate::stream::group::{Column, Evidence, Group, Names, Needs, Row};
use crate::stream::search::{Searcher, Spent};

#[derive(Deserialize)]
struct Settings {
    /// Each name and source.
    patterns: Vec<(String, String)>,
    budget: Option<u64>,
    stats_fields: Vec<String>,
}

#[derive(Deserialize)]
#[serde(try_from = "Settings")]
pub struct Patterns {
    patterns: Vec<Compiled>,
    budget: Option<u64>,
    /// The name of each further field that any of them reads, and whether as text.
    fields: Vec<(String, bool)>,
}

struct Compiled {
    name: String,
    pattern: pattern::Pattern,
    reach: Micros,
    /// Where the log holds each of the pattern's fields.
    places: Vec<usize>,
}

impl TryFrom<Settings> for Patterns {
    type Error = String;

    fn try_from(Settings { patterns, budget, stats_fields }: Settings) -> Result<Self, String> {
        let mut fields = Vec::new();
        let mut place_of = |Field { name, is_text, .. }: &Field| {
            let field = (name.clone(), *is_text);
            let known = fields.iter().position(|known| *known == field);
            fields.extend(known.is_none().then_some(field));
            stats_fields.len() + known.unwrap_or(fields.len() - 1)
        };
        let compile = |(name, source): (String, String)| {
            let pattern = pattern::Pattern::new(&source).map_err(|e| e.render(&name, &source))?;
            let reach = pattern.reach_on_a_stream().map_err(|e| e.render(&name, &source))?;
            let places = pattern.inputs.fields.iter().map(&mut place_of).collect();
            Ok(Compiled { name, pattern, reach, places })
        };
        let patterns = patterns.into_iter().map(compile).collect::<Result<_, String>>()?;
        Ok(Self { patterns, budget, fields })
    }
}

impl Group for Patterns {
    type Scratch = Scratch;

    fn columns(&self) -> Vec<Column> {
        let column = |Compiled { name, .. }: &Compiled| {
            Column::new(format!("pattern_{name}"), format!("Matches of the pattern {name}"))
        };
        self.patterns.iter().map(column).collect()
    }

    fn needs(&self) -> Needs {
        let reach = self.patterns.iter().map(|each| each.reach).max().unwrap_or_default();
        Needs { logged_fields: self.fields.clone(), ..Needs::searching(reach) }
    }

    fn compute(&self, row: &Row, searcher: &mut Searcher, scratch: &mut Scratch, out: &mut [f32]) {
        let (last, is_interrupted) = (last_of(row), || row.task.scheduler.is_interrupted());
        for (each, out) in self.patterns.iter().zip(out) {
            let (window, plan) = (each.window(row), &each.pattern.plan);
            let mut matcher =
                Matcher::new(&window, scratch, Budget::new(self.budget, &is_interrupted));
            let found = matcher.count(plan, &plan.roles, &last, u64::MAX);
            *out = found.matches as f32;
            if found.truncated {
                searcher.run(|_, _| Err(Spent));
            }
        }
    }

    fn evidence(&self, row: &Row, _: &mut Searcher, scratch: &mut Scratch, to: &mut Evidence) {
        for each @ Compiled { name, pattern, .. } in &self.patterns {
            let window = each.window(row);
            let mut matcher = Matcher::new(&window, scratch, Budget::new(self.budget, &|| false));
            let Some(example) = matcher.example(&pattern.plan, &last_of(row)) else { continue };
            let accounts = example.accounts.into_iter();
            let (variables, ids): (_, Vec<_>) = example.transfers.into_iter().unzip();
            let names = Names {
                pattern: format!("pattern_{name}"),
                description: pattern.description.clone(),
                accounts: accounts
                    .map(|(variable, id)| (variable, window.name(id).into()))
                    .collect(),
                variables,
            };
            to.add_named("pattern", ids.into_iter().map(|id| Stamp::of(id.into())), names);
        }
        to.put_first("pattern");
    }
}

fn last_of(row: &Row) -> Last {
    let (transfer, timestamp) = (row.transfer, row.timestamp());
    Last {
        id: row.within(0).stamp.into(),
        source: transfer.source,
        target: transfer.target,
        amount: transfer.value,
        timestamp,
        lateness: transfer.time - timestamp,
    }
}

impl Compiled {
    fn window<'a>(&'a self, row: &Row<'a>) -> Window<'a> {
        Window { view: row.within(self.reach), places: &self.places }
    }
}

/// The transfers that were applied within a pattern's reach.
struct Window<'a> {
    view: View<'a>,
    places: &'a [usize],
}

impl Graph for Window<'_> {
    type Entry = Entry;

    /// A transfer is applied at its timestamp or later, so only the earliest narrows the list.
    #[inline(always)]
    fn list(
        &self,
        account: u32,
        direction: pattern::Direction,
        timestamps: RangeInclusive<Micros>,
        other: Option<u32>,
    ) -> &[Entry] {
        let view = self.view.since(self.view.since.max(*timestamps.start()));
        let span = view.span(Direction::BOTH[direction as usize], account);
        let is_in_vain = other.is_some_and(|other| span.transfers_with(other).next().is_none());
        if is_in_vain { &[] } else { span.transfers() }
    }

    fn other(entry: &Entry) -> u32 {
        entry.other
    }

    fn amount(entry: &Entry) -> f64 {
        entry.value
    }

    fn id(entry: &Entry) -> u32 {
        entry.stamp.into()
    }

    #[inline]
    fn timestamp(&self, entry: &Entry) -> Micros {
        self.view.timestamp(entry)
    }

    fn field(&self, id: u32, field: usize) -> f64 {
        let log = &self.view.graph.log;
        log.fields(Stamp::of(id.into()).sequence(log.held().end))[self.places[field]]
    }

    fn name(&self, account: u32) -> &str {
        self.view.graph.accounts.name(account)
    }

    fn label(&self, _: u32) -> &str {
        unreachable!("a pattern that reads labels is refused on a stream")
    }
}
