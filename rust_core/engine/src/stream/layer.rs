//! All accounts' lists of one numeric field, and what the lanes last read from them.

use super::features::Parts;
use super::graph::{Adjacency, Record, Sharding};
use super::lane::Lane;
use super::route::Routes;

pub struct Layer {
    pub adjacency: Adjacency,
    pub parts: Parts,
    /// By shard.
    readings: Vec<Vec<f32>>,
}

impl Layer {
    pub fn new(sharding: Sharding, parts: Parts) -> Self {
        let readings = vec![Vec::new(); sharding.shards()];
        Self { adjacency: Adjacency::new(sharding), parts, readings }
    }

    /// `field` stands in for the amounts.
    pub fn lanes<'a>(
        &'a mut self,
        routes: &'a Routes,
        field: Option<&'a [f64]>,
        account_bound: usize,
    ) -> impl Iterator<Item = Lane<'a>> {
        let (shards, parts) = (self.adjacency.shards_mut(account_bound), &self.parts);
        shards.zip(routes.itineraries()).zip(&mut self.readings).map(
            move |((accounts, itinerary), readings)| {
                readings.resize(readings.len().max(itinerary.readings * parts.width), 0.0);
                Lane { accounts, visits: &itinerary.visits, field, parts, readings }
            },
        )
    }

    /// That of the transfer's source, and that of its target.
    #[inline]
    pub fn readings(&self, routes: &Routes, row: usize, transfer: &Record) -> [&[f32]; 2] {
        let width = self.parts.width;
        routes
            .readings_of(row, transfer)
            .map(|(shard, n)| &self.readings[shard][n * width..][..width])
    }
}
