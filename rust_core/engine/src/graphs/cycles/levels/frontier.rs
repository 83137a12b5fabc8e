//! The open paths that wait for a later level, within a budget of memory.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

/// In 32-bit words: 64 MB, or so little that tests run out of it.
const BUDGET: usize = if cfg!(test) { 400 } else { 16 << 20 };
/// Small enough to spread over threads, and large enough to pay for extracting its subgraph again.
const CHUNK_WORDS: usize = 1 << 14;
const CHUNK_OVERHEAD: usize = size_of::<Chunk>() / size_of::<u32>();
const NEVER: u32 = u32::MAX;

/// What a subgraph is extracted from: a root, and for a triplet the vertex by which cycles end.
pub type Origin = (usize, Option<u32>);

/// Paths of one subgraph that wait for one level.
pub struct Chunk {
    pub origin: Origin,
    /// No cycle still to be reported from these paths is shorter.
    due: u32,
    /// The same, once the current level is done.
    due_next: AtomicU32,
    /// Each path as its length and then its links.
    words: Vec<u32>,
}

impl Chunk {
    pub fn new(origin: Origin, due: u32) -> Self {
        Self { origin, due, due_next: NEVER.into(), words: Vec::new() }
    }

    pub fn push(&mut self, path: impl ExactSizeIterator<Item = u32>) {
        self.words.push(path.len() as u32);
        self.words.extend(path);
    }

    pub fn has_room_for(&self, origin: Origin, due: u32) -> bool {
        (self.origin, self.due) == (origin, due) && self.words.len() < CHUNK_WORDS
    }

    /// A chunk without paths stands for its root, the empty path.
    pub fn paths(&self) -> impl Iterator<Item = &[u32]> {
        let mut rest = if self.words.is_empty() { &[0][..] } else { &self.words };
        std::iter::from_fn(move || {
            let length = *rest.split_off_first()?;
            rest.split_off(..length as usize)
        })
    }

    /// Notes that one of its paths goes on to cycles of this length or more.
    pub fn leads_to(&self, length: u32) {
        if length < self.due_next.load(Relaxed) {
            self.due_next.fetch_min(length, Relaxed);
        }
    }
}

pub struct Frontier {
    /// The chunks of the current level.
    pub due: Vec<Chunk>,
    waiting: Vec<Chunk>,
    /// The longer paths that the current level has made of them.
    made: Mutex<Vec<Chunk>>,
    words: AtomicUsize,
}

impl Frontier {
    pub fn new(roots: usize, first_length: u32) -> Self {
        let waiting = (0..roots).map(|root| Chunk::new((root, None), first_length)).collect();
        Self { due: Vec::new(), waiting, made: Mutex::default(), words: 0.into() }
    }

    /// Whether a path of this many links may be kept. After one refusal, none may in this level.
    pub fn reserve(&self, links: usize, in_new_chunk: bool) -> bool {
        let words = links + 1 + usize::from(in_new_chunk) * CHUNK_OVERHEAD;
        self.words.load(Relaxed) <= BUDGET && self.words.fetch_add(words, Relaxed) + words <= BUDGET
    }

    pub fn keep(&self, chunks: &mut Vec<Chunk>) {
        if !chunks.is_empty() {
            self.made.lock().unwrap().append(chunks);
        }
    }

    /// Moves on to the next length at which a cycle can close.
    ///
    /// If the paths just made did not all fit, they are dropped and those that they came from are
    /// kept. The next level then has further to walk, and reports the same cycles.
    pub fn next_level(&mut self) -> Option<u32> {
        let mut made = std::mem::take(self.made.get_mut().unwrap());
        if *self.words.get_mut() > BUDGET {
            made = std::mem::take(&mut self.due);
            made.retain_mut(|chunk| {
                chunk.due = std::mem::replace(chunk.due_next.get_mut(), NEVER);
                chunk.due != NEVER
            });
        }
        self.waiting.append(&mut made);
        let length = self.waiting.iter().map(|chunk| chunk.due).min()?;
        self.due = self.waiting.extract_if(.., |chunk| chunk.due == length).collect();
        self.due.sort_by_key(|chunk| chunk.origin);
        self.due.dedup_by(|next, chunk| {
            let joins = chunk.has_room_for(next.origin, next.due);
            if joins {
                chunk.words.append(&mut next.words);
            }
            joins
        });
        let held = self.waiting.iter().chain(&self.due).filter(|chunk| !chunk.words.is_empty());
        *self.words.get_mut() = held.map(|chunk| chunk.words.len() + CHUNK_OVERHEAD).sum();
        Some(length)
    }
}
