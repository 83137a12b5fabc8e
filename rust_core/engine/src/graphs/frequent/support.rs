//! Minimum-image support as a constraint satisfaction problem.

use std::cmp::Reverse;
use std::ops::Range;

use super::labelled::Labelled;
use super::shape::{Shape, Ways};
use crate::graphs::run::Run;

/// For each vertex of a shape, ascending: all its images, and perhaps more.
pub type Domains = Vec<Vec<u32>>;

/// The shape's support and its narrowed domains, unless the support is less than `least`.
pub fn support(
    graph: &Labelled,
    shape: &Shape,
    domains: Domains,
    least: usize,
    run: &Run,
) -> Option<(usize, Domains)> {
    if domains.iter().any(|domain| domain.len() < least) {
        return None;
    }
    // The vertices of an orbit have the same images, so one stands for all.
    let orbits = shape.orbits();
    let mut firsts = Vec::from_iter((0..shape.size()).filter(|&vertex| orbits[vertex] == vertex));
    let new = |vertex: usize| {
        let members = if orbits[vertex] == vertex { &domains[vertex][..] } else { &[] };
        Domain::new(members)
    };
    let narrowed = (0..shape.size()).map(new).collect();
    let mut solver = Solver { graph, shape, orbits, domains: narrowed, images: Vec::new(), run };
    solver.propagate(&firsts, least)?;

    firsts.sort_by_key(|&vertex| solver.domains[vertex].possible);
    let mut support = usize::MAX;
    for vertex in firsts {
        let plan = solver.plan(vertex);
        for &image in &domains[vertex] {
            let domain = &solver.domains[vertex];
            if domain.confirmed >= support {
                break;
            }
            if domain.state(image) == State::Open {
                solver.settle(&plan, image);
            }
            if solver.domains[vertex].possible < least || run.is_stopped() {
                return None;
            }
        }
        support = support.min(solver.domains[vertex].confirmed);
    }
    Some((support, (0..shape.size()).map(|vertex| solver.domain(vertex).members()).collect()))
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Excluded,
    Open,
    Confirmed,
}

struct Domain {
    range: Range<u32>,
    states: Vec<State>,
    confirmed: usize,
    /// Open or confirmed.
    possible: usize,
}

impl Domain {
    fn new(members: &[u32]) -> Self {
        let range = members.first().map_or(0..0, |&first| first..members[members.len() - 1] + 1);
        let mut states = vec![State::Excluded; range.len()];
        members.iter().for_each(|member| states[(member - range.start) as usize] = State::Open);
        Self { range, states, confirmed: 0, possible: members.len() }
    }

    #[inline]
    fn state(&self, vertex: u32) -> State {
        let place = vertex.wrapping_sub(self.range.start) as usize;
        self.states.get(place).copied().unwrap_or(State::Excluded)
    }

    #[inline]
    fn allows(&self, vertex: u32) -> bool {
        self.state(vertex) != State::Excluded
    }

    fn decide(&mut self, vertex: u32, state: State) {
        if self.state(vertex) == State::Open {
            self.states[(vertex - self.range.start) as usize] = state;
            self.confirmed += usize::from(state == State::Confirmed);
            self.possible -= usize::from(state == State::Excluded);
        }
    }

    fn members(&self) -> Vec<u32> {
        self.range.clone().filter(|&vertex| self.allows(vertex)).collect()
    }
}

/// A vertex of the shape, in the order of placing. Earlier ones are known by their place in it.
struct Step {
    vertex: usize,
    /// The earlier ones that it is joined to, with the directions as they see them.
    joins: Vec<(usize, Ways)>,
    /// Twins can trade images, so it is enough to try those in ascending order.
    twin: Option<usize>,
}

struct Solver<'a> {
    graph: &'a Labelled,
    shape: &'a Shape,
    orbits: Vec<usize>,
    domains: Vec<Domain>,
    /// Of the steps placed so far.
    images: Vec<u32>,
    run: &'a Run,
}

