//! What has been confirmed bad about each account and its recent counterparties.
//!
//! Good transfers need no verdicts: rates are taken over all of an account's transfers, from a
//! summary of its latest. Verdicts come late, so those are counted in a window that ends earlier,
//! by as much as the side's last verdict took.

use std::collections::VecDeque;

use serde::Deserialize;
use smallvec::SmallVec;

use crate::stream::graph::{Account, Dated, Direction, Findings, Verdicts};
use crate::stream::group::{Column, Evidence, Group, Kind, Needs, Row, SIDES, Setting};
use crate::stream::group::{Visit, duration_name};
use crate::stream::search::Searcher;
use crate::stream::summary::Shape;
use crate::stream::{Micros, SECOND, feature, seconds};

const LATEST: usize = 64;
const SHOWN_FOR_A_SIDE: usize = 5;
const NAN: f32 = f32::NAN;
const OF_CONFIRMED: [(&str, &str); 4] = [
    ("seconds_since_confirmed", "Seconds since one of {side} was confirmed bad"),
    ("seconds_since_first_confirmed", "Seconds since the first recent one of {side} was confirmed"),
    ("unconfirmed_since", "Those of {side} after the last bad one that are overdue a verdict"),
    ("confirmed_amount", "Amount of the last of {side} to be confirmed bad"),
];
const OF_COUNTERPARTIES: [(&str, &str); 3] = [
    ("flagged_counterparties", "Flagged accounts at the other end of {side}"),
    ("flagged_share", "Share of {side} that were with flagged accounts"),
    ("seconds_since_flagged", "Seconds since an account at the other end of {side} was flagged"),
];
const OF_ACCOUNTS: [(&str, &str); 2] = [
    ("source_seconds_since_confirmed", "Seconds since the sender itself was confirmed bad"),
    ("target_seconds_since_confirmed", "Seconds since the receiver itself was confirmed bad"),
];

#[derive(Deserialize)]
pub struct Feedback {
    #[serde(rename = "feedback_windows")]
    windows: Vec<Micros>,
    #[serde(rename = "feedback_recent_window")]
    recent: Micros,
}

impl Group for Feedback {
    const SETTINGS: &[Setting] = &[
        Setting {
            name: "feedback_windows",
            kind: Kind::Windows,
            default: "1d,7d,30d,365d",
            help: "The windows in which verdicts are counted. None is kept past the longest.",
        },
        Setting::window(
            "feedback_recent_window",
            "30d",
            "How long a verdict flags an account, and a counterparty is recent.",
        ),
    ];
    type Scratch = ();

    fn check(&self) -> Result<(), String> {
        Shape::check_seconds("each window of feedback", self.horizon())
    }

    fn columns(&self) -> Vec<Column> {
        let of_window = |&window: &Micros| {
            let name = duration_name(window);
            let label = format!("of {{side}} confirmed bad in {name}");
            [
                Column::new(format!("confirmed_{name}"), format!("Number {label}")),
                Column::new(format!("confirmed_rate_{name}"), format!("Share {label}")),
            ]
        };
        let column = |(name, label): (&str, &str)| Column::new(name, label);
        let others = OF_CONFIRMED.into_iter().chain(OF_COUNTERPARTIES).map(column);
        let of_side = Vec::from_iter(self.windows.iter().flat_map(of_window).chain(others));
        Column::for_sides(&SIDES, &of_side).into_iter().chain(OF_ACCOUNTS.map(column)).collect()
    }

    fn needs(&self) -> Needs {
        // The second and the counterparty of each transfer.
        let shape = Shape::by_seconds(2, LATEST, self.horizon());
        Needs {
            reading: self.columns().len() / 2,
            summary: Some(Shape { account_column: Some(1), ..shape }),
            verdicts: Some(self.horizon()),
            has_evidence: true,
            ..Needs::default()
        }
    }

    #[inline]
    fn before_insert(&self, visit: &mut Visit, reading: Option<&mut [f32]>) {
        let Some([sides @ .., of_account]) = reading else { return };
        let ((shape, second), now) = (visit.tick(), visit.transfer.time);
        let owner = visit.direction.ends(visit.transfer).0;
        let findings = visit.verdicts.findings(owner);
        for (side, out) in sides.chunks_exact_mut(sides.len() / 2).enumerate() {
            let [seconds, others] = visit.summaries()[side].rows(&shape, second);
            let latest = Latest { now, seconds };
            let (own, theirs) = out.split_at_mut(out.len() - OF_COUNTERPARTIES.len());
            let confirmed = findings.map(|findings| &findings.transfers[side]);
            self.of_confirmed(confirmed.unwrap_or(&VecDeque::new()), &latest, own);
            let recent = &others[latest.before(now - self.recent)..];
            theirs.copy_from_slice(&self.of_counterparties(recent, owner, visit.verdicts, now));
        }
        let age = findings.and_then(|it| it.account.as_ref()).map(|dated| now - dated.known_at());
        *of_account = age.filter(|&age| age <= self.horizon()).map_or(NAN, in_seconds);
    }

