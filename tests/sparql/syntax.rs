//! The corners of the grammar, and where errors point.

use k2path::{Error, Sparql};

use crate::{ask, from_trig};

#[test]
fn valid_queries_find_their_row() {
    let graph = from_trig(
        r":a :p :v1.2.3, <e:a%20b~>, <e:1:2>, +1, 1.e0, 'é'@en-gb, true ; a :C ; :list (1 [ :q () ]) .",
    );
    for text in [
        "ASK{:a :p :v1.2.3.}",
        r"ASK { :a :p :a%20b\~, :1:2 }",
        "ask where { :a :p +1, 1.e0, TRUE, '\\u00E9'@EN-GB ;; a :C ; . }",
        "ASK { :a :p?:a; :p? ?x; :p ?x }",
        "ASK { :a :list (1 [ :q ( ) ]) . ( 1 [] ) . [ a :C ] }",
        "ASK { :a !(a|^:p) true ; !() :C ; ^a?/(a) :C }",
        "BASE <e:/x/> PREFIX a.b: <../> PREFIX select: <e:> ASK { select:a a <\\u0065:C> FILTER(a.b:y = <e:/y>) }",
        "ASK # {\n{ $x a :C FILTER(?x = :a) . FILTER(1<2&&3>2) FILTER xsd:boolean(1) OPTIONAL {} . {} }",
        "ASK { FILTER('''a'b\n''' = \"a'b\\n\") VALUES () { () } } LIMIT1 VALUES ?x { UNDEF }",
        "SELECT ?k (?k AS ?l) { ?s a ?c } GROUP BY (?s AS ?k) (?c) STR(?c) HAVING (COUNT(*) = 1) (true) ORDER BY MIN(?s) OFFSET 0 LIMIT 99999999999999999999",
        "SELECT (GROUP_CONCAT(DISTINCT ?c ; separator = '') AS ?all) (STRLEN(?all) AS ?n) { _:b a ?c . _:b :p true }",
        "CONSTRUCT WHERE { ?s a ?c . }",
        "ASK { :a rdf:type ?c . hint:Prior hint:runFirst true }",
    ] {
        assert_eq!(ask(&graph, text).unwrap_or_else(|error| panic!("{text}: {error}")).len(), 1, "{text}");
    }
}

#[test]
fn an_error_points_at_its_cause() {
    let graph = from_trig(":a :p :b .");
    // The error should point just after the `§`.
    for (marked, cause) in [
        ("SELECT ?s (?s + §?o AS ?x) { ?s :p ?o } GROUP BY ?s", "?o has no single value"),
        ("SELECT (1 AS §?o) { ?s :p ?o }", "?o is bound already"),
        ("SELECT * { ?s :p ?o BIND(1 AS §?s) }", "?s is bound already"),
        ("SELECT ?s §?s {}", "?s is selected twice"),
        ("SELECT §* { ?s :p ?o } GROUP BY ?s", "cannot select `*`"),
        ("ASK { FILTER(§COUNT(*) > 1) }", "COUNT may stand only"),
        ("SELECT (SUM(§MAX(?x)) AS ?y) {}", "MAX may stand only"),
        ("ASK { _:b :p ?o { §_:b :p ?o } }", "_:b is used in another group"),
        ("ASK { VALUES (?a ?b) { (1 2) §(1) } }", "1 values for 2 variables"),
        ("ASK { FILTER §REGEX('a') }", "2 or 3 arguments"),
        ("ASK { ?s :p ?o §?s :p ?o }", "expected `.` or `}`"),
        ("CONSTRUCT { §?s :p+ ?o } {}", "property path"),
        ("ASK { ?s :p §<a b> }", "no valid IRI"),
        ("ASK {} LIMIT §-1", "whole number"),
    ] {
        let error = Sparql::new(&graph, &marked.replace('§', "")).unwrap_err();
        assert!(
            matches!(error, Error::Syntax { column, .. } if Some(column - 1) == marked.find('§')),
            "{marked}: {error}"
        );
        assert!(error.to_string().contains(cause), "{marked}: {error}");
    }
}

#[test]
fn damaged_queries_never_panic() {
    let graph = from_trig(":a :p :b .");
    let text: Vec<char> = "PREFIX é: <e:> SELECT DISTINCT ?x (SUM(-1.5e3 * ?y) AS ?s) FROM NAMED :g { ?x é:p+/!(^a) [ :q ('\\u00e9'@en \"\"\"b\"\"\"^^:t) ] \
        FILTER(REGEX(STR(?x), '^(a|[b-d-[c]]){1,2}\\\\1\\\\p{L}', 'ix')) VALUES (?y) { (UNDEF) } } GROUP BY ?x ORDER BY DESC(?s) LIMIT 5"
        .chars()
        .collect();
    let mut random = fastrand::Rng::with_seed(7);
    let mut valid = 0;
    for _ in 0..5000 {
        let mut damaged = text.clone();
        for _ in 0..random.usize(1..3) {
            let at = random.usize(..damaged.len());
            match random.u8(..3) {
                0 => drop(damaged.remove(at)),
                1 => damaged.insert(at, text[random.usize(..text.len())]),
                _ => damaged.truncate(at + 2),
            }
        }
        let query = Sparql::new(&graph, &damaged.into_iter().collect::<String>());
        valid += usize::from(query.and_then(|query| query.warnings()).is_ok());
    }
    assert!((100..4900).contains(&valid), "{valid}");
}
