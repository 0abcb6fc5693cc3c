//! Valid Turtle and TriG, damaged at random and read with `skip_invalid`.
//! `K2PATH_FUZZ_SCALE=100` runs a hundred times as many cases, and `K2PATH_FUZZ_SEED` sets the first seed.

use std::{collections::BTreeSet, env, ops::RangeInclusive};

use fastrand::Rng;
use k2path::{BuildProgress, Error, Format};

use crate::support::{edges, exported, input, lines, refusal, warnings};

/// A document, and what it says, written down side by side without a parser.
#[derive(Default)]
struct Document {
    text: String,
    /// Each in N-Quads, with the offset of its object.
    quads: Vec<(String, usize)>,
    namespace: usize,
    names: usize,
}

impl Document {
    fn generate(has_graphs: bool, rng: &mut Rng) -> Self {
        let mut document = Self::default();
        for block in 0..rng.usize(2..6) {
            if block == 0 || rng.u8(..5) == 0 {
                document.namespace += 1;
                let iri = format!("<http://e/{}#>", document.namespace);
                document.text +=
                    &if rng.bool() { format!("@prefix e: {iri} .\n") } else { format!("PREFIX e: {iri}\n") };
            }
            let mut graph = String::new();
            if has_graphs && rng.u8(..4) > 0 {
                document.text += rng.choice(["", "GRAPH "]).unwrap();
                graph = document.iri(rng) + " ";
                document.text += rng.choice([" {\n", " { ", "\n{\n"]).unwrap();
            }
            for _ in 0..rng.usize(1..5) {
                document.statement(&graph, rng);
            }
            if !graph.is_empty() {
                document.text += "}\n";
            }
        }
        document
    }

    fn statement(&mut self, graph: &str, rng: &mut Rng) {
        if rng.u8(..6) == 0 {
            self.text += rng.choice(["\n", "# it's a \"comment\" .\n"]).unwrap();
        }
        let subject = self.iri(rng);
        for property in 0..rng.usize(1..3) {
            self.text += if property == 0 { " " } else { " ;\n  " };
            let predicate = self.iri(rng);
            for value in 0..rng.usize(1..3) {
                self.text += if value == 0 { " " } else { ", " };
                let at = self.text.len();
                let object = self.object(rng);
                self.quads.push((format!("{subject} {predicate} {object} {graph}."), at));
            }
        }
        self.text += rng.choice([" .\n", " .\n", " .\n", ".\n", " . ", " . # done\n"]).unwrap();
    }

    fn iri(&mut self, rng: &mut Rng) -> String {
        self.names += 1;
        let iri = format!("<http://e/{}#n{}>", self.namespace, self.names);
        self.text += &if rng.u8(..4) == 0 { iri.clone() } else { format!("e:n{}", self.names) };
        iri
    }

    fn object(&mut self, rng: &mut Rng) -> String {
        let (quote, value) = match rng.u8(..10) {
            0 => ("\"", "It's over. {Now} # 1"),
            1 => ("'", "e:x e:y e:z ."),
            2 => ("\"", "a\\tb"),
            3 => ("\"\"\"", "Example.\ne:x e:in e:text .\ne:x e:in e:more .\n"),
            4 => ("'''", "one\n<x:x> <x:in> <x:text> .\n<x:x> <x:in> <x:more> .\ntwo"),
            _ => return self.iri(rng),
        };
        let tag = rng.choice(["", "@en"]).unwrap();
        self.text += &format!("{quote}{value}{quote}{tag}");
        format!("\"{}\"{tag}", value.replace('\n', "\\n"))
    }

    /// Deletes or inserts a little, and moves the offsets to match.
    fn damage(&mut self, rng: &mut Rng) {
        const PIECES: [&str; 20] = [
            "\"", "'", "\"\"\"", "'''", "<", ">", "{", "}", "[", ")", ".", " . ", ";", ",", "\\", "\\u",
            " oops ", "@", "^^", " ",
        ];
        let start = rng.usize(..self.text.len());
        let (end, piece) = match rng.u8(..3) {
            0 => (self.text.len().min(start + rng.usize(1..4)), ""),
            1 => (start + 1, rng.choice(PIECES).unwrap()),
            _ => (start, rng.choice(PIECES).unwrap()),
        };
        self.text.replace_range(start..end, piece);
        for (_, at) in self.quads.iter_mut().filter(|(_, at)| *at >= start) {
            *at = (*at).max(end) - (end - start) + piece.len();
        }
    }

    fn line_of(&self, at: usize) -> u64 {
        self.text[..at].matches('\n').count() as u64 + 1
    }
}

/// The lines that warnings say were skipped.
fn reported_ranges(warnings: &[String]) -> Vec<RangeInclusive<u64>> {
    let range = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        first.parse().unwrap()..=last.parse().unwrap()
    };
    let ranges = |warning: &String| match warning.splitn(3, ": ").collect::<Vec<_>>()[..] {
        [place, "skipped", _] => vec![range(place.split_once(':').unwrap().1)],
        [_, skipped, ..] => skipped
            .strip_prefix("skipped lines ")
            .map_or(vec![], |list| list.split(", ").map(range).collect()),
        _ => vec![],
    };
    warnings.iter().flat_map(ranges).collect()
}

