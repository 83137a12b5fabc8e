//! What to compute. A group that is `None` or empty has no columns and costs nothing.

use serde::Deserialize;

use super::Micros;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub cycles: Option<Pattern>,
    pub max_cycle_length: u32,
    pub temporal_cycles: Option<Pattern>,
    pub scatter_gather: Option<Pattern>,
    /// The window of the fans, degrees and statistics, and of the groups drawn from them.
    pub statistics: Option<Micros>,
    pub fields: Vec<String>,
    pub gather_scatter: bool,
    pub fan_bins: Option<Bins>,
    pub degree_bins: Option<Bins>,
    /// Shortest first.
    pub history: Vec<NamedWindow>,
    pub pairs: Option<Micros>,
    pub flows: Vec<Flow>,
    pub chain_window: Micros,
    pub habit: Option<Micros>,
    pub biclique: Option<Micros>,
    pub clique: Option<Micros>,
    /// The window of the fans that evidence shows.
    pub fan_window: Micros,
    /// Steps for each of a transfer's searches. `None` is exact.
    pub budget: Option<u64>,
    /// The longest window: how long a transfer, and its id, is kept.
    pub retention: Micros,
}

impl Config {
    /// The longest window but for those of flows and habits, which read a bounded few transfers.
    pub(super) fn scanned_window(&self) -> Micros {
        let patterns = [&self.cycles, &self.temporal_cycles, &self.scatter_gather];
        let patterns = patterns.map(|pattern| pattern.as_ref().map(|pattern| pattern.window));
        let history = self.history.last().map(|longest| longest.window);
        let others = [history, self.statistics, self.pairs, self.biclique, self.clique];
        patterns.into_iter().chain(others).flatten().fold(self.fan_window, Micros::max)
    }
}

#[derive(Debug, Clone, Deserialize)]
pub struct Pattern {
    pub window: Micros,
    pub bins: Bins,
}

#[derive(Debug, Clone, Deserialize)]
pub struct NamedWindow {
    pub name: String,
    pub window: Micros,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Flow {
    pub name: String,
    pub window: Micros,
    /// The least share of an incoming amount that counts as carrying it on.
    pub least_share: f64,
}

/// Rising lower edges. The last bin also holds everything larger.
#[derive(Debug, Clone, Deserialize)]
pub struct Bins(pub Vec<u32>);

impl Bins {
    pub fn of(&self, size: usize) -> Option<usize> {
        self.0.partition_point(|&edge| edge as usize <= size).checked_sub(1)
    }
}
