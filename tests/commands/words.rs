//! Names in and answers out: prefixes, `find`, labels, tables, and more than one path.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::folder::Folder;

/// It declares no prefix, so each that works is a well-known one.
fn ontology() -> Folder {
    let triples = r#"
        obo:GO_0006915 rdfs:label "apoptotic process"@en
        obo:GO_0006915 rdfs:label "processus apoptotique"@fr
        obo:GO_0006915 oio:hasExactSynonym "Apoptosis"
        obo:GO_0006915 rdfs:subClassOf obo:GO_0008219
        obo:GO_0006915 rdfs:comment "Also known as apoptosis, a \"tidy\" death"
        obo:GO_0008219 rdfs:label "cell death"@en-GB
        obo:GO_0043276 rdfs:label "anoikis"
        obo:GO_0043276 rdfs:subClassOf obo:GO_0006915
        obo:GO_0097194 rdfs:label "execution phase of apoptosis"
        obo:GO_0097194 oio:hasExactSynonym "apoptosis"
        obo:GO_0097194 obo:BFO_0000050 obo:GO_0006915
        obo:BFO_0000050 rdfs:label "part of"
        obo:RO_0002211 rdfs:label "regulates"
        _:restriction owl:onProperty obo:RO_0002211
        wd:Q64 wdt:P31 wd:Q515
        wd:Q64 schema:name "Berlin"@de
        wd:P31 rdfs:label "instance of"@en"#;
    let namespaces = [
        ("obo:", "http://purl.obolibrary.org/obo/"),
        ("oio:", "http://www.geneontology.org/formats/oboInOwl#"),
        ("rdfs:", "http://www.w3.org/2000/01/rdf-schema#"),
        ("owl:", "http://www.w3.org/2002/07/owl#"),
        ("wd:", "http://www.wikidata.org/entity/"),
        ("wdt:", "http://www.wikidata.org/prop/direct/"),
        ("schema:", "https://schema.org/"),
    ];
    let expand = |term: &str| {
        let iri = namespaces
            .iter()
            .find_map(|(prefix, iri)| Some(format!("<{iri}{}>", term.strip_prefix(prefix)?)));
        iri.unwrap_or(term.to_owned())
    };
    let line = |line: &str| line.trim().splitn(3, ' ').map(expand).collect::<Vec<_>>().join(" ") + " .\n";
    Folder::with(&[("o.nt", triples.trim().lines().map(line).collect::<String>().as_bytes())])
}

impl Folder {
    /// Runs a command on the folder's one file, with flags that have no spaces in them.
    fn ask(&self, command: &str, text: &str, flags: &str) -> crate::folder::Ran {
        let file = std::fs::read_dir(&self.0).unwrap().next().unwrap().unwrap().file_name();
        let arguments = [command, file.to_str().unwrap(), text].into_iter().chain(flags.split_whitespace());
        self.run(&arguments.collect::<Vec<_>>())
    }
}

#[test]
fn well_known_prefixes_and_obo_ids_need_no_declaration() {
    let folder = ontology();
    for (query, lines) in [
        ("?x rdfs:subClassOf+ GO:0008219", &["GO:0006915", "GO:0043276"][..]),
        ("?x BFO:0000050 obo:GO_0006915", &["GO:0097194"]),
        ("wd:Q64 wdt:P31|schema:name ?y", &["\"Berlin\"@de", "wd:Q515"]),
        ("wd:Q64 ^_|_ ?y", &["\"Berlin\"@de", "wd:Q515"]),
        ("wd:Q64 !_ ?y", &[]),
        ("?x _ \"Berlin\"@de", &["wd:Q64"]),
        // The query's own prefix wins, in reading and in writing.
        ("PREFIX rdfs: <http://www.wikidata.org/entity/> rdfs:Q64 wdt:P31 ?y", &["rdfs:Q515"]),
    ] {
        let ran = folder.ask("query", query, "--short");
        assert_eq!((ran.sorted(), ran.err.as_str()), (lines.to_vec(), ""), "{query}");
    }
    let own = Folder::with(&[(
        "o.ttl",
        b"@prefix rdfs: <e:> . rdfs:a rdfs:label <owl:x>, <http://www.w3.org/2000/01/rdf-schema#b> .",
    )]);
    assert_eq!(own.ask("query", "?x rdfs:label owl:x", "").out, "<e:a>\n");
    assert_eq!(
        own.ask("query", "rdfs:a _ ?y", "--short").sorted(),
        ["<http://www.w3.org/2000/01/rdf-schema#b>", "<owl:x>"]
    );
}

