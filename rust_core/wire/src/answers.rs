//! The scores in an answer over HTTP, as JSON.

use serde::{Serialize, Serializer};

#[derive(Serialize)]
pub struct Score<'a> {
    pub id: &'a str,
    pub score: f64,
    pub alert: bool,
    pub truncated: bool,
    pub late_seconds: f64,
}

pub fn encode_scores<'a>(scores: impl Iterator<Item = Score<'a>>) -> Vec<u8> {
    let mut json = serde_json::Serializer::new(Vec::new());
    json.collect_seq(scores).expect("writing to memory cannot fail");
    json.into_inner()
}
