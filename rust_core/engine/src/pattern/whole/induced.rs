//! Changes to a shape for plain subgraph matching.

use crate::pattern::Span;
use crate::pattern::query::{Aggregate, Call, Condition, Edge, Shape, Subquery, Test, Variable};
use crate::pattern::slots::{Slot, Slots};

pub fn drop_arrows(shape: &mut Shape) {
    shape.edges.iter_mut().for_each(|edge| edge.directed = false);
    shape.subqueries.iter_mut().flat_map(|subquery| &mut subquery.shapes).for_each(drop_arrows);
}

/// Adds a `NOT EXISTS` for each way between two accounts that the shape does not have. `None` if
/// there is no slot left for their transfer.
pub fn forbid_other_edges(shape: &mut Shape) -> Option<()> {
    let transfer = Slot::new(shape.variables.len())?;
    let mut variables = shape.variables.clone();
    variables.push(Variable { is_transfer: true, ..Variable::default() });
    let accounts =
        Vec::from_iter(shape.own.iter().filter(|slot| !variables[slot.index()].is_transfer));
    let has = |from, to| {
        let goes = |e: &Edge| {
            (e.source, e.target) == (from, to)
                || (!e.directed && (e.target, e.source) == (from, to))
        };
        shape.edges.iter().any(goes)
    };
    for (place, &a) in accounts.iter().enumerate() {
        for &b in &accounts[..place] {
            let (source, target, directed) = match (has(a, b), has(b, a)) {
                (true, true) => continue,
                (true, false) => (b, a, true),
                (false, back) => (a, b, back),
            };
            let call = Call { subquery: shape.subqueries.len(), uses: Slots::from_iter([a, b]) };
            shape.conditions.push(Condition::Is(Test::AtLeast(call, 1), false));
            let shapes = vec![Shape {
                variables: variables.clone(),
                own: Slots::from_iter([transfer]),
                edges: vec![Edge { transfer, source, target, directed }],
                ..Shape::default()
            }];
            shape.subqueries.push(Subquery {
                aggregate: Aggregate::Count,
                shapes,
                span: Span::default(),
            });
        }
    }
    Some(())
}
