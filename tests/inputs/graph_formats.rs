//! GraphML, DOT, node-link JSON, JSON Lines and bills of materials. The Python package's tests check
//! these readers against networkx and Graphviz.

use k2path::{Error, Format, Graph};

use crate::support::{assert_refused, edge_rows, edges, input, lines, node_rows, types, warnings};

const GRAPHML: &str = r#"<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="x:y">
  <key id="w" for="edge" attr.name="weight" attr.type="double"><default>1</default></key>
  <key id="r" for="edge" attr.name="relation" attr.type="string"/>
  <key id="z" for="node" attr.name="zip" attr.type="string"/>
  <key id="g" for="node" yfiles.type="nodegraphics"/>
  <graph edgedefault="undirected">
    <node id="a&amp;b"><data key="z">12</data></node>
    <node id="c"><data key="g"><y:ShapeNode><y:NodeLabel>Cee<y:Model/></y:NodeLabel></y:ShapeNode></data>
      <graph edgedefault="directed"><node id="d"/><edge source="d" target="c"/></graph>
    </node>
    <edge source="a&amp;b" target="c"><data key="r"><![CDATA[<p>]]></data><data key="w">2.5</data></edge>
    <edge source="c" target="e" directed="true"/>
  </graph>
</graphml>"#;

#[test]
fn graphml_has_types_defaults_and_directions() {
    let expected = "a&b <p> c weight=2.5\nc <p> a&b weight=2.5\nd edge c weight=1.0\nc edge e weight=1.0";
    for name in ["g.graphml", "g.xml", "g"] {
        assert_eq!(edge_rows(input(name, GRAPHML)), lines(expected), "{name}");
    }
    assert_eq!(node_rows(input("g", GRAPHML)), lines("a&b zip=12\nc label=Cee\nd\ne"));
    assert_eq!(types(&input("g", GRAPHML).build().unwrap()), "label:text zip:text weight:double");
    assert_refused(input("g", GRAPHML.replace(" target=\"e\"", "")), &["g:13:", "no object"]);
    assert_refused(input("g", &GRAPHML[..GRAPHML.len() - 12]), &["not valid XML"]);
    assert_refused(input("g", format!("<graphml>{}", "<a>".repeat(300))), &["nested"]);
}

#[test]
fn dot_has_chains_subgraphs_and_defaults() {
    let text = r#"/* top */ digraph "G" {
        rankdir = LR; edge [w=1]
        a:out:n -> "b \"x\"" + "y" -> { c; d [shape=box] } [label=p]
        subgraph s { edge [w=2]; node [k=v]; e -> <<b>f</b>> }  // note
        # line 7
        -1.5 -> a, d; lone
    }"#;
    let expected = "a p b \"x\"y w=1\nb \"x\"y p c w=1\nb \"x\"y p d w=1\ne edge <b>f</b> w=2\n-1.5 edge a w=1\n-1.5 edge d w=1";
    for name in ["g.gv", "g"] {
        assert_eq!(edge_rows(input(name, text)), lines(expected), "{name}");
    }
    assert!(node_rows(input("g", text)).is_superset(&lines("a\nd shape=box\ne k=v\nlone")));
    let strict = "strict graph { a -- b [label=p]; b -- a [label=q] }";
    assert_eq!(edges(input("g", strict)), lines("a\tq\tb\nb\tq\ta"));
    for (text, cause) in [
        ("digraph {\na -- b }", "g:2: not valid DOT: a digraph has `->`"),
        ("digraph { a -> 2to3 }", "needs quotes"),
        ("digraph { a -> \"b }", "not closed"),
        ("digraph { a -> b", "the end of the file"),
        (&format!("digraph {}", "{".repeat(200)), "nested"),
    ] {
        assert_refused(input("g", text), &[cause]);
    }
}

#[test]
fn node_link_json_has_ids_or_places() {
    let networkx = r#"{"edges": [{"source": 1.0, "target": [0, "x"], "key": 0, "w": 2}, {"source": 1, "target": 2, "key": "p"}],
        "nodes": [{"id": 1, "at": {"x": 5}}, {"id": 2}, {"id": [0, "x"]}], "directed": false}"#;
    let expected = "1 edge (0, 'x') w=2\n(0, 'x') edge 1 w=2\n1 p 2\n2 p 1";
    assert_eq!(edge_rows(input("g.json", networkx)), lines(expected));
    assert!(node_rows(input("g.json", networkx)).contains("1 at.x=5"));
    let d3 = r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}"#;
    assert_eq!(edges(input("g", d3)), lines("b\tedge\ta"));
    assert!(warnings(input("g", d3)).contains("directed"));
    assert_refused(input("g", d3.replace(": 1", ": 2")), &["no subject"]);
    assert_refused(input("g", r#"{"nodes": [{"id": 1}, {"id": "1"}]}"#), &["two nodes"]);
    let kgx = r#"{"nodes": [], "edges": [{"subject": "a", "predicate": "p", "object": "b", "negated": true},
        {"subject": "a", "predicate": "p", "object": "c"}]}"#;
    assert_eq!(edges(input("g", kgx)), lines("a\tp\tc"));
}

