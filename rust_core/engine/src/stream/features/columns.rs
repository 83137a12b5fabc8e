//! The names of the columns, in the order in which `row` writes them.

use super::{flow, habit, history};
use crate::stream::Config;
use crate::stream::config::Bins;
use crate::stream::stats::STATISTICS;

const SIDES: [&str; 4] = ["source_out", "source_in", "target_out", "target_in"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    pub group: &'static str,
    pub name: String,
}

#[derive(Default)]
struct Columns(Vec<Column>);

impl Columns {
    fn add(
        &mut self,
        group: &'static str,
        prefix: &str,
        endings: impl IntoIterator<Item: ToString>,
    ) {
        let named = |ending: String| Column { group, name: format!("{prefix}_{ending}") };
        self.0.extend(endings.into_iter().map(|ending| named(ending.to_string())));
    }

    fn add_histogram(&mut self, group: &'static str, prefix: &str, bins: Option<&Bins>) {
        self.add(group, prefix, bins.into_iter().flat_map(|bins| &bins.0));
    }
}

pub fn columns(config: &Config) -> Vec<Column> {
    let mut columns = Columns::default();
    for (group, pattern) in [
        ("cycle", &config.cycles),
        ("temporal_cycle", &config.temporal_cycles),
        ("scatter_gather", &config.scatter_gather),
    ] {
        columns.add_histogram(group, group, pattern.as_ref().map(|pattern| &pattern.bins));
    }
    if config.statistics.is_some() {
        for side in SIDES {
            columns.add("statistics", side, ["fan", "degree", "ratio"]);
            columns.add("statistics", &format!("{side}_amount"), STATISTICS);
            columns.add("statistics", &format!("{side}_age"), STATISTICS);
        }
        for field in &config.fields {
            for side in SIDES {
                columns.add("statistics", &format!("{side}_{field}"), STATISTICS);
            }
        }
        if config.gather_scatter {
            columns.add("gather_scatter", "source", ["gather_scatter"]);
            columns.add("gather_scatter", "target", ["gather_scatter"]);
        }
        columns.add_histogram("fan_histogram", "fan_in", config.fan_bins.as_ref());
        columns.add_histogram("fan_histogram", "fan_out", config.fan_bins.as_ref());
        columns.add_histogram("degree_histogram", "degree_in", config.degree_bins.as_ref());
        columns.add_histogram("degree_histogram", "degree_out", config.degree_bins.as_ref());
    }
    for side in SIDES {
        columns.add("history", side, history::account_columns(&config.history));
    }
    if config.pairs.is_some() {
        columns.add("pair", "pair", history::PAIR_COLUMNS);
        columns.add("pair", "reverse_pair", history::PAIR_COLUMNS);
    }
    for flow in &config.flows {
        columns.add("flow", &format!("flow_{}", flow.name), flow::COLUMNS);
    }
    if config.habit.is_some() {
        SIDES.iter().for_each(|side| columns.add("habit", side, ["smallest"]));
        columns.add("habit", "source_out", habit::COMPARISONS);
        columns.add("habit", "target_in", habit::COMPARISONS);
    }
    if config.biclique.is_some() {
        columns.add("biclique", "biclique", ["count", "size"]);
    }
    if config.clique.is_some() {
        columns.add("clique", "clique", ["triangles", "size"]);
    }
    columns.0
}