impl Solver<'_> {
    #[inline]
    fn domain(&self, vertex: usize) -> &Domain {
        &self.domains[self.orbits[vertex]]
    }

    /// Arc consistency, with counting: an image needs as many fitting neighbours as its vertex has.
    fn propagate(&mut self, vertices: &[usize], least: usize) -> Option<()> {
        let shape = self.shape;
        let mut changed = true;
        while std::mem::take(&mut changed) && !self.run.is_stopped() {
            for &vertex in vertices {
                let kind = |far: usize| (shape.labels()[far], shape.ways(vertex, far));
                let needs = shape.around(vertex).map(|far| {
                    let alike = shape.around(vertex).filter(|&other| kind(other) == kind(far));
                    (far, Vec::from_iter(alike), self.graph.with_label(shape.labels()[far]))
                });
                let needs = Vec::from_iter(needs);
                for image in self.domain(vertex).members() {
                    let is_met = |(far, alike, among): &(usize, Vec<usize>, Range<u32>)| {
                        let around = || self.graph.neighbours(image, among.clone(), kind(*far).1);
                        let fits = |&next: &u32| alike.iter().any(|&v| self.domain(v).allows(next));
                        around().any(|next| self.domain(*far).allows(next))
                            && around().filter(fits).nth(alike.len() - 1).is_some()
                    };
                    if !needs.iter().all(is_met) {
                        self.domains[vertex].decide(image, State::Excluded);
                        changed = true;
                    }
                }
                if self.domains[vertex].possible < least {
                    return None;
                }
            }
        }
        Some(())
    }

    /// The most constrained vertex comes next, so that a search that must fail does so early.
    fn plan(&self, first: usize) -> Vec<Step> {
        let shape = self.shape;
        let mut plan = vec![Step { vertex: first, joins: Vec::new(), twin: None }];
        let step = |plan: &[Step], vertex: usize| {
            let ways = plan.iter().map(|step| shape.ways(step.vertex, vertex)).enumerate();
            let twin = (1..plan.len()).rfind(|&place| shape.are_twins(plan[place].vertex, vertex));
            Step { vertex, joins: ways.filter(|&(_, ways)| ways != 0).collect(), twin }
        };
        let urgency = |Step { vertex, joins, .. }: &Step| {
            (joins.len(), shape.around(*vertex).count(), Reverse(self.domain(*vertex).possible))
        };
        while let Some(next) = (0..shape.size())
            .filter(|&vertex| plan.iter().all(|step| step.vertex != vertex))
            .map(|vertex| step(&plan, vertex))
            .max_by_key(urgency)
        {
            plan.push(next);
        }
        plan
    }

    /// Excludes this image of the first step, or confirms all the images of an embedding with it.
    fn settle(&mut self, plan: &[Step], image: u32) {
        let mut images = std::mem::take(&mut self.images);
        images.clear();
        images.push(image);
        let state = if self.embed(plan, &mut images) { State::Confirmed } else { State::Excluded };
        for (step, &image) in plan.iter().zip(&images) {
            self.domains[self.orbits[step.vertex]].decide(image, state);
        }
        self.images = images;
    }

    fn embed(&self, plan: &[Step], images: &mut Vec<u32>) -> bool {
        let Some(Step { vertex, joins, twin }) = plan.get(images.len()) else { return true };
        let (&(parent, ways), others) = joins.split_first().expect("the shape is connected");
        let domain = self.domain(*vertex);
        let among = twin.map_or(domain.range.start, |twin| images[twin] + 1)..domain.range.end;
        for image in self.graph.neighbours(images[parent], among, ways) {
            if domain.allows(image)
                && !images.contains(&image)
                && others.iter().all(|&(other, ways)| self.graph.joins(images[other], ways, image))
                && !self.run.is_stopped()
            {
                images.push(image);
                if self.embed(plan, images) {
                    return true;
                }
                images.pop();
            }
        }
        false
    }
}
