//! Query text: what is accepted, what is refused and where, and that nothing panics.

use fastrand::Rng;
use k2path::{Error, Evaluator, Graph, Plan, Query};

use crate::oracle::seeds;

fn graph() -> Graph {
    Graph::from_edges([
        ("Central Park", "walk to", "g++"),
        ("g++", "e:p", "a>b\\c"),
        ("prefix", "p", "é"),
        ("é", "p", "prefix"),
    ])
    .unwrap()
}

#[test]
fn spellings_are_accepted() {
    let (graph, evaluator) = (graph(), Evaluator::new());
    for (text, count) in [
        ("<Central Park> <walk to> g++", 1),
        ("\"Central Park\" <walk to>/e:p ?y .", 1),
        ("?x e:p <a\\>b\\c>", 1),
        ("\u{feff}# a comment\nprefix ex: <e:>  # another\r\nPREFIX : <g>\n:++ ex:p $y", 1),
        ("prefix p <\\u00e9>", 1),
        ("?x p?y", 2),
        ("?x p??y", 7),
        ("?x(p / p){ 1 , }?x", 2),
        ("?x !() ?y", 4),
        ("?x ^!^p ?y", 2),
        ("é p{,1} ?y", 2),
    ] {
        let plan = Plan::new(&graph, &Query::parse(text).unwrap()).unwrap();
        assert_eq!((evaluator.run(&plan).unwrap().count(), plan.unknown_names()), (count, &[][..]), "{text}");
    }
}

#[test]
fn errors_point_at_their_column() {
    for (text, place, words) in [
        ("", (1, 1), "expected a subject"),
        ("?x ?y", (1, 4), "expected a label"),
        ("?x p", (1, 5), "expected an object"),
        ("é p/ ?y", (1, 6), "expected a label"),
        ("?x (p ?y", (1, 7), "expected `)`"),
        ("?x p\n  <a ?y", (2, 3), "never closed"),
        ("?x p** ?y", (1, 6), "one modifier"),
        ("?x p{3,2} ?y", (1, 5), "larger"),
        ("?x p{,} ?y", (1, 7), "a count"),
        ("?x !(p/q) ?y", (1, 7), "negated set"),
        ("?x p Central Park", (1, 14), "spaces"),
        ("PREFIX e: p ?x", (1, 11), "IRI"),
        ("?x p{100001} ?y", (1, 6), "at most 100000"),
        ("?x p{99999999999999999999} ?y", (1, 6), "at most 100000"),
        ("?x (p{2000}){2000} ?y", (1, 4), "at most 1000000 steps"),
        (&format!("?x {}p ?y", "(".repeat(100_000)), (1, 204), "at most 200 deep"),
        (&format!("?x {}p ?y", "p/".repeat(600_000)), (1, 1_048_577), "bytes long"),
    ] {
        let Err(Error::Syntax { line, column, cause, .. }) = Query::parse(text) else { panic!("{text}") };
        assert!((line, column) == place && cause.contains(words), "{line}:{column}: {cause}");
    }
}

#[test]
fn queries_at_the_limits_run() {
    let (graph, evaluator) = (graph(), Evaluator::new());
    let deep = (0..200).fold("p".to_owned(), |path, _| format!("^(p/{path}|e:p/e:p)+"));
    for (path, reached) in [
        (deep, 2),
        (format!("{}p", "p/".repeat(50_000)), 1),
        ("p{100000}".to_owned(), 1),
        ("p{,100000}".to_owned(), 2),
    ] {
        let run = |subject: &str| {
            evaluator
                .run(Plan::new(&graph, &format!("{subject} {path} ?y").parse().unwrap()).unwrap())
                .unwrap()
        };
        let source = graph.node_id("é").unwrap().unwrap();
        assert_eq!(
            (run("é").count(), run("?x").ids().filter(|pair| pair.0 == source).count() as u64),
            (reached, reached)
        );
    }
}

#[test]
fn mutated_queries_are_answered_or_refused_in_place() {
    const PIECES: [&str; 40] = [
        "?x",
        "?y",
        "?",
        "$",
        " ",
        " ",
        "\n",
        "p",
        "e:p",
        "é",
        "<",
        ">",
        "<é>",
        "\\",
        "\\u00e9",
        "\\U",
        "\"",
        "'",
        "@en",
        "^^",
        "^",
        "(",
        ")",
        "/",
        "|",
        "*",
        "+",
        "!",
        "{",
        "}",
        ",",
        "2",
        "0",
        "#",
        ".",
        "PREFIX e: <x>",
        "prefix",
        ":",
        "\u{feff}",
        "\u{2003}",
    ];
    let (graph, evaluator, mut answered) = (graph(), Evaluator::builder().threads(1).build(), 0);
    for seed in seeds(30_000) {
        let mut rng = Rng::with_seed(seed);
        let mut pieces =
            vec!["?x", " ", "(", "p", "|", "^", "e:p", ")", "{", "2", ",", "}", "/", "!", "p", " ", "<é>"];
        for _ in 0..rng.u8(1..5) {
            let at = rng.usize(..pieces.len());
            pieces.splice(
                at..at + rng.usize(..2),
                (0..rng.u8(..3)).map(|_| PIECES[rng.usize(..PIECES.len())]).collect::<Vec<_>>(),
            );
        }
        let text = pieces.concat();
        match Query::parse(&text) {
            Ok(query) => {
                answered += u32::from(
                    evaluator.run(Plan::new(&graph, &query).unwrap()).unwrap().write_tsv(Vec::new()).is_ok(),
                )
            }
            Err(Error::Syntax { line, column, .. }) => {
                assert!(
                    text.split('\n').nth(line - 1).is_some_and(|line| column <= line.chars().count() + 1),
                    "{text:?}"
                );
            }
            Err(error) => panic!("{text:?}: {error}"),
        }
    }
    assert!(answered > 1000);
}