    #[inline]
    fn after_insert(&self, visit: &mut Visit, _: Option<&mut [f32]>) {
        let ((shape, second), other) = (visit.tick(), visit.other());
        visit.summary_mut().append(&shape, second, &[other], None);
    }

    #[inline]
    fn compute(&self, row: &Row, _: &mut Searcher, _: &mut (), out: &mut [f32]) {
        let last = out.len() / 2 - 1;
        let rest = row.copy_readings(0..last, out);
        row.copy_readings(last..last + 1, rest);
    }

    fn evidence(&self, row: &Row, _: &mut Searcher, _: &mut (), evidence: &mut Evidence) {
        let (now, sequence) = (row.transfer.time, row.task.first_sequence + row.place as u64);
        let was_known = |dated: &&Dated| {
            (now - self.horizon()..=now).contains(&dated.known_at())
                && dated.verdict.arrived_at <= sequence
        };
        let accounts = Direction::BOTH.map(|direction| direction.ends(row.transfer).0);
        let findings = accounts.iter().filter_map(|&it| row.task.graph.verdicts.findings(it));
        let sides = findings.flat_map(|findings| &findings.transfers);
        let shown =
            sides.flat_map(|side| side.iter().rev().filter(was_known).take(SHOWN_FOR_A_SIDE));
        evidence.add_confirmed(shown.map(|dated| dated.verdict.clone()));
    }
}

impl Feedback {
    fn horizon(&self) -> Micros {
        self.windows.iter().copied().fold(self.recent, Micros::max)
    }

    fn of_confirmed(&self, confirmed: &VecDeque<Dated>, latest: &Latest, out: &mut [f32]) {
        let now = latest.now;
        let (of_windows, rest) = out.split_at_mut(2 * self.windows.len());
        let Some(last) = confirmed.back().filter(|last| now - last.known_at() <= self.horizon())
        else {
            of_windows.fill(0.0);
            return rest.fill(NAN);
        };
        let first_within = |window| confirmed.partition_point(|it| now - it.known_at() > window);
        let made_at = last.verdict.timestamp.min(last.known_at());
        let judged_until = now - (last.known_at() - made_at);
        for (&window, out) in self.windows.iter().zip(of_windows.as_chunks_mut().0) {
            let count = (confirmed.len() - first_within(window)) as f64;
            let all = latest.between(judged_until - window, judged_until).max(count).max(1.0);
            *out = [count as f32, (count / all) as f32];
        }
        let first = confirmed.get(first_within(self.recent));
        rest.copy_from_slice(&[
            in_seconds(now - last.known_at()),
            first.map_or(NAN, |first| in_seconds(now - first.known_at())),
            latest.between(made_at + SECOND, judged_until) as f32,
            last.verdict.amount.map_or(NAN, feature),
        ]);
    }

    fn of_counterparties(
        &self,
        others: &[Account],
        owner: Account,
        verdicts: &Verdicts,
        now: Micros,
    ) -> [f32; 3] {
        let (mut flagged, mut least_age) = (SmallVec::<[Account; LATEST]>::new(), None);
        for &other in others.iter().filter(|&&other| other != owner) {
            let known_at = verdicts.findings(other).and_then(Findings::last_known_at);
            if let Some(age) = known_at.map(|at| now - at).filter(|&age| age <= self.recent) {
                flagged.push(other);
                least_age = Some(age.min(least_age.unwrap_or(age)));
            }
        }
        let share = flagged.len() as f32 / others.len() as f32;
        flagged.sort_unstable();
        flagged.dedup();
        let share = if others.is_empty() { NAN } else { share };
        [flagged.len() as f32, share, least_age.map_or(NAN, in_seconds)]
    }
}

/// The times of a side's latest transfers, in whole seconds that wrap.
struct Latest<'a> {
    now: Micros,
    seconds: &'a [u32],
}

impl Latest<'_> {
    fn age(&self, second: u32) -> i64 {
        (self.now.div_euclid(SECOND) as u32).wrapping_sub(second).into()
    }

    fn age_of(&self, time: Micros) -> i64 {
        self.now.div_euclid(SECOND) - time.div_euclid(SECOND)
    }

    /// How many were made before the second of `time`.
    fn before(&self, time: Micros) -> usize {
        let age = self.age_of(time);
        self.seconds.partition_point(|&second| self.age(second) > age)
    }

    /// Both seconds included. A full summary's pace stands in for what it no longer holds.
    fn between(&self, from: Micros, to: Micros) -> f64 {
        let held = self.before(to + SECOND).saturating_sub(self.before(from)) as f64;
        if self.seconds.len() < LATEST {
            return held;
        }
        let covered = self.age(self.seconds[0]);
        let uncovered = (self.age_of(from) - covered.max(self.age_of(to) - 1)).max(0);
        held + uncovered as f64 * LATEST as f64 / (covered + 1) as f64
    }
}

fn in_seconds(age: Micros) -> f32 {
    seconds(age) as f32
}
