//! The enabled groups, and all that they need together.

use serde::Deserialize;
use serde_json::Value;

use super::Micros;
use super::group::{Column, Needs};
use super::groups::Groups;
use super::summary::Shape;

/// The settings that are no one group's.
#[derive(Deserialize)]
struct Common {
    window: Micros,
    budget: Option<u64>,
    stats_fields: Vec<String>,
}

pub struct FeatureSet {
    pub(super) groups: Groups,
    /// Each with the name of its group.
    pub columns: Vec<(&'static str, Column)>,
    /// The further numeric fields that come with each transfer.
    pub fields: Vec<String>,
    /// How many of the first of them have lists of their own, for statistics.
    pub(super) listed_fields: usize,
    /// The last of them, which only the log holds, each with whether its numbers stand for text.
    pub logged_fields: Vec<(String, bool)>,
    /// How long a transfer, and its id, is held.
    pub retention: Micros,
    /// How far back features depend on the stream, summaries included.
    pub horizon: Micros,
    /// How long a verdict is held, if any group reads them.
    pub(super) verdict_horizon: Option<Micros>,
    /// Steps for each of a transfer's searches. `None` is exact.
    pub(super) budget: Option<u64>,
    /// The window of the fans that evidence shows.
    pub(super) fan_window: Micros,
    pub(super) scanned: Micros,
    pub(super) tracked: Micros,
    pub(super) latest: usize,
    /// The length of all groups' readings of the amounts, and of a further field.
    pub(super) reading: usize,
    pub(super) field_reading: usize,
    pub(super) summaries: Vec<Shape>,
    /// The numbers of those that `pass_on` works with.
    pub(super) passing_summaries: Vec<usize>,
}

impl FeatureSet {
    /// `settings` is a JSON object with every setting, and the names of the groups as `enabled`.
    pub fn new(settings: &str, evidence_only: bool) -> Result<Self, String> {
        let settings: Value = serde_json::from_str(settings).map_err(|error| error.to_string())?;
        let common = Common::deserialize(&settings).map_err(|error| error.to_string())?;
        let (_, all) = Groups::new(&settings, |_| true)?;
        let fan_window = common.window.min(most(&all.needs, |needs| needs.retention));

        let (groups, declared) = Groups::new(&settings, |n| n.has_evidence || !evidence_only)?;
        let needs = &declared.needs[..];
        let retention = most(needs, |needs| needs.retention).max(fan_window);
        let summaries = Vec::from_iter(needs.iter().filter_map(|needs| needs.summary));
        let passing = needs.iter().filter(|needs| needs.summary.is_some()).enumerate();
        let traces = needs.iter().filter_map(|needs| needs.passes_on_for);
        let verdict_horizon = most(needs, |needs| needs.verdicts);
        let horizons = summaries.iter().map(Shape::horizon).chain(traces).chain(verdict_horizon);
        let reading_of = |needs: &[Needs]| needs.iter().map(|needs| needs.reading).sum();
        let field_readers = needs.iter().rposition(|needs| needs.reads_fields);
        let listed_fields = field_readers.map_or(0, |_| common.stats_fields.len());
        let logged_fields = Vec::from_iter(needs.iter().flat_map(|n| &n.logged_fields).cloned());
        // Fields come by position, so those ahead of one that is read are held too.
        let mut fields = common.stats_fields;
        fields.truncate(if logged_fields.is_empty() { listed_fields } else { usize::MAX });
        fields.extend(logged_fields.iter().map(|(name, _)| name.clone()));
        Ok(Self {
            groups,
            fields,
            listed_fields,
            logged_fields,
            retention,
            horizon: horizons.fold(retention, Micros::max),
            passing_summaries: passing.filter_map(|(n, it)| it.passes_on_for.map(|_| n)).collect(),
            verdict_horizon,
            budget: common.budget,
            fan_window,
            scanned: most(needs, |needs| needs.scanned).max(fan_window),
            tracked: most(needs, |needs| needs.tracked),
            latest: most(needs, |needs| needs.latest),
            reading: reading_of(needs),
            field_reading: field_readers.map_or(0, |last| reading_of(&needs[..=last])),
            summaries,
            columns: declared.columns,
        })
    }

    /// For each summary: the bytes of a row, the most rows, and the tick and horizon.
    pub fn summary_sizes(&self) -> impl Iterator<Item = (usize, usize, Micros, Micros)> {
        let shapes = self.summaries.iter();
        shapes.map(|shape| (4 * shape.columns, shape.most_rows, shape.tick, shape.horizon()))
    }
}

fn most<T: Ord + Default>(needs: &[Needs], of: impl Fn(&Needs) -> T) -> T {
    needs.iter().map(of).max().unwrap_or_default()
}
