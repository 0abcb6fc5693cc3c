//! What is computed from the inline values of literals, against the same from their text.

use k2path::Graph;

use crate::{ask, from_trig, sorted};

/// Terms of each kind: at the edges of what has an inline value, past them, and malformed.
const TERMS: &str = r#"0 -0.0 1 01 1.0 1.00 1e0 -1 -2.5 2.5 0.1 7 3 -0e0 2.5e0 9223372036854775807 -9223372036854775808
    9223372036854775808 9007199254740993 0.000000000000000001 0.0000000000000000001 922337203685477580.7 1e999
    '0.1'^^xsd:float '16777216'^^xsd:float 16777217 'NaN'^^xsd:double 'inf'^^xsd:double '7'^^xsd:byte '300'^^xsd:byte
    '1.0'^^xsd:integer '1e1'^^xsd:decimal '\u00201.5'^^xsd:decimal '.5'^^xsd:decimal true false '1'^^xsd:boolean
    '2024-02-29'^^xsd:date '2024-02-29Z'^^xsd:date '2024-02-29+05:00'^^xsd:date '2023-02-29'^^xsd:date
    '0000-01-01'^^xsd:date '1969-12-31T23:59:59.5'^^xsd:dateTime '2024-02-29T00:00:00Z'^^xsd:dateTime
    '2024-02-28T19:00:00-05:00'^^xsd:dateTime '2024-02-28T24:00:00Z'^^xsd:dateTime '2024-02-29T00:00'^^xsd:dateTime
    '2024-02-29T00:00:00.0000001Z'^^xsd:dateTime '2024-02-29T00:00:00+15:00'^^xsd:dateTime '2024'^^xsd:gYear
    '' 'a' 'b' 'a'@en 'a'@en-gb 'é\n\u0001\\u😀'@de 'a'^^:t :n []"#;

fn graph() -> Graph {
    from_trig(
        &TERMS.split_whitespace().map(|term| format!(":s :p {term} . :t :q {term} .")).collect::<String>(),
    )
}

/// The same expression, with a call that makes it read the text of its inputs.
fn from_text(expression: &str) -> String {
    expression.replace("?a", "IF(STR(1) = '1', ?a, 0)")
}

#[test]
fn expressions_agree_with_those_on_text() {
    let graph = graph();
    graph.verify().unwrap();
    let unary = "-?a; +?a; !?a; ABS(?a); CEIL(?a); FLOOR(?a); ROUND(?a); STRLEN(?a); YEAR(?a); MONTH(?a); DAY(?a); \
        HOURS(?a); MINUTES(?a); isIRI(?a); isBlank(?a); isLiteral(?a); isNumeric(?a); xsd:integer(?a); xsd:decimal(?a); \
        xsd:float(?a); xsd:double(?a); ?a IN (1, 'a', true); LANG(?a); !isLiteral(?a) || LANGMATCHES(LANG(?a), 'en'); \
        IF(?a > 1, 'many', 01); COALESCE(?none, ?a + 1, ?a)";
    let binary =
        "?a < ?b; ?a >= ?b; ?a = ?b; ?a != ?b; ?a + ?b; ?a - ?b; ?a * ?b; ?a / ?b; ?a && ?b; ?a > 1 || ?b";
    for (expressions, pattern) in [(unary, ":s :p ?a"), (binary, ":s :p ?a . :t :q ?b")] {
        for expression in expressions.split("; ") {
            let rows = |expression: &str| {
                sorted(ask(&graph, &format!("SELECT * {{ {pattern} BIND({expression} AS ?v) }}")).unwrap())
            };
            let (found, expected) = (rows(expression), rows(&from_text(expression)));
            let difference = found.iter().zip(&expected).find(|(found, expected)| found != expected);
            assert_eq!((difference, found.len()), (None, expected.len()), "{expression}");
        }
    }
}

#[test]
fn filters_that_start_a_join_keep_their_rows() {
    let graph = graph();
    for filter in [
        "?a = 1",
        "?a > 2 && ?a < 8",
        "?a = 'a'",
        "?a = 'a'@en || ?a = :n",
        "STR(?a) = '1'",
        "YEAR(?a) = 2024",
    ] {
        let rows =
            |filter: &str| sorted(ask(&graph, &format!("SELECT * {{ ?s :p ?a FILTER({filter}) }}")).unwrap());
        assert!(!rows(filter).is_empty() && rows(filter) == rows(&from_text(filter)), "{filter}");
    }
}

