//! HDT, written here with the parts of the `hdt` crate.

use std::collections::BTreeSet;

use hdt::{
    containers::ControlInfo, dict_sect_pfc::DictSectPFC, four_sect_dict::FourSectDict, triples::TriplesBitmap,
};

use crate::support::{assert_refused, edges, input, lines};

/// The terms are spelled as HDT's dictionary has them.
fn encode(triples: &[[String; 3]]) -> Vec<u8> {
    let [subjects, predicates, objects] =
        [0, 1, 2].map(|place| triples.iter().map(|triple| triple[place].as_str()).collect::<BTreeSet<_>>());
    let shared = &subjects & &objects;
    let sections = [shared.clone(), &subjects - &shared, predicates, &objects - &shared];
    let [shared, subjects, predicates, objects] = sections.map(|names| DictSectPFC::compress(&names, 16));
    let names = FourSectDict { shared, subjects, predicates, objects };
    let ids = |triple: &[String; 3]| {
        [0, 1, 2].map(|place| names.string_to_id(&triple[place], hdt::IdKind::KINDS[place]))
    };
    let ids: BTreeSet<_> = triples.iter().map(ids).collect();

    let mut bytes = Vec::new();
    ControlInfo::global().write(&mut bytes).unwrap();
    ControlInfo::header(0).write(&mut bytes).unwrap();
    names.write(&mut bytes).unwrap();
    TriplesBitmap::from_triples(&Vec::from_iter(ids)).write(&mut bytes).unwrap();
    bytes
}

#[test]
fn terms_are_those_of_any_other_syntax() {
    let objects = [
        "x:a",
        "_:b",
        "\"say \"hi\"\n\\\"@EN",
        "\"1\"^^<x:t>",
        "\"s\"^^<http://www.w3.org/2001/XMLSchema#string>",
    ];
    let bytes = encode(&objects.map(|object| ["x:a", "x:p", object].map(str::to_owned)));
    let objects = ["<x:a>", "_:b", r#""say \"hi\"\n\\"@en"#, "\"1\"^^<x:t>", "\"s\""];
    assert_eq!(edges(input("a", &bytes)), objects.map(|object| format!("<x:a> <x:p> {object} .")).into());
    for len in 5..bytes.len() {
        assert_refused(input("a.hdt", &bytes[..len]), &["HDT"]);
    }
}

#[test]
fn each_piece_finds_its_subject_and_predicate() {
    let triple = |n: usize| [format!("x:{}", n / 7), format!("x:p{}", n % 3), format!("x:{}", n * n % 9973)];
    let triples: Vec<_> = (0..40_000).map(triple).collect();
    let expected =
        triples.iter().map(|[subject, predicate, object]| format!("<{subject}> <{predicate}> <{object}> ."));
    assert_eq!(edges(input("a.hdt", encode(&triples)).threads(3)), expected.collect());
}

#[test]
fn malformed_terms_are_refused_skipped_or_kept() {
    let bytes = encode(&["x:b", "x:b c"].map(|object| ["x:a", "x:p", object].map(str::to_owned)));
    assert_refused(input("a.hdt", &bytes), &["triple 2", "--lenient"]);
    assert_eq!(edges(input("a.hdt", &bytes).skip_invalid(true)), lines("<x:a> <x:p> <x:b> ."));
    assert_eq!(edges(input("a.hdt", &bytes).lenient(true)).len(), 2);
}