#[test]
fn json_records_are_a_table() {
    let nested = r#"{"id": "tom", "out": [{"rel": "is_a", "to": "cat", "w": 1}, {"rel": "eats", "to": "fish"}]}
{"id": "rex", "out": [], "late": 1}"#;
    let picked = input("e.jsonl", nested).columns(["id", "out.rel", "out.to"]);
    assert_eq!(edge_rows(picked), lines("tom is_a cat out.w=1\ntom eats fish"));
    let big = r#"[{"from": 12345678901234567890123, "to": 2.0, "at": "2025-06-01", "n": "5"}]"#;
    assert_eq!(edges(input("e.json", big)), lines("12345678901234567890123\tedge\t2"));
    assert_eq!(types(&input("e.json", big).build().unwrap()), "at:date n:text");
    assert_eq!(edges(input("e.json", r#"[["a", "p", "b"], ["b", "p", "c"]]"#)), lines("a\tp\tb\nb\tp\tc"));
    let broken = "{\"from\": \"a\", \"to\": \"b\"}\n{\"from\": \n{\"from\": \"a\", \"to\": null}\n";
    assert_refused(input("e.jsonl", broken), &["e.jsonl:2: not valid JSON"]);
    assert_eq!(edges(input("e.jsonl", broken).skip_invalid(true)), lines("a\tedge\tb"));
    assert!(
        warnings(input("e.jsonl", r#"{"from": "a", "to": ["b", "c"], "w": [1, 2]}"#)).contains("not paired")
    );
    assert_refused(input("e.jsonl", format!("{{\"from\": {}", "[".repeat(100))), &["nesting"]);
}

#[test]
fn both_bills_of_materials_point_to_what_is_needed() {
    let cyclonedx = r#"{"bomFormat": "CycloneDX", "metadata": {"component": {"bom-ref": "A", "name": "app"}},
        "components": [{"bom-ref": "L", "group": "@x", "name": "lib", "version": "1.0",
                        "licenses": [{"license": {"id": "MIT"}}]}],
        "dependencies": [{"ref": "A", "dependsOn": ["L"]}, {"ref": "L"}]}"#;
    let spdx = r#"{"spdxVersion": "SPDX-2.3", "packages": [{"SPDXID": "A", "name": "app"},
        {"SPDXID": "L", "name": "@x/lib", "versionInfo": "1.0", "licenseDeclared": "MIT", "licenseConcluded": "NOASSERTION"}],
        "relationships": [{"spdxElementId": "L", "relationshipType": "DEV_DEPENDENCY_OF", "relatedSpdxElement": "A"},
        {"spdxElementId": "L", "relationshipType": "DEPENDS_ON", "relatedSpdxElement": "NONE"}]}"#;
    let of_github = format!(r#"{{"sbom": {spdx}}}"#);
    let attested = format!(r#"{{"predicateType": "https://cyclonedx.org/bom", "predicate": {cyclonedx}}}"#);
    for text in [cyclonedx, spdx, &of_github, &attested] {
        assert_eq!(edges(input("sbom.json", text)), lines("A\tdepends_on\tL"));
        let chosen = input("sbom", text).properties(["label", "license", "version"].map(|name| (name, name)));
        assert_eq!(node_rows(chosen), lines("A label=app\nL label=@x/lib@1.0 license=MIT version=1.0"));
    }
}

#[test]
fn what_a_format_cannot_express_is_refused_before_anything_is_written() {
    for (name, format) in [("bell\u{7}", Format::GraphMl), ("ends\\", Format::Dot), ("a\\\"b", Format::Dot)] {
        let mut out = Vec::new();
        let outcome = Graph::from_edges([("a", "p", name)]).unwrap().export(format, &mut out);
        assert!(matches!(outcome, Err(Error::Unsupported(_))) && out.is_empty(), "{name}");
    }
}

#[test]
fn spdx_3_gives_the_graph_of_spdx_2() {
    let text = include_str!("../data/fuzz/graph_file/seed-7");
    for name in ["sbom.spdx.json", "sbom.spdx", "sbom.jsonld", "sbom"] {
        let expected = "A depends_on L relationship=dependsOn scope=build\nA has_static_link L relationship=hasStaticLink";
        assert_eq!(edge_rows(input(name, text)), lines(expected), "{name}");
    }
    let chosen = input("sbom", text).properties(["label", "license"].map(|name| (name, name)));
    assert_eq!(node_rows(chosen), lines("A label=app license=0BSD\nL label=lib@1.0 license=MIT OR ISC"));
    assert!(warnings(input("sbom", text)).contains("NOASSERTION, as here, are left out (1 in all)"));
}

#[test]
fn what_only_resembles_a_format_is_refused_by_name() {
    for (name, text, kind) in [
        (
            "g.json",
            r#"{"directed": true, "_subgraph_cnt": 0, "edges": [{"tail": 0, "head": 1}]}"#,
            "Graphviz",
        ),
        ("g.json", r#"{"multigraph": false, "elements": {"edges": []}}"#, "Cytoscape"),
        ("s.spdx", "SPDXVersion: SPDX-2.3\nDataLicense: CC0-1.0\n", "tag-value"),
        ("s.txt", "## Document\nSPDXVersion: SPDX-2.3\nDataLicense: CC0-1.0\n", "tag-value"),
        ("s.spdx.yaml", "SPDXID: SPDXRef-DOCUMENT\nname: x\n", "YAML"),
        ("bom.xml", r#"<bom xmlns="http://cyclonedx.org/schema/bom/1.5"/>"#, "CycloneDX in XML"),
    ] {
        assert_refused(input(name, text), &[kind]);
    }
}
