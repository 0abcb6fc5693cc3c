//! The routes of the page's table, drawing and node.

use std::collections::BTreeSet;

use k2path::{Evaluator, Graph, GraphBuilder, Server};
use serde_json::{Value, json};

use super::Running;

fn serve(graph: &Graph) -> Running {
    Running::of(Server::builder(graph, Evaluator::new()).name("places"))
}

/// From `a` to `d`, the way by `b` and `c` is the longest and the cheapest.
fn places() -> Running {
    let folder = tempfile::tempdir().unwrap();
    let edges =
        "source,label,target,km\na,road,d,9\na,road,b,1\nb,road,c,0.5\nc,road,d,2\nb,road,d,4\nb,road,d,5\n";
    std::fs::write(folder.path().join("edges.csv"), edges).unwrap();
    std::fs::write(folder.path().join("nodes.csv"), "id,height\na,1\nb,100\nc,\nd,20\n").unwrap();
    serve(&GraphBuilder::new().input(folder.path()).build().unwrap())
}

/// Each row as its cells' texts, joined by spaces.
fn rows(reply: &Value) -> Vec<String> {
    let text = |cell: &Value| {
        [&cell["node"]["name"], &cell["label"]["name"], &cell["text"]]
            .iter()
            .find_map(|text| text.as_str())
            .unwrap_or("-")
            .to_owned()
    };
    let rows = reply["rows"].as_array().unwrap_or_else(|| panic!("{reply}"));
    rows.iter().map(|row| row.as_array().unwrap().iter().map(text).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn pages_of_a_table_make_up_the_whole_answer_in_order() {
    let mut random = fastrand::Rng::with_seed(3);
    let pairs: BTreeSet<_> = (0..700).map(|_| (random.u32(..120), random.u32(..120))).collect();
    let named: Vec<_> = pairs.iter().map(|(from, to)| (format!("n{from}"), format!("N{to}"))).collect();
    let server = serve(&Graph::from_edges(named.iter().map(|(from, to)| (&**from, "p", &**to))).unwrap());
    for query in ["query=?x p ?y", "syntax=sparql&query=SELECT ?x ?y { ?x :p ?y }"] {
        let all = |options: &str| {
            let mut all = Vec::new();
            loop {
                let (_, reply) =
                    server.call("table", &format!("{query}&limit=90&offset={}&{options}", all.len()));
                all.extend(rows(&reply));
                if reply["more"] == false {
                    assert_eq!(reply["count"], all.len().to_string());
                    return all;
                }
            }
        };
        let sorted = |mut rows: Vec<String>| {
            rows.sort();
            rows
        };
        let expected = sorted(named.iter().map(|(from, to)| format!("{from} {to}")).collect());
        assert_eq!(sorted(all("")), expected);
        let by_object = all("sort=?y&descending=true");
        assert!(
            by_object
                .iter()
                .rev()
                .map(|row| row.split_once('N').unwrap().1.parse::<u32>().unwrap())
                .is_sorted()
        );
        assert_eq!(sorted(by_object), expected);
        let passes = |row: &&String| row.to_lowercase().contains("n1") && row.contains('7');
        assert_eq!(sorted(all("filter=7 n1")), Vec::from_iter(expected.iter().filter(passes).cloned()));
    }
}

#[test]
fn a_table_has_distances_costs_and_properties() {
    let server = places();
    let table = |parameters: &str| rows(&server.call("table", parameters).1);
    assert_eq!(table("query=a road+ ?y&weight=km"), ["b 1", "c 1.5", "d 3.5"]);
    assert_eq!(table("query=a road+ ?y&show=height&sort=y.height"), ["d 1 20", "b 1 100", "c 2 -"]);
    assert_eq!(table("query=a road+ ?y&show=height&sort=y.height&descending=true&limit=1"), ["b 1 100"]);
    assert_eq!(table("query=a road+ d&avoid=b"), ["1"]);
    assert_eq!(table("query=z road* ?y"), ["z 0"]);
    assert_eq!(table("syntax=sparql&query=SELECT ?p ?none (1+1 AS ?n) { :c ?p :d }"), ["road - 2"]);
    assert_eq!(table("syntax=sparql&query=CONSTRUCT { :a :road 'x y' } {}"), ["a road x y"]);
    assert_eq!(table("syntax=sparql&query=ASK { :a :road :b }"), [""]);
    assert_eq!(table("syntax=sparql&query=ASK { :b :road :a }"), [""; 0]);
    for (wrong, cause) in
        [("sort=?z", "no column `?z`"), ("show=km", "no property `km`"), ("offset=-1", "`offset`")]
    {
        let (status, reply) = server.call("table", &format!("query=a road ?y&{wrong}"));
        assert!(status == 400 && reply["error"].as_str().unwrap().contains(cause), "{reply}");
    }
    let (_, node) = server.call("node", "name=b");
    assert_eq!(node["properties"], json!([{"name": "height", "count": 1, "values": ["100"]}]));
    assert_eq!(server.call("graph", "").1["name"], "places");
}

#[test]
fn the_first_rows_of_an_endless_result_come_at_once() {
    let server = Running::start(|builder| builder);
    let (_, reply) = server.call("table", &format!("syntax=sparql&limit=3&query={}", super::ENDLESS_ROWS));
    assert_eq!((rows(&reply).len(), &reply["more"], &reply["count"]), (3, &json!(true), &Value::Null));
}

#[test]
fn a_drawing_has_the_paths_that_were_asked_for() {
    let server = places();
    let draw = |parameters: &str| server.call("drawing", parameters).1;
    let best = draw("query=?x road+ ?y&from=a&to=d&draw=best&weight=km&limit=2");
    let costs: Vec<_> = best["paths"].as_array().unwrap().iter().map(|path| path["cost"].as_f64()).collect();
    assert_eq!((costs, &best["edges"]), (vec![Some(3.5), Some(5.0)], &json!(4)));
    assert!(best["svg"].to_string().contains("road 4 or 5"));
    let sizes = |reply: Value| ["nodes", "edges"].map(|name| reply[name].as_u64().unwrap());
    assert_eq!(sizes(draw("query=a road+ d&draw=shortest")), [2, 1]);
    assert_eq!(sizes(draw("query=a road+ d")), [4, 5]);
    assert_eq!(sizes(draw("query=a road+ d&avoid=c&expand=b")), [3, 3]);
    assert_eq!(sizes(draw("expand=c")), [3, 2]);
    assert_eq!(sizes(draw("query=z road* z")), [0, 0]);
}

#[test]
fn a_hub_is_folded_and_capped() {
    let leaves: Vec<_> = (0..500).map(|leaf| leaf.to_string()).collect();
    let server = serve(&Graph::from_edges(leaves.iter().map(|leaf| (&**leaf, "in", "hub"))).unwrap());
    let fold_of = |reply: &Value| {
        reply["boxes"].as_array().unwrap().last().unwrap()["names"].as_array().unwrap().clone()
    };
    let (_, reply) = server.call("drawing", "expand=hub");
    assert_eq!((fold_of(&reply).len(), &reply["cut"]), (197, &json!(true)));
    let (_, opened) =
        server.call("drawing", &format!("expand=hub&open={}", fold_of(&reply)[0].as_str().unwrap()));
    assert_eq!(fold_of(&opened).len(), 187);
}

#[test]
fn of_very_many_answers_only_the_nearest_are_looked_for() {
    let leaves = (0..100_000).map(|leaf| (leaf.to_string(), if leaf < 50_000 { "near" } else { "hub" }));
    let server = serve(
        &Graph::from_edges(
            leaves.chain([("near".into(), "hub")]).map(|(leaf, hub)| (leaf, "in".into(), hub.into())),
        )
        .unwrap(),
    );
    let (_, reply) = server.call("drawing", "query=?x in+ hub");
    assert_eq!(
        [&reply["edges"], &reply["count"], &reply["cut"]],
        [&json!(10_000), &Value::Null, &json!(true)]
    );
}

#[test]
fn a_download_has_the_order_and_the_filter_of_the_table() {
    let server = places();
    let download = |parameters: &str| server.send_form("download", parameters).body;
    let tallest = "query=a road+ ?y&show=height&sort=y.height&descending=true";
    assert_eq!(download(tallest), "y,y_height\nb,100\nd,20\nc,\n");
    assert_eq!(download("query=a road+ ?y&weight=km&distance=true&filter=c"), "y,distance\nc,1.5\n");
    assert_eq!(download("query=?x road ?y&filter=c&sort=?x&descending=true"), "x,y\nc,d\nb,c\n");

    let select =
        r#"syntax=sparql&query=SELECT ?n ?none ?t { VALUES (?n ?t) { (9 "=a,\n") (10.0 "b"@en) (11 :c) } }"#;
    for format in ["csv", "tsv", "json"] {
        let plain = format!("{select}&results={format}");
        assert_eq!(download(&format!("{plain}&sort=?n")), download(&plain), "{format}");
    }
    assert_eq!(download(&format!("{select}&sort=?n&descending=true&filter=0")), "n,none,t\r\n10.0,,b\r\n");
    let triples = "syntax=sparql&results=ntriples&query=CONSTRUCT WHERE { ?s ?p :c }";
    assert_eq!(download(&format!("{triples}&filter=b")), download(triples));
}
