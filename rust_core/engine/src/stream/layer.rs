//! All accounts' lists of one numeric field, and what the lanes last read from them.

use super::features::Parts;
use super::graph::{Adjacency, Sharding};
use super::lane::Lane;
use super::route::Routes;

pub struct Layer {
    pub adjacency: Adjacency,
    pub parts: Parts,
    /// By shard, then visit.
    readings: Vec<Vec<f32>>,
}

impl Layer {
    pub fn new(sharding: Sharding, parts: Parts) -> Self {
        let readings = vec![Vec::new(); sharding.shards()];
        Self { adjacency: Adjacency::new(sharding), parts, readings }
    }

    /// One for each shard. `field` stands in for the amounts.
    pub fn lanes<'a>(
        &'a mut self,
        routes: &'a Routes,
        field: Option<&'a [f64]>,
    ) -> impl Iterator<Item = Lane<'a>> {
        let (shards, parts) = (self.adjacency.shards.iter_mut(), &self.parts);
        shards.zip(routes.visits()).zip(&mut self.readings).map(
            move |((shard, visits), readings)| {
                readings.resize(readings.len().max(visits.len() * parts.width), 0.0);
                Lane { shard, roster: None, visits, field, parts, readings }
            },
        )
    }

    /// That of the row's source, and that of its target.
    #[inline]
    pub fn readings(&self, routes: &Routes, row: usize) -> [&[f32]; 2] {
        let width = self.parts.width;
        let stops = routes.stops(row).map(|(shard, visit)| (shard as usize, visit as usize));
        stops.map(|(shard, visit)| &self.readings[shard][visit * width..][..width])
    }
}