#[test]
fn what_comes_out_was_there_and_what_is_lost_is_reported() {
    let cases = 1500 * env::var("K2PATH_FUZZ_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let first = env::var("K2PATH_FUZZ_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut recovered = 0;
    let mut stopped = 0;
    for seed in first..first + cases {
        let mut rng = Rng::with_seed(seed);
        let name = rng.choice(["d.ttl", "d.trig"]).unwrap();
        let mut document = Document::generate(name == "d.trig", &mut rng);
        let original: BTreeSet<_> = document.quads.iter().map(|(quad, _)| quad.clone()).collect();
        if seed % 10 == 0 {
            assert_eq!(edges(input(name, &document.text).skip_invalid(true)), original, "seed {seed}");
        }
        document.damage(&mut rng);
        let text = &document.text;
        // Damage cannot be noticed if it leaves a valid document, or moves triples into a comment.
        let is_in_comment = |line: &str| line.contains("# d") || line.contains("# i");
        let mut before_objects = document.quads.iter().filter_map(|(_, at)| text[..*at].rsplit('\n').next());
        if before_objects.any(is_in_comment) || input(name, text).build().is_ok() {
            continue;
        }
        let progress = BuildProgress::new();
        let graph = match input(name, text).skip_invalid(true).progress(progress.clone()).build() {
            Ok(graph) => graph,
            Err(error) => {
                let says_why = error.to_string().contains("cannot be passed over, as ");
                assert!(
                    matches!(error, Error::Input { line: Some(_), .. }) && says_why,
                    "seed {seed}: {error}"
                );
                stopped += 1;
                continue;
            }
        };
        recovered += 1;
        let found = lines(&exported(&graph, Format::NQuads));
        let ranges = reported_ranges(&progress.warnings());
        assert!(!ranges.is_empty(), "seed {seed}: nothing is reported in\n{text}");
        assert_eq!(found.difference(&original).next(), None, "seed {seed}: invented from\n{text}");
        for (quad, at) in document.quads.iter().filter(|(quad, _)| !found.contains(quad)) {
            let line = document.line_of(*at);
            assert!(
                ranges.iter().any(|range| range.contains(&line)),
                "seed {seed}: {quad} {ranges:?} in\n{text}"
            );
        }
    }
    println!("{recovered} recovered, {stopped} stopped");
    assert!(recovered > 2 * stopped, "only {recovered} recovered, and {stopped} stopped");
}

#[test]
fn a_fault_early_in_a_large_file_costs_only_its_statement() {
    let statement = |number: usize| match number % 2000 {
        1 => "e:a e:p \"never closed .\n".to_owned(),
        _ => format!("e:n{number} e:p \"\"\"two\nlines\"\"\" .\n"),
    };
    let text = format!("@prefix e: <x:> .\n{}", (0..20_000).map(statement).collect::<String>());
    for text in [text.clone(), text.replace('\n', "\r\n")] {
        let progress = BuildProgress::new();
        let graph = input("a.ttl", text).skip_invalid(true).progress(progress.clone()).build().unwrap();
        assert_eq!((graph.edge_count(), progress.skipped()), (19_990, 10));
        let ranges: BTreeSet<_> =
            reported_ranges(&progress.warnings()).iter().map(|range| *range.start()).collect();
        assert!(ranges.into_iter().eq((0..10).map(|fault| 4 + fault * 3999)));
    }
}

#[test]
fn a_file_without_line_ends_is_still_cut_between_statements() {
    let statements: String = (0..20_000).map(|number| format!("<x:{number}> <x:p> 'a. b' . ")).collect();
    let text = format!("<x:g> {{ {statements} }} <x:a> <x:p> oops .");
    let graph = input("a.trig", text).skip_invalid(true).build().unwrap();
    assert!(graph.named_graph("x:g").unwrap().unwrap().edge_count() > 18_000);
    assert_eq!(graph.default_graph().edge_count(), 0);
}

#[test]
fn an_unnamed_graph_and_the_base_outlast_a_fault() {
    let text = "@base <http://e/> .\n[] {\n<a> <p> <b> .\n<a> <p> oops .\n<a> <p> <c> .\n}\n<a> <p> <d> .";
    let expected = "<a> <p> <b> _:anon1 .\n<a> <p> <c> _:anon1 .\n<a> <p> <d> .".replace('<', "<http://e/");
    assert_eq!(edges(input("a.trig", text).skip_invalid(true)), lines(&expected));
}

#[test]
fn a_graph_whose_name_is_bad_is_skipped_whole() {
    let text = "no:g {\n<x:a> <x:p> <x:b> .\n<x:a> <x:p> <x:c> .\n}\n<x:a> <x:p> <x:d> .\n";
    for name in ["a.trig", "a.ttl"] {
        assert_eq!(edges(input(name, text).skip_invalid(true)), lines("<x:a> <x:p> <x:d> ."));
        assert!(warnings(input(name, text).skip_invalid(true)).contains("skipped lines 1-4"));
    }
}

#[test]
fn where_nothing_is_certain_it_stops_and_says_why() {
    for (text, why) in [
        ("<x:a> <x:p> \"\"\"open .\n<x:a> <x:p> <x:b> .\n", "the long literal in line 1 never ends"),
        ("<x:a> <x:p> \"one.\n<x:in> <x:a> <x:literal> .\nend\" .\n", "lines 1-3 may be one literal"),
        ("<x:g>\n<x:a> <x:p> <x:b> .\n<x:a> <x:p> <x:c> .\n}\n", "closes no graph"),
        ("<x:g> {\n<x:a> <x:p> <x:b> .\n", "never closed"),
        ("@prefix e: <x:> .\n@prefix e: <y: > .\ne:a e:p e:b .\n", "directive"),
    ] {
        let error = refusal(input("a.trig", text).skip_invalid(true));
        assert!(error.contains(why), "{error}");
    }
}
