//! The window at one moment, to be written out while the stream goes on, and read back.
//!
//! The transfers are handed out as they are. What cannot be rebuilt from them goes in *frames* of
//! little-endian numbers, each starting with its kind as a `u32`, and repeating what follows here:
//!
//! | Kind | Repeats |
//! |---|---|
//! | 0 | `length: u32`, `name`: the next account, numbered from 0. An unused number has no name. |
//! | 1 | `end: i64`, `first: u64`: a milestone. |
//! | 2 + n | `account: u32`, then twice `newest: i64`, `rows: u32`, columns: summary number n. |
//! | 2^32 - 1 | `length: u32`, a `Verdict` as JSON. They are in the order of arrival. |

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Window;
use super::graph::{Account, Log, NOBODY, Sharding, Transfer, Verdict};
use super::judge::admit;
use super::summary::{Shape, Summaries, Summary};
use crate::workers::Scheduler;

const NAMES: u32 = 0;
const MILESTONES: u32 = 1;
const FIRST_SUMMARY: u32 = 2;
const VERDICTS: u32 = u32::MAX;
const NAMES_PER_FRAME: usize = 1 << 16;
const VERDICTS_PER_FRAME: usize = 1 << 12;
const ACCOUNTS_PER_TASK: usize = 128;

pub struct Frozen {
    log: Log,
    names: String,
    name_offsets: Vec<usize>,
    sharding: Sharding,
    unwritten: Mutex<Unwritten>,
}

/// Let go of as it is written, so that the stream need not go on copying what it changes.
#[derive(Default)]
struct Unwritten {
    names: Range<usize>,
    milestones: Vec<(i64, u64)>,
    verdicts: VecDeque<Arc<Verdict>>,
    /// Each with its shard, and its number there.
    summaries: Vec<(usize, u32, Summaries)>,
}

impl Window {
    pub fn freeze(&self) -> Frozen {
        let (accounts, mut log) = (&self.graph.accounts, self.graph.log.clone());
        log.expire(self.retained_since());
        let (mut names, mut name_offsets) = (String::new(), vec![0]);
        for account in 0..accounts.bound() {
            names.push_str(accounts.name(account as Account));
            name_offsets.push(names.len());
        }
        let mut unwritten = Unwritten::default();
        for (shard, all) in self.summaries.iter().enumerate() {
            unwritten.names = 0..if all.is_empty() { 0 } else { accounts.bound() };
            unwritten.summaries.extend((0..).zip(all).map(|(n, one)| (shard, n, one.clone())));
        }
        unwritten.milestones.extend(&self.milestones.steps);
        unwritten.verdicts.clone_from(self.graph.verdicts.held());
        Frozen {
            log,
            names,
            name_offsets,
            sharding: accounts.sharding(),
            unwritten: unwritten.into(),
        }
    }
}

impl Frozen {
    pub fn sequences(&self) -> Range<u64> {
        self.log.held()
    }

    pub fn transfer(&self, sequence: u64) -> Transfer<'_> {
        self.log.transfer(sequence, |account| self.name(account as usize))
    }

    /// Each is given once. There are none if no group has summaries.
    pub fn next_frame(&self) -> Option<Vec<u8>> {
        let unwritten = &mut *self.unwritten.lock().expect("writing a frame cannot panic");
        if !unwritten.names.is_empty() {
            let mut frame = Vec::from(NAMES.to_le_bytes());
            for name in unwritten.names.by_ref().take(NAMES_PER_FRAME).map(|n| self.name(n)) {
                frame.extend((name.len() as u32).to_le_bytes().into_iter().chain(name.bytes()));
            }
            return Some(frame);
        }
        if !unwritten.milestones.is_empty() {
            let steps = unwritten.milestones.drain(..);
            let numbers = steps.flat_map(|(end, first)| [end.to_le_bytes(), first.to_le_bytes()]);
            return Some(MILESTONES.to_le_bytes().into_iter().chain(numbers.flatten()).collect());
        }
        if !unwritten.verdicts.is_empty() {
            let mut frame = Vec::from(VERDICTS.to_le_bytes());
            let count = unwritten.verdicts.len().min(VERDICTS_PER_FRAME);
            for verdict in unwritten.verdicts.drain(..count) {
                let json = serde_json::to_vec(&*verdict).expect("it is plain data");
                frame.extend((json.len() as u32).to_le_bytes().into_iter().chain(json));
            }
            return Some(frame);
        }
        loop {
            let (shard, number, summaries) = unwritten.summaries.last_mut()?;
            let Some((first_slot, page)) = summaries.pop_page() else {
                unwritten.summaries.pop();
                continue;
            };
            let mut frame = Vec::from((FIRST_SUMMARY + *number).to_le_bytes());
            for (slot, both) in (first_slot as u32..).zip(&page) {
                if !both.iter().all(Summary::is_empty) {
                    frame.extend(self.sharding.account(*shard, slot).to_le_bytes());
                    both.iter().for_each(|one| write_summary(one, &summaries.shape, &mut frame));
                }
            }
            return Some(frame);
        }
    }

    fn name(&self, account: usize) -> &str {
        self.name_offsets
            .get(account..=account + 1)
            .map_or("", |ends| &self.names[ends[0]..ends[1]])
    }
}