#[test]
fn an_underscore_is_a_label_if_the_graph_has_one() {
    let folder = Folder::with(&[("g.tsv", b"a\t_\tb\na\tp\tc\n")]);
    assert_eq!(folder.ask("query", "a _ ?y", "").sorted(), ["b"]);
    assert_eq!(folder.ask("query", "a !_ ?y", "").sorted(), ["c"]);
}

#[test]
fn find_gives_the_best_first() {
    let folder = ontology();
    let names = |text: &str, flags: &str| -> Vec<String> {
        let ran = folder.ask("find", text, &format!("--short {flags}"));
        ran.out.lines().map(|line| line.split('\t').next().unwrap().to_owned()).collect()
    };
    let comment = r#""Also known as apoptosis, a \"tidy\" death""#;
    assert_eq!(names("APOPTOSIS", ""), ["GO:0006915", "GO:0097194", comment]);
    assert_eq!(names("apoptotique", ""), ["GO:0006915"]);
    assert_eq!(names("death cell", ""), ["GO:0008219"]);
    assert_eq!(names("\"tidy\" death", ""), [comment]);
    assert_eq!(names("part_of", ""), ["BFO:0000050"]);
    assert_eq!(names("instance of", "--kind label"), ["wdt:P31"]);
    assert_eq!(names("instance of", "--kind node"), ["wd:P31"]);
    assert_eq!(names("go:0043276", ""), ["GO:0043276"]);
    assert_eq!(names("rdfs:subClassOf", ""), ["rdfs:subClassOf"]);
    assert_eq!(names("purl", ""), [""; 0]);
    let best = folder.ask("find", "apoptosis", "--short --limit 1 --lang fr");
    assert_eq!(best.out, "GO:0006915\tnode\tprocessus apoptotique\tApoptosis\n");
    assert!(best.err.contains("raise --limit"));
    assert_eq!(folder.ask("find", "zebra", "").err, "nothing matches `zebra`\n");
}

#[test]
fn find_looks_past_many_texts_of_one_term() {
    let synonyms: String = (0..300).map(|number| format!("many\tsynonym\tcat {number}\n")).collect();
    let edges = synonyms + "one\tname\tcat with a long name\nsong\tlabel\tCat Records\nCat Records\tin\tUK\n";
    let ran = Folder::with(&[("g.tsv", edges.as_bytes())]).ask("find", "cat", "");
    let names: Vec<_> = ran.out.lines().map(|line| line.split('\t').next().unwrap()).collect();
    // A name that is only a text is not listed, and one that has edges of its own is.
    assert_eq!(names, ["many", "Cat Records", "song", "one"]);
}

