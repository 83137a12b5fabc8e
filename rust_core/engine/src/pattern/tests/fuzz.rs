//! Whatever the text, the answer is a pattern that runs, or an error that can be shown.
//!
//! `EDDYLINE_FUZZ_ROUNDS` makes it go on for longer.

use crate::graphs::run::Run;
use crate::pattern::Pattern;
use crate::pattern::whole::{Options, Prepared, Transfers};

const SEEDS: [&str; 4] = [
    "// Ünïcode $k \n LET $k = 2 , $names = [ 'a' , \"b\" ] MATCH ( a ) - [ x ] -> ( b ) <- [ y ] - ( c ) \
     WHERE x . amount * 0.9 <= y . amount AND NOT ( a . name IN $names OR x . fee IS NULL ) WITHIN 1h30m",
    "MATCH ( a ) - [ e ] -> { 1 , 3 } ( b ) , ( b ) - [ f * 1 .. 2 ] - ( a ) WHERE rising ( e , f ) AND \
     keeps ( e , 0.5 ) AND all ( h IN e WHERE abs ( h . amount - 1 ) % 2 > size ( f ) ) WITHIN 5us",
    "MATCH ( m ) - [ x ] -> ( ) WHERE COUNT { MATCH ( p ) - [ r ] -> ( m ) WHERE r . timestamp >= \
     x . timestamp - 2d AND NOT EXISTS { ( p ) -- ( ) } RETURN DISTINCT p } >= 2 AND x . amount < \
     SUM { ( m ) - [ r ] -> ( ) RETURN r . amount / 0 }",
    "/* a */ MATCH ( `a b` : shop { name : 'a' } ) - [ x { kind : true } WHERE x . amount > - 1e3 ] - ( b ) \
     - [ y ] -> ( b ) WHERE b . name STARTS WITH 'b' AND x <> y AND x . timestamp = y . timestamp - 1us ;",
];
const ODD: [&str; 14] =
    ["\0", "\u{feff}", "é", "→", "\\", "'", "`", "$", "\n", "1e308", "1e999", "520000w", "0", "/*"];

fn mutated(random: &mut fastrand::Rng) -> String {
    let mut words = Vec::from_iter(SEEDS[random.usize(..SEEDS.len())].split(' '));
    for _ in 0..random.usize(1..4) {
        let donor = Vec::from_iter(SEEDS[random.usize(..SEEDS.len())].split(' '));
        let (at, from) = (random.usize(..words.len()), random.usize(..donor.len()));
        let class = |word: &str| {
            word.chars().next().map(|c| (c.is_ascii_digit(), c.is_lowercase(), c.is_uppercase()))
        };
        match random.u8(..8) {
            0 if words.len() > 1 => drop(words.remove(at)),
            1 => words[at] = ODD[random.usize(..ODD.len())],
            2 => {
                drop(words.splice(at..at, donor[from..].iter().copied().take(random.usize(1..12))))
            }
            3 => words.truncate(at + 1),
            // A word of the same kind often still parses, and so reaches the later stages.
            _ => {
                words[at] = donor[from..]
                    .iter()
                    .find(|word| class(word) == class(words[at]))
                    .unwrap_or(&words[at])
            }
        }
    }
    words.join(if random.u8(..20) == 0 { "" } else { " " })
}

fn small_graph(fields: usize) -> Transfers {
    let names = Vec::from_iter(["a", "b", "shop"].map(String::from));
    let numbers = || Box::new(vec![1.0, 0.0, -2.0, 1.0, 1e308, 3.0]);
    Transfers {
        accounts: 3,
        sources: Box::new(vec![0, 1, 2, 1, 0, 2]),
        targets: Box::new(vec![1, 2, 0, 1, 1, 1]),
        timestamps: Box::new(vec![-62_000_000_000_000_000, 1, 1, 2, 3, 253_000_000_000_000_000]),
        amounts: numbers(),
        fields: (0..fields).map(|_| numbers() as _).collect(),
        labels: names.clone(),
        names,
    }
}

#[test]
fn no_text_panics() {
    let rounds = std::env::var("EDDYLINE_FUZZ_ROUNDS").map_or(20_000, |it| it.parse().unwrap());
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
    SEEDS.iter().for_each(|seed| drop(Pattern::new(seed).expect(seed)));
    for _ in 0..rounds {
        let source = mutated(&mut random);
        match Pattern::new(&source) {
            Err(error) => assert_eq!(error.render("f", &source).lines().count(), 3, "{source}"),
            Ok(pattern) => {
                accepted += 1;
                let options = Options { undirected: random.bool(), ..Options::default() };
                let plan = pattern.plan_with(options).expect(&source);
                assert!(!plan.explain(&pattern.inputs.fields).is_empty());
                Prepared::new(small_graph(pattern.inputs.fields.len()), &pattern, plan)
                    .search(&Run::default());
            }
        }
    }
    assert!((rounds / 50..rounds / 2).contains(&accepted), "{accepted} of {rounds} were accepted");
}
