//! Removing edges from an index.

use k2path::{Format, GraphBuilder, Owner};

use crate::support::{edges, exported, input, lines, notes, rows, warnings};

#[test]
fn edges_go_with_their_values_and_the_rest_stays() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.k2p");
    let old =
        input("e.csv", "from,to,km\na,b,1\na,b,2\nb,c,3\n").reader("n.csv", &b"id,lat\na,5\n"[..]).of_nodes();
    old.write(&path).unwrap();
    let gone = input("gone.csv", "from,to\na,b\nx,y\n").build().unwrap();
    let update =
        |new: &'static str| GraphBuilder::new().input(&path).reader("new.csv", new.as_bytes()).remove(&gone);
    assert!(notes(update("from,to,km\nc,d,4\n")).ends_with("removed 1 edge; 1 was not there"));
    assert!(
        warnings(update("from,to,km\na,b,9\n")).contains("both added and removed, and so left out: 1 edge")
    );
    let graph = update("from,to,km\nc,d,4\n").write(&path).unwrap();
    assert_eq!(rows(&graph, Owner::Edge), lines("b edge c km=3\nc edge d km=4"));
    assert_eq!(rows(&graph, Owner::Node), lines("a lat=5\nb\nc\nd"));
}

#[test]
fn a_triple_goes_from_every_graph_and_a_quad_from_its_own() {
    let quads = "<x:a> <x:p> <x:b> <x:g> .\n<x:a> <x:p> <x:b> <x:h> .\n<x:b> <x:p> <x:a> <x:g> .\n<x:b> <x:p> <x:a> .\n";
    let gone = input("gone.nq", "<x:a> <x:p> <x:b> <x:g> .\n<x:b> <x:p> <x:a> .\n").build().unwrap();
    let graph = input("all.nq", quads).remove(&gone).build().unwrap();
    assert_eq!(exported(&graph, Format::NQuads), "<x:a> <x:p> <x:b> <x:h> .\n");
}

#[test]
fn an_obo_term_is_removed_in_either_spelling() {
    let gone = input("gone", "a\tp\tX:1").build().unwrap();
    assert_eq!(
        edges(input("e", "a\tp\thttp://purl.obolibrary.org/obo/X_1\na\tp\tb").remove(&gone)),
        lines("a\tp\tb")
    );
}