#[test]
fn a_wrong_name_leads_to_the_right_one() {
    let part_of = "did you mean `<http://purl.obolibrary.org/obo/BFO_0000050>` (part of)?";
    let terms =
        Folder::with(&[("g.tsv", b"GO:1\tname\tcell death\nGO:2\tis_a\tGO:1\nGO:2\tfilm/actor\tx\n")]);
    let rdf = ontology();
    for (folder, query, words) in [
        (&rdf, "?x subClassOf ?y", "did you mean `<http://www.w3.org/2000/01/rdf-schema#subClassOf>`?"),
        (&rdf, "?x owl:subClassOf ?y", "did you mean `<http://www.w3.org/2000/01/rdf-schema#subClassOf>`?"),
        (&rdf, "?x part_of ?y", part_of),
        (&rdf, "?x \"part of\" ?y", part_of),
        (&rdf, "?x obo:part_of ?y", part_of),
        (
            &rdf,
            "?x regulates ?y",
            "RO_0002211>` (regulates) occurs only in OWL restrictions, which --owl-edges",
        ),
        (&rdf, "?x rdfs:subClassOf apoptosis", "GO_0006915>` (apoptotic process)?"),
        (&rdf, "?x rdfs:subClassOf \"anoikis\"", "is the readable label of a term; did you mean"),
        (&rdf, "?x http://a.example/p ?y", "column 4: an IRI in a path needs brackets"),
        (&rdf, "PREFIX e: <e>\nselect * { ?x e:p ?y }", "use `k2path sparql`"),
        (
            &terms,
            "?x is_a* <cell death>",
            "`cell death` is the readable label of a term; did you mean `GO:1`?",
        ),
        (&terms, "?x film/actor ?y", "It needs brackets: <film/actor>"),
        (&terms, "?x /film/actor ?y", "write a label that has `/` as <a/label>"),
    ] {
        let ran = folder.ask("query", query, "");
        assert!(ran.err.contains(words), "{query}: {}", ran.err);
    }
    assert_eq!(terms.ask("query", "<cell death> name ?y", "").err, "");
    assert_eq!(terms.ask("query", "?x is_a obo:GO_1", "").out, "GO:2\n");
}

#[test]
fn labels_follow_the_language() {
    let folder = ontology();
    let query = "GO:0043276 rdfs:subClassOf+ ?y";
    let english = folder.ask("query", query, "--labels --short --distance").out;
    assert_eq!(english, "GO:0006915\tapoptotic process\t1\nGO:0008219\tcell death\t2\n");
    let french = folder.ask("query", query, "--lang de,fr-CA --short");
    assert_eq!(french.sorted(), ["GO:0006915\tprocessus apoptotique", "GO:0008219\tcell death"]);
    let path = folder.ask("path", "wd:Q515 ^wdt:P31 ?y", "--labels --short").out;
    assert_eq!(path, "wd:Q515\t^wdt:P31 (instance of)\twd:Q64 (Berlin)\n");
    let line: Value =
        serde_json::from_str(&folder.ask("path", "wd:Q64 wdt:P31 ?y", "--labels --json").out).unwrap();
    assert_eq!(
        [&line["source_label"], &line["target_label"], &line["steps"][0]["edge_label"]],
        [&json!("Berlin"), &json!(null), &json!("instance of")]
    );
}

#[test]
fn tables_have_a_header_and_keep_names_as_text() {
    let folder = Folder::with(&[(
        "g.csv",
        b"subject,label,object\na,p,=1+1\n=1+1,p,\"x,\"\"y\"\"\nz\"\n=1+1,name,-5\n",
    )]);
    let out = |command, query, flags| folder.ask(command, query, flags).out;
    let table = "distance,distance_label,distance_\n'=1+1,-5,1\n\"x,\"\"y\"\"\nz\",,2\n";
    assert_eq!(out("query", "a p+ ?distance", "--results csv --labels --distance"), table);
    assert_eq!(out("query", "?x p/p ?y", "--results tsv"), "x\ty\na\t\"x,\"\"y\"\"\nz\"\n");
    assert_eq!(out("query", "?x p ?x", "--results tsv"), "x\n");
    assert_eq!(out("query", "?x p ?y", "--results tsv --count"), "count\n2\n");
    assert_eq!(out("query", "a p a", "--results csv --distance"), "answer,distance\nfalse,\n");
    let steps = "path\tstep\tfrom\tedge\tinverse\tto\n1\t0\t=1+1\t\tfalse\t=1+1\n2\t1\t=1+1\tp\ttrue\ta\n";
    assert_eq!(out("path", "=1+1 ^p? ?y", "--results tsv"), steps);
    for (command, query, rows) in [
        ("query", "?x p ?x", json!([])),
        ("query", "a p/p ?y", json!([{"y": "x,\"y\"\nz"}])),
        ("query", "nowhere p* ?y", json!([{"y": "nowhere"}])),
        (
            "path",
            "a p ?y",
            json!([{"path": 1, "step": 1, "from": "a", "edge": "p", "inverse": false, "to": "=1+1"}]),
        ),
    ] {
        assert_eq!(serde_json::from_str::<Value>(&out(command, query, "--results json")).unwrap(), rows);
    }
}