#[test]
fn a_filter_of_equality_joins_by_value() {
    let exact = "1, 01, 1.0, 1e0, 2, 2.5, 'a', 'a'@en, :n, :p, true, '2024-02-29'^^xsd:date, '2024-02-29Z'^^xsd:date, \
                 '2024-02-29T00:00:00Z'^^xsd:dateTime";
    for graph in [graph(), from_trig(&format!(":s :p {exact}, 3 . :t :q {exact}, 4 ."))] {
        for pattern in [
            "?s :p ?a . ?t :q ?b FILTER(?a = ?b)",
            "?s :p ?a . ?t :q ?b FILTER(sameTerm(?b, ?a))",
            "?s :p ?a OPTIONAL { ?t :q ?b FILTER(?b = ?a) }",
            "?s :p ?a FILTER EXISTS { ?t :q ?b FILTER(?a = ?b) }",
            "?s :p ?a . ?t ?b 1 FILTER(?a = ?b || isBlank(?a))",
            "VALUES ?a { :p UNDEF } ?t ?b 1 FILTER(?a = ?b)",
        ] {
            let rows = |pattern: &str| sorted(ask(&graph, &format!("SELECT * {{ {pattern} }}")).unwrap());
            let (start, filter) = pattern.rsplit_once("FILTER").unwrap();
            let expected = rows(&format!("{start}FILTER{}", from_text(filter)));
            assert!(!expected.is_empty() && rows(pattern) == expected, "{pattern}");
        }
    }
}

#[test]
fn stored_values_of_all_kinds_are_ordered() {
    let ascending: Vec<_> = "[] :a :b -1e300 -7 -0.5 0 '0.25'^^xsd:float 0.3 2 10 9007199254740993 false true \
        '1969-12-31T23:59:59.5Z'^^xsd:dateTime '1970-01-01'^^xsd:date '1970-01-01T01:00:00-01:00'^^xsd:dateTime \
        '2001'^^xsd:gYear 'P1D'^^xsd:duration '1' '10'^^:t '2'@en 'a'"
        .split_whitespace()
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..30 {
        let places: Vec<_> =
            (random.usize(..12)..random.usize(14..=ascending.len())).filter(|_| random.u8(..4) > 0).collect();
        let graph =
            from_trig(&places.iter().map(|&at| format!(":n{at} :p {} .", ascending[at])).collect::<String>());
        let mut expected: Vec<_> = places.iter().map(|at| format!("<e:n{at}>")).collect();
        for (key, extreme) in [("?v", "MIN"), ("DESC(?v)", "MAX")] {
            let limit = random.usize(1..=expected.len());
            let text = format!("SELECT ?n {{ ?n :p ?v }} ORDER BY {key} LIMIT {limit}");
            assert_eq!(ask(&graph, &text).unwrap(), expected[..limit], "{text}");
            let text = format!("SELECT ?n {{ ?n :p ?m {{ SELECT ({extreme}(?v) AS ?m) {{ ?s :p ?v }} }} }}");
            assert_eq!(ask(&graph, &text).unwrap(), expected[..1], "{text}");
            expected.reverse();
        }
    }
}

#[test]
fn decimals_stay_exact_past_machine_integers() {
    let graph = from_trig(":a :p 922337203685477580.7, 0.000000000000000001, 2 ; :q 1, 2, 3 .");
    for (expression, expected) in [
        ("SUM(?v)", "2767011611056432748.100000000000000003"),
        (
            "SUM(?v * ?v * ?v)",
            "2353913150770005285672785708130763363328800773284227472.829000000000000000000000000000000000000000000000000003",
        ),
        ("AVG(?w / 3)", "0.666666666666666666"),
        ("MIN(?w / 1099511627776)", "0.0000000000009094947017729282379150390625"),
        ("MIN(?w / 30000)", "0.0000333333333333333333"),
    ] {
        let text = format!("SELECT (STR({expression}) AS ?x) {{ :a :p ?v ; :q ?w }}");
        assert_eq!(ask(&graph, &text).unwrap(), [format!("\"{expected}\"")], "{expression}");
    }
}