fn write_summary(summary: &Summary, shape: &Shape, frame: &mut Vec<u8>) {
    frame.extend(summary.newest().to_le_bytes());
    frame.extend((summary.column(0).len() as u32).to_le_bytes());
    for column in 0..shape.columns {
        frame.extend(summary.column(column).iter().flat_map(|cell| cell.to_le_bytes()));
    }
}

#[derive(Debug, thiserror::Error)]
#[error("a frame of summaries does not fit the settings")]
pub struct DamagedFrame;

#[derive(Default)]
pub(super) struct Restoration {
    /// This process's number for each of the writer's.
    accounts: Vec<Account>,
}

impl Restoration {
    pub fn read(
        &mut self,
        mut frame: &[u8],
        window: &mut Window,
        scheduler: &Scheduler,
    ) -> Result<(), DamagedFrame> {
        let frame = &mut frame;
        let kind = u32::from_le_bytes(take(frame)?);
        while !frame.is_empty() {
            match kind {
                NAMES => self.read_name(frame, window)?,
                MILESTONES => {
                    let step = (i64::from_le_bytes(take(frame)?), u64::from_le_bytes(take(frame)?));
                    window.milestones.steps.push_back(step);
                }
                VERDICTS => {
                    let verdict = serde_json::from_slice(take_bytes(frame)?);
                    window.graph.verdicts.add(Arc::new(verdict.map_err(|_| DamagedFrame)?));
                }
                _ => {
                    self.read_summaries((kind - FIRST_SUMMARY) as usize, frame, window, scheduler)?
                }
            }
        }
        Ok(())
    }

    fn read_name(&mut self, frame: &mut &[u8], window: &mut Window) -> Result<(), DamagedFrame> {
        let Window { graph, summaries, .. } = window;
        self.accounts.push(match take_bytes(frame)? {
            [] => NOBODY,
            name => admit(name, &mut graph.accounts, &mut graph.adjacency, summaries),
        });
        Ok(())
    }

    /// Takes the rest of the frame. The threads share the copying, most of which is page faults.
    fn read_summaries(
        &self,
        number: usize,
        frame: &mut &[u8],
        window: &mut Window,
        scheduler: &Scheduler,
    ) -> Result<(), DamagedFrame> {
        let shape = window.summaries[0].get(number).ok_or(DamagedFrame)?.shape;
        let renumber = |old: u32| self.accounts.get(old as usize).copied().unwrap_or(NOBODY);
        let mut read = Vec::new();
        while !frame.is_empty() {
            let account = Some(renumber(u32::from_le_bytes(take(frame)?))).filter(|&a| a != NOBODY);
            let stored = [take_summary(frame, &shape)?, take_summary(frame, &shape)?];
            read.push((account.ok_or(DamagedFrame)?, stored, <[Summary; 2]>::default()));
        }
        scheduler.each(read.chunks_mut(ACCOUNTS_PER_TASK), true, |accounts| {
            let all = accounts.iter_mut().flat_map(|(_, stored, both)| stored.iter().zip(both));
            for (&(newest, cells), summary) in all.filter(|((_, cells), _)| !cells.is_empty()) {
                let cells = cells.iter().copied().map(u32::from_le_bytes);
                *summary = Summary::restored(&shape, newest, cells);
                shape.account_column.inspect(|&column| summary.map_column(column, renumber));
            }
        });
        for (account, _, both) in read {
            let (shard, slot) = window.graph.accounts.sharding().locate(account);
            *window.summaries[shard][number].of_mut(slot) = both;
        }
        Ok(())
    }
}

/// Its newest tick, and its cells.
fn take_summary<'a>(
    frame: &mut &'a [u8],
    shape: &Shape,
) -> Result<(i64, &'a [[u8; 4]]), DamagedFrame> {
    let newest = i64::from_le_bytes(take(frame)?);
    let rows = u32::from_le_bytes(take(frame)?) as usize;
    let bytes = frame.split_off(..4 * rows * shape.columns).filter(|_| rows <= shape.most_rows);
    Ok((newest, bytes.ok_or(DamagedFrame)?.as_chunks().0))
}

/// Those that follow their length.
fn take_bytes<'a>(frame: &mut &'a [u8]) -> Result<&'a [u8], DamagedFrame> {
    let length = u32::from_le_bytes(take(frame)?) as usize;
    frame.split_off(..length).ok_or(DamagedFrame)
}

fn take<const N: usize>(frame: &mut &[u8]) -> Result<[u8; N], DamagedFrame> {
    frame.split_off(..N).and_then(|bytes| bytes.try_into().ok()).ok_or(DamagedFrame)
}
