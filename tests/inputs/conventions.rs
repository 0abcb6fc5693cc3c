//! Tables as particular tools write them.

use k2path::GraphBuilder;

use crate::support::{assert_refused, edge_rows, edges, folder_of, input, lines, node_rows, warnings};

#[test]
fn a_header_in_a_file_of_its_own_is_refused_unless_the_rows_read_the_same_without_it() {
    let rows = ("rels.csv", "ann,m1,ACTED_IN\nbob,m1,ACTED_IN\n");
    let read = |folder: &tempfile::TempDir| GraphBuilder::new().input(folder.path());
    let folder = folder_of(&[rows, ("rels_header.csv", ":START_ID,:END_ID,:TYPE\n")]);
    assert_refused(read(&folder), &["rels_header.csv", "cat header.csv"]);
    assert_eq!(edges(read(&folder).columns([1, 3, 2])), lines("ann\tACTED_IN\tm1\nbob\tACTED_IN\tm1"));
    let folder = folder_of(&[rows, ("people-header.csv", "id:ID,name,:LABEL\n")]);
    assert_refused(read(&folder).columns([1, 3, 2]), &["people-header.csv", "only a header"]);
    let folder = folder_of(&[("1.csv", "a,p,b\n"), ("header.csv", ":START_ID,:TYPE,:END_ID\n")]);
    assert_eq!(edges(read(&folder)), lines("a\tp\tb"));
    let folder = folder_of(&[rows, ("empty.csv", ":START_ID,:END_ID,:TYPE\n")]);
    assert!(warnings(read(&folder)).contains("only a header"));
}

#[test]
fn gremlins_vertices_are_nodes() {
    let vertices = "~id,name:String,~label\nv1,ann,person;user\nv2,lop,software\n";
    let folder = folder_of(&[("e.csv", "~id,~from,~to,~label\ne1,v1,v2,created\n"), ("v.csv", vertices)]);
    let read = || GraphBuilder::new().input(folder.path());
    assert_eq!(edge_rows(read()), lines("v1 created v2 id=e1"));
    assert_eq!(node_rows(read()), lines("v1 labels=person|user name=ann\nv2 labels=software name=lop"));
    assert_refused(input("v.csv", vertices), &["--nodes"]);
}

#[test]
fn gpad_says_not_in_either_of_two_ways() {
    let first =
        "!gpa-version: 1.1\nDB\tG1\tenables\tGO:1\tR:1\tECO:1\nDB\tG2\tNOT|enables\tGO:1\tR:1\tECO:1\n";
    let second =
        "!gpad-version: 2.0\nDB:G1\t\tenables\tGO:1\tR:1\tECO:1\nDB:G2\tNOT\tenables\tGO:1\tR:1\tECO:1\n";
    for text in [first, second] {
        assert_eq!(
            edge_rows(input("a.gpad", text)),
            lines("DB:G1 enables GO:1 evidence=ECO:1 reference=R:1")
        );
    }
    assert_eq!(edges(input("a", second).columns([1, 4])), lines("DB:G1\tedge\tGO:1"));
}

#[test]
fn only_gephis_own_word_makes_an_edge_go_both_ways() {
    let text = "source,target,type\na,b,Undirected\nb,c,mutual\n";
    let one_way = "a\tUndirected\tb\nb\tmutual\tc";
    assert_eq!(edges(input("e.csv", text)), lines(&format!("{one_way}\nb\tUndirected\ta")));
    assert_eq!(edges(input("e.csv", text).columns([1, 3, 2])), lines(one_way));
}

#[test]
fn what_stands_for_many_things_is_not_one_node_in_silence() {
    let mappings =
        "subject_id\tpredicate_id\tobject_id\tcomment\nA:1\tp\tsssom:NoTermFound\tx\nA:2\tp\tB:2\ty\n";
    assert_eq!(edges(input("m.tsv", mappings)), lines("A:2\tp\tB:2"));
    assert!(
        warnings(input("e.csv", "from,to\n1,2\n1.23457E+11,5\n"))
            .contains("e.csv:3: a name such as 1.23457E+11")
    );
}