#[test]
fn a_table_of_many_batches_has_each_answer_with_its_own_label() {
    let edges: String =
        (0..40_000).map(|node| format!("n{node}\tp\tn{}\nn{node}\tname\tN{node}\n", node / 2)).collect();
    let folder = Folder::with(&[("g.tsv", edges.as_bytes())]);
    let mut expected: Vec<_> =
        (0..40_000).map(|node| format!("n{node}\tN{node}\tn{0}\tN{0}", node / 2)).collect();
    expected.sort_unstable();
    assert!(folder.ask("query", "?x p ?y", "--labels").sorted() == expected);
    // Without labels a batch is larger, and the closure fills several.
    let ancestors = |node: u32| (1..=16).map(move |steps| format!("n{node},n{}", node >> steps));
    let expected: BTreeSet<_> = (0..40_000).flat_map(ancestors).chain(["x,y".into()]).collect();
    assert!(folder.ask("query", "?x p+ ?y", "--results csv").sorted().into_iter().eq(&expected));
}

#[test]
fn paths_are_listed_counted_and_steered() {
    let folder =
        Folder::with(&[("g.tsv", b"a\tp\tb\na\tp\tc\nb\tp\td\nc\tp\td\na\tp\te\ne\tp\tf\nf\tp\td\n")]);
    assert_eq!(
        folder.ask("path", "a p+/p* d", "--all-shortest").sorted(),
        ["a\tp\tb\tp\td", "a\tp\tc\tp\td"]
    );
    assert_eq!(folder.ask("path", "a p+ ?y", "--all-shortest --count").out, "6\n");
    assert_eq!(folder.ask("path", "a p+ ?y", "--count").out, "5\n");
    assert_eq!(folder.ask("path", "a p+ d", "--avoid b --avoid c").out, "a\tp\te\tp\tf\tp\td\n");
    assert_eq!(folder.ask("query", "a p+ d", "--avoid b --avoid c --distance").out, "true\t3\n");
    assert_eq!(folder.ask("query", "?x p+ ?y", "--avoid a --avoid f").sorted(), ["b\td", "c\td"]);
    assert!(
        folder
            .ask("query", "a p+ d", "--avoid B")
            .err
            .contains("--avoid: the graph has no node `B`; did you mean `b`?")
    );
    let declared = "PREFIX go: <http://purl.obolibrary.org/obo/GO_> go:0043276 rdfs:subClassOf+ go:0008219";
    assert_eq!(ontology().ask("query", declared, "--avoid go:0006915").out, "false\n");
    let none = folder.ask("path", "d p+ a", "");
    assert_eq!((none.code, none.out.as_str(), none.err.as_str()), (0, "", "no path matches\n"));
    assert_eq!(folder.ask("query", "?x p ?y", "--distance").code, 2);
}

#[test]
fn the_short_help_fits_a_screen() {
    let folder = Folder::with(&[]);
    for command in ["find", "query", "path", "index", "explain", "bench"] {
        let help = folder.run(&[command, "-h"]).out;
        assert!(help.lines().count() <= 24, "{help}");
        assert!(!help.contains("Resources:") && folder.run(&[command, "--help"]).out.contains("--threads"));
    }
}
