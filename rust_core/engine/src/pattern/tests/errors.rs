use crate::pattern::{Pattern, text_code};

/// A mistake, the text that the carets mark, and a part of the message.
const MISTAKES: [(&str, &str, &str); 41] = [
    ("", "", "expected `MATCH`"),
    ("MACTH (a)-->(b)", "MACTH", "did you mean MATCH?"),
    ("MATCH (a)-->(b) WITHN 1d", "WITHN", "did you mean WITHIN?"),
    ("MATCH (a)-->(b) WITHIN 60", "60", "such as 90m"),
    ("MATCH (a)-->(b) WITHIN 2days", "2days", "units of time"),
    ("MATCH (a)-->(b) RETURN a", "RETURN", "`RETURN` is not supported"),
    ("OPTIONAL MATCH (a)-->(b)", "OPTIONAL", "use EXISTS"),
    ("MATCH (a)-->(b) MATCH (b)-->(c)", "MATCH", "join its paths with commas"),
    ("MATCH p = (a)-->(b)", "p", "whole path is not supported"),
    ("MATCH (a)-[e*]->(b)", "*", "any length is not supported"),
    ("MATCH (a)-[e]->{2,}(b)", "{2,", "any length is not supported"),
    ("MATCH (a)-[e]->{0,2}(b)", "{0,2", "at least one hop"),
    ("MATCH (a)-[e]->{3,2}(b)", "{3,2", "smaller number"),
    ("MATCH (a)-[e]->{1,11}(b)", "{1,11", "10 hops"),
    ("MATCH (a)-[:PAID]->(b)", "PAID", "no types"),
    ("MATCH (a)-[in]->(b)", "in", "keyword"),
    ("MATCH (a)", "(a)", "needs a transfer"),
    ("MATCH (a)-->(b), (c)-->(d)", "(c)", "must be connected"),
    ("MATCH (a)-[x]->(b)-[x]->(c)", "x", "in use already"),
    ("MATCH (a)-[x]->(x)", "x", "in use already"),
    ("MATCH (mule)-->(b) WHERE mlue.name = 'A'", "mlue", "did you mean `mule`?"),
    ("MATCH (a)-[x]->(b) WHERE x.amuont > 1", "amuont", "did you mean `amount`?"),
    ("MATCH (a)-[x]->(b) WHERE a.nmae = 'A'", "nmae", "did you mean `name`?"),
    ("MATCH (a)-[x]->(b) WHERE x.amount == 1", "==", "write ="),
    ("MATCH (a)-[x]->(b) WHERE x.amount BETWEEN 1 AND 2", "BETWEEN", "low <= value <= high"),
    ("MATCH (a)-[x]->(b) WHERE x.amount", "x.amount", "expected a condition"),
    ("MATCH (a)-[x]->(b) WHERE a.name = 7", "a.name = 7", "text goes in quotes"),
    ("MATCH (a)-[x]->(b) WHERE a = 'A'", "a = 'A'", "a.name"),
    ("MATCH (a)-[x]->(b) WHERE x.fee = NULL", "NULL", "IS NULL"),
    ("MATCH (a)-[x]->(b) WHERE x.amount > $lmit", "$lmit", "LET $lmit"),
    ("LET $limit = 1 MATCH ()-[x]->() WHERE x.amount > $lmit", "$lmit", "mean `limit`?"),
    ("LET $a = 1, $a = 2 MATCH ()-->()", "$a", "has a value already"),
    ("MATCH ()-[x]->()-[y]->() WHERE y.timestamp < x.timestamp + 60", "x.timestamp + 60", "unit"),
    ("MATCH ()-[e]->{2}() WHERE e.amount > 1", "amount", "first(e).amount"),
    ("MATCH ()-[e]->{2}() WHERE risng(e)", "risng", "did you mean `rising`?"),
    ("MATCH ()-[e]->{2}() WHERE keeps(e, 90)", "90", "from 0 to 1"),
    ("MATCH ()-[x]->() WHERE rising(x)", "rising(x)", "rising(x, y, z)"),
    ("MATCH (a)-->(b) WHERE NOT (b)-[]->(a)", "(b)-", "inside EXISTS"),
    ("MATCH (a)-->(b) WHERE EXISTS { (c)-->(d) }", "(c)", "account of the outer pattern"),
    ("MATCH (a)-->(b) WHERE AVG { (a)-->() } > 1", "AVG", "AVG { } is not supported"),
    (
        "MATCH (a)-[x]->() WHERE EXISTS { (a)-[r]->() \
         WHERE r.amount > 1 OR r.timestamp > x.timestamp - 9d } WITHIN 1d",
        "(a)-[r]->()",
        "how far back",
    ),
];

