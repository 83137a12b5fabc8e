use crate::pattern::Pattern;

const HOUR: i64 = 3_600_000_000;

#[test]
fn a_ring_starts_from_its_latest_transfer_and_closes_by_intersection() {
    let source = "MATCH (a)-[x]->(b)-[y]->(c)-[z]->(a) WHERE rising(x, y, z) AND x.amount > z.amount WITHIN 1d";
    let text = Pattern::new(source).unwrap().plan.explain(&[]);
    let expected = [
        "  start from the new transfer as z\n",
        "  start from the new transfer as x, only if it is late\n",
        ": intersect, by the cheaper of
    scan x out of a, to a new b
      time from z - 1d
      time until z - 2us
      amount > z.amount
",
    ];
    expected.iter().for_each(|part| assert!(text.contains(part), "{part} is not in\n{text}"));
}

#[test]
fn a_pattern_reaches_as_far_as_its_subqueries() {
    let reach = |outer: &str, inner: &str| {
        let subquery = format!("EXISTS {{ (b)-[r]->(d) WHERE {inner} }}");
        let source = format!("MATCH (a)-[x]->(b)-[y]->(c) WHERE {outer} AND {subquery} WITHIN 2h");
        Pattern::new(&source).unwrap().plan.reach.unwrap() / HOUR
    };
    assert_eq!(reach("true", "r.timestamp < x.timestamp"), 2);
    assert_eq!(reach("true", "r.timestamp >= y.timestamp - 5h"), 7);
    assert_eq!(reach("rising(x, y)", "r.timestamp >= y.timestamp - 5h"), 5);
    assert_eq!(reach("rising(x, y)", "NOT x.timestamp - r.timestamp > 5h"), 7);
    let nested = "EXISTS { (d)-[s]->() WHERE s.timestamp >= r.timestamp - 9h }";
    assert_eq!(reach("true", nested), 11);
}

#[test]
fn contradictions_leave_nothing_to_search() {
    let source = "MATCH ()-[x]->()-[y]->() WHERE y.timestamp > x.timestamp + 1d WITHIN 1d";
    assert!(Pattern::new(source).unwrap().plan.roles.is_empty());
}

#[test]
fn a_wide_shape_has_a_plan_of_bounded_size() {
    let legs = Vec::from_iter((0..10).map(|_| "(hub)-->()-->()-->()"));
    let plan = Pattern::new(&format!("MATCH {}", legs.join(", "))).unwrap().plan;
    assert!(plan.searches[0].steps.len() < 2500, "{}", plan.searches[0].steps.len());
}
