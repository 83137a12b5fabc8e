//! The feature groups, one module each, in the order of their columns. Models and snapshots rely on
//! that order, so a new group goes at the end.

#[macro_use]
mod list;

groups! {
    cycle::Cycle,
    temporal_cycle::TemporalCycle,
    scatter_gather::ScatterGather,
    statistics::Statistics,
    gather_scatter::GatherScatter,
    fan_histogram::FanHistogram,
    degree_histogram::DegreeHistogram,
    history::History,
    pair::Pair,
    flow::Flow,
    habit::Habit,
    biclique::Biclique,
    clique::Clique,
    flow_cycle::FlowCycle,
    long_history::LongHistory,
    long_pair::LongPair,
    long_habit::LongHabit,
    long_flow::LongFlow,
    pattern::Patterns,
    feedback::Feedback,
    calendar::Calendar,
}
