//! Orders and filters that use the dictionary's order, against sorting and searching the text.

use k2path::Graph;
use oxrdf::Literal;

use crate::{ask, from_trig, sorted};

/// Short words of characters that sort one way as they are, and another as they are stored.
fn words(random: &mut fastrand::Rng, alphabet: &str) -> Vec<String> {
    let alphabet: Vec<char> = alphabet.chars().collect();
    let mut word = || (0..random.usize(1..5)).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
    let mut words = sorted((0..400).map(|_| word()).collect::<Vec<String>>());
    words.dedup();
    words
}

/// `expected` has each value of `?x` in order, as its text and as it prints.
fn check(graph: &Graph, random: &mut fastrand::Rng, expected: &[(String, String)]) {
    let ascending: Vec<_> = expected.iter().map(|(_, printed)| printed.clone()).collect();
    let descending: Vec<_> = ascending.iter().rev().cloned().collect();
    for (key, extreme, all) in [("?x", "MIN", ascending), ("DESC(?x)", "MAX", descending)] {
        for limit in [1, 2, random.usize(3..40), random.usize(40..all.len()), all.len()] {
            let text = format!("SELECT ?x {{ ?s :p ?x }} ORDER BY {key} LIMIT {limit}");
            assert_eq!(ask(graph, &text).unwrap(), all[..limit], "{text}");
        }
        assert_eq!(ask(graph, &format!("SELECT ({extreme}(?x) AS ?y) {{ ?s :p ?x }}")).unwrap(), all[..1]);
    }
    for _ in 0..12 {
        let whole = &expected[random.usize(..expected.len())].0;
        let prefix: String = whole.chars().take(random.usize(..=whole.chars().count())).collect();
        let text = format!(
            "SELECT ?x {{ ?s :p ?x FILTER STRSTARTS(STR(?x), {}) }} ORDER BY ?x",
            Literal::from(&*prefix)
        );
        let matching = expected.iter().filter(|(text, _)| text.starts_with(&prefix));
        assert_eq!(
            ask(graph, &text).unwrap(),
            matching.map(|(_, printed)| &**printed).collect::<Vec<_>>(),
            "{text}"
        );
    }
}

#[test]
fn strings_are_ordered_by_their_text() {
    for seed in 0..12 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let alphabet = if seed % 2 == 0 { "ab !\"\\\n\t#]\u{7f}é" } else { "a !\n" };
        let mut literal = |word: String| {
            let qualifier = ["", "", "@en", "^^<e:t>"][random.usize(..3 + usize::from(seed % 3 == 0))];
            let printed = format!("{}{qualifier}", Literal::from(&*word));
            (word, printed)
        };
        let expected: Vec<_> =
            words(&mut fastrand::Rng::with_seed(seed), alphabet).into_iter().map(&mut literal).collect();
        let graph =
            from_trig(&expected.iter().map(|(_, printed)| format!(":s :p {printed} .")).collect::<String>());
        check(&graph, random, &expected);
    }
}

#[test]
fn names_of_an_edge_list_are_ordered_by_their_iris() {
    for seed in 0..8 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let names = words(random, if seed % 2 == 0 { "akZ9_!" } else { "akz: !%{é" });
        let graph = Graph::from_edges(names.iter().map(|name| ("s", "p", &**name))).unwrap();
        let with_text = |printed: String| (printed[1..printed.len() - 1].to_owned(), printed);
        let expected =
            sorted(ask(&graph, "SELECT ?x { ?s :p ?x }").unwrap().into_iter().map(with_text).collect());
        check(&graph, random, &expected);
    }
}

#[test]
fn the_order_agrees_with_less_than() {
    let graph = from_trig(":a :p :b .");
    for ascending in [
        "'-INF'^^xsd:float -9007199254740993 -9007199254740992 0.1 0.10000000000000000001 '7'^^xsd:byte 1e30 2000000000000000000000000000000",
        "'0'^^xsd:boolean true",
        "'-0500'^^xsd:gYear '-0044'^^xsd:gYear '0900'^^xsd:gYear '10000'^^xsd:gYear",
        "'10:00:00+05:00'^^xsd:time '08:00:00'^^xsd:time '09:00:00Z'^^xsd:time",
        "'-0001-12'^^xsd:gYearMonth '9999-01'^^xsd:gYearMonth '10000-01'^^xsd:gYearMonth",
        "'-P1D'^^xsd:duration 'PT9H'^^xsd:dayTimeDuration 'PT10H'^^xsd:duration 'P2D'^^xsd:duration 'P2M'^^xsd:yearMonthDuration 'P1Y'^^xsd:duration",
    ] {
        let rows: Vec<_> =
            ascending.split(' ').enumerate().map(|(place, value)| format!("({place} {value})")).collect();
        let values =
            |vars: &str| format!("VALUES ({vars}) {{ {} }}", rows.iter().rev().cloned().collect::<String>());
        let places: Vec<_> = (0..rows.len()).map(|place| format!("\"{place}\"")).collect();
        let ordered = format!("SELECT (STR(?i) AS ?place) {{ {} }} ORDER BY ?v", values("?i ?v"));
        assert_eq!(ask(&graph, &ordered).unwrap(), places, "{ascending}");
        let agreeing =
            format!("SELECT ?i {{ {} {} FILTER((?v < ?w) = (?i < ?j)) }}", values("?i ?v"), values("?j ?w"));
        assert_eq!(ask(&graph, &agreeing).unwrap().len(), rows.len() * rows.len(), "{ascending}");
    }
}

#[test]
fn many_values_in_no_order_are_sorted() {
    let graph = Graph::from_edges((0..40_000).map(|n| (format!("n{n}"), "p".into(), "end".into()))).unwrap();
    let key = "xsd:integer(SUBSTR(STR(?x), 9))";
    let found = ask(
        &graph,
        &format!("SELECT ?x {{ ?x :p [] }} ORDER BY DESC({key} - FLOOR({key} / 2) * 2) DESC({key})"),
    );
    let expected = [1, 0]
        .into_iter()
        .flat_map(|odd| (0..20_000).rev().map(move |n| format!("<k2path:n{}>", 2 * n + odd)));
    assert!(found.unwrap().into_iter().eq(expected));
}