#[test]
fn a_mistake_is_marked_and_explained() {
    for (source, marked, message) in MISTAKES {
        let error = Pattern::new(source).expect_err(source);
        assert!(error.message.contains(message), "{source}: {}", error.message);
        assert_eq!(error.span.of(source), marked, "{source}");
    }
}

#[test]
fn the_caret_counts_characters() {
    let source = "// Büro\r\nMATCH (é)-[x]->(b)\r\n\tWHERE é.name = 'ü' AND y.amount > 1\r\n";
    let expected = [
        "p.gql:3:25: there is no variable `y` here; known: b, x, é",
        "   WHERE é.name = 'ü' AND y.amount > 1",
        "                          ^",
    ];
    assert_eq!(Pattern::new(source).unwrap_err().render("p.gql", source), expected.join("\n"));
}

#[test]
fn size_and_nesting_have_limits() {
    let condition = |text: String| format!("MATCH (a)-[e]->{{10}}(b) WHERE {text}");
    let sources = [
        (condition("(".repeat(20_000)), "nested 40 deep"),
        (condition("NOT ".repeat(10_000)), "nested 40 deep"),
        (condition("-".repeat(20_000)), "nested 40 deep"),
        (condition("1 + ".repeat(10_000)), "nested 40 deep"),
        (condition("EXISTS { (a)-->() WHERE ".repeat(2000)), "nested 40 deep"),
        (condition("all(h IN e WHERE ".repeat(9) + "true" + &")".repeat(9)), "200000 terms"),
        (format!("LET $a = {}", "[".repeat(20_000)), "nested 40 deep"),
        (format!("MATCH (){}", "-->()".repeat(32)), "63 accounts and transfers"),
        (format!("MATCH (){}", "-[]->{1,3}()".repeat(5)), "128 shapes"),
        (" ".repeat(70_000), "64 KiB"),
    ];
    for (source, message) in sources {
        let error = Pattern::new(&source).unwrap_err();
        assert!(error.message.contains(message), "{message}: {}", error.message);
    }
    assert!(Pattern::new(&format!("MATCH (){}", "-->()".repeat(31))).is_ok());
}

#[test]
fn a_parameter_takes_only_a_value_of_its_kind() {
    let source = "// Over $limit, $5.\nLET $limit = 5, $who = 'a' MATCH (a {name: $who})-->()";
    let pattern = Pattern::new(source).unwrap();
    let changed = Pattern::new(&pattern.source_with("limit", "-7.5 // why").unwrap()).unwrap();
    assert_eq!(changed.description, "Over -7.5, $5.");
    assert!(pattern.source_with("limit", "5 MATCH").unwrap_err().contains("a value like 5"));
    assert!(pattern.source_with("limit", "2d").is_err());
    let quoted = pattern.source_with("who", r"x' OR '\").unwrap();
    assert!(quoted.contains(r"$who = 'x\' OR \'\\' MATCH") && Pattern::new(&quoted).is_ok());
}

#[test]
fn the_code_of_text_never_changes() {
    assert_eq!(text_code("EUR"), 6_515_016_332_249_462.0);
}
