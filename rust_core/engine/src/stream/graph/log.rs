//! The transfers held, in stream order. A snapshot shares the full pages.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::page_ids::PageIds;
use super::{Account, NOBODY};
use crate::stream::{Micros, Transfers};

const PAGE: u64 = 1024;

#[derive(Debug, Clone, Copy)]
pub struct Record {
    /// When it was applied: its timestamp, or the stream's clock if it came late.
    pub time: Micros,
    pub value: f64,
    pub source: Account,
    pub target: Account,
}

/// A transfer as the user gave it. The accounts of an erased one have empty names.
#[derive(Debug, Clone, PartialEq)]
pub struct Transfer<'a> {
    pub id: String,
    pub source: &'a str,
    pub target: &'a str,
    pub timestamp: Micros,
    pub amount: f64,
    pub value: f64,
    pub fields: &'a [f64],
}

#[derive(Clone, Default)]
struct Page {
    records: Vec<Record>,
    ids: PageIds,
    /// Slot, timestamp and amount of the few that were late or in another currency.
    originals: Vec<(usize, Micros, f64)>,
    fields: Vec<f64>,
}

impl Page {
    fn extend(&mut self, records: &[Record], batch: &Transfers, first_row: usize) {
        let (slots, rows) = (self.records.len().., first_row..first_row + records.len());
        for ((slot, row), record) in slots.zip(rows.clone()).zip(records) {
            let (timestamp, amount) = (batch.timestamps[row], batch.amounts[row]);
            if (timestamp, amount) != (record.time, record.value) {
                self.originals.push((slot, timestamp, amount));
            }
            self.fields.extend(batch.fields.iter().map(|field| field[row]));
        }
        self.records.reserve_exact(PAGE as usize - self.records.len());
        self.records.extend_from_slice(records);
        self.ids.extend(batch.ids, rows);
    }

    /// The timestamp and the amount as they were given.
    fn original(&self, slot: usize) -> (Micros, f64) {
        match self.originals.binary_search_by_key(&slot, |original| original.0) {
            Ok(found) => (self.originals[found].1, self.originals[found].2),
            Err(_) => (self.records[slot].time, self.records[slot].value),
        }
    }

    /// The copies have no spare capacity, which an allocator may not take back from a vector.
    fn packed(self) -> Self {
        let (originals, fields) = (self.originals.clone(), self.fields.clone());
        Self { records: self.records, ids: self.ids.packed(), originals, fields }
    }
}

#[derive(Clone, Default)]
pub struct Log {
    full: VecDeque<Arc<Page>>,
    open: Page,
    /// The number of the first page's first transfer.
    base: u64,
    held: Range<u64>,
}

impl Log {
    pub fn starting_at(sequence: u64) -> Self {
        Self { base: sequence, held: sequence..sequence, ..Self::default() }
    }

    pub fn held(&self) -> Range<u64> {
        self.held.clone()
    }

    /// Appends the `records` of the batch's rows from `first_row` on.
    pub fn extend(&mut self, mut records: &[Record], batch: &Transfers, mut first_row: usize) {
        self.held.end += records.len() as u64;
        while !records.is_empty() {
            let room = PAGE as usize - self.open.records.len();
            let (fitting, rest) = records.split_at(room.min(records.len()));
            self.open.extend(fitting, batch, first_row);
            (records, first_row) = (rest, first_row + fitting.len());
            if fitting.len() == room {
                self.full.push_back(Arc::new(std::mem::take(&mut self.open).packed()));
            }
        }
    }

    /// The first transfer held that was applied at `time` or later.
    pub fn first_since(&self, time: Micros) -> u64 {
        let is_older = |record: &Record| record.time < time;
        let pages = self.full.partition_point(|page| page.records.last().is_some_and(is_older));
        let slot = self.page(pages).records.partition_point(is_older);
        self.held.start.max(self.base + pages as u64 * PAGE + slot as u64)
    }

    /// Drops the transfers applied before `time`, and says how many they were.
    pub fn expire(&mut self, time: Micros) -> usize {
        let first = self.first_since(time);
        let pages = (first - self.base) / PAGE;
        self.full.drain(..pages as usize);
        self.base += pages * PAGE;
        (first - std::mem::replace(&mut self.held.start, first)) as usize
    }

    pub fn record(&self, sequence: u64) -> &Record {
        let (page, slot) = self.locate(sequence);
        &page.records[slot]
    }

    /// The transfer's own, which is before its record's time if it came late.
    pub fn timestamp(&self, sequence: u64) -> Micros {
        let (page, slot) = self.locate(sequence);
        page.original(slot).0
    }

    pub fn fields(&self, sequence: u64) -> &[f64] {
        let (page, slot) = self.locate(sequence);
        let width = page.fields.len() / page.records.len();
        &page.fields[slot * width..][..width]
    }

    /// Leaves nothing of the account's transfers but their numbers, times and ids.
    pub(super) fn erase(&mut self, account: Account) {
        let has_account = |record: &Record| record.source == account || record.target == account;
        let touched = self.full.iter_mut().filter(|page| page.records.iter().any(has_account));
        for page in touched.map(Arc::make_mut).chain([&mut self.open]) {
            let width = page.fields.len() / page.records.len().max(1);
            page.originals.retain(|&(slot, ..)| !has_account(&page.records[slot]));
            for (slot, record) in page.records.iter_mut().enumerate() {
                if has_account(record) {
                    *record = Record { value: 0.0, source: NOBODY, target: NOBODY, ..*record };
                    page.fields[slot * width..][..width].fill(f64::NAN);
                }
            }
        }
    }

    /// In two parts.
    pub fn id(&self, sequence: u64) -> [&[u8]; 2] {
        let (page, slot) = self.locate(sequence);
        page.ids.get(slot)
    }

    pub fn transfer<'a>(
        &'a self,
        sequence: u64,
        name: impl Fn(Account) -> &'a str,
    ) -> Transfer<'a> {
        let (page, slot) = self.locate(sequence);
        let (record, (timestamp, amount)) = (page.records[slot], page.original(slot));
        Transfer {
            id: String::from_utf8_lossy(&page.ids.get(slot).concat()).into_owned(),
            source: name(record.source),
            target: name(record.target),
            timestamp,
            amount,
            value: record.value,
            fields: self.fields(sequence),
        }
    }

    fn locate(&self, sequence: u64) -> (&Page, usize) {
        let offset = sequence - self.base;
        (self.page((offset / PAGE) as usize), (offset % PAGE) as usize)
    }

    fn page(&self, number: usize) -> &Page {
        self.full.get(number).map_or(&self.open, |page| page)
    }
}
