//! The columns of a table beside its names: properties, what denies a row, and tables of nodes.

use k2path::{Column, GraphBuilder, Owner, ValueType};

use crate::support::{
    assert_refused, edge_rows, edges, folder_of, input, lines, node_rows, notes, rows, types, warnings,
};

const TRANSFERS: &str = "from,to,amount,zip,day\na,b,1.50,007,2025-06-01\na,b,2.25,,2025-06-02\nb,c,,101,\n";

fn in_folder(files: &[(&str, &str)], check: impl FnOnce(&dyn Fn() -> GraphBuilder)) {
    let folder = folder_of(files);
    check(&|| GraphBuilder::new().input(folder.path()));
}

#[test]
fn other_columns_are_properties_unless_told_otherwise() {
    let table = || input("e.csv", TRANSFERS);
    let all =
        "a edge b amount=1.50 day=2025-06-01 zip=007\na edge b amount=2.25 day=2025-06-02\nb edge c zip=101";
    assert_eq!(edge_rows(table()), lines(all));
    assert_eq!(types(&table().build().unwrap()), "amount:decimal day:date zip:text");
    assert_eq!(types(&table().properties([("sum", 3)]).build().unwrap()), "sum:decimal");
    assert_eq!(types(&table().properties(Vec::<(String, Column)>::new()).build().unwrap()), "");
    let forced = table().value_type("zip", ValueType::Integer).value_type("amount", ValueType::Double);
    assert_eq!(types(&forced.build().unwrap()), "amount:double day:date zip:integer");
    assert_refused(table().value_type("amount", ValueType::Date), &["e.csv:2:", "1.50"]);
    assert!(
        warnings(table().properties([("amuont", "amuont")])).contains("no table has a column \"amuont\"")
    );
    assert_eq!(
        edge_rows(input("e", "1 2 0.5\n").columns([1, 2]).properties([("w", 3)])),
        lines("1 edge 2 w=0.5")
    );
    assert_eq!(edge_rows(input("e", "from,to,note\na,b,-\n").null("-")), lines("a edge b"));
}

#[test]
fn a_fault_in_a_property_does_not_lose_the_edge() {
    let latin = || input("e.csv", b"from,to,note\na,b,caf\xe9\n");
    assert_eq!(edge_rows(latin()), lines("a edge b"));
    assert!(warnings(latin()).contains("e.csv:2: properties that are not UTF-8"));
    assert_eq!(edge_rows(input("e.csv", ":START_ID,:END_ID,n:int\na,b,many\n")), lines("a edge b n=many"));
}

#[test]
fn neo4j_headers_give_types_and_lists() {
    let files = [
        (
            "people.csv",
            "personId:ID,born:int,code:string,tags:string[],x:IGNORE,:LABEL\nann,007,12,a;b,x,Person;Actor\n",
        ),
        ("roles.csv", ":START_ID,:END_ID,:TYPE,share:float\nann,m1,ACTED_IN,1\n"),
    ];
    in_folder(&files, |folder| {
        assert_eq!(node_rows(folder()), lines("ann born=7 code=12 labels=Actor|Person tags=a|b\nm1"));
        assert_eq!(
            types(&folder().build().unwrap()),
            "born:integer code:text labels:text tags:text share:double"
        );
    });
}

#[test]
fn a_table_of_nodes_is_known_by_its_name_and_header() {
    for (name, text) in [
        ("nodes.csv", "id,size\na,1\n"),
        ("graph [Nodes].csv", "size;Id\n1;a\n"),
        ("vertices/part-0.csv", "node\tsize\na\t1\n"),
        ("person_0_0.csv", "id|size\na|1\n"),
        ("nodes.json", "{\"id\": \"a\", \"size\": 1}\n{\"id\": \"b\"}\n"),
    ] {
        in_folder(&[(name, text), ("edges.csv", "from,to\na,b\n")], |folder| {
            let graph = folder().build().unwrap();
            assert_eq!((graph.edge_count(), rows(&graph, Owner::Node)), (1, lines("a size=1\nb")), "{name}");
        });
    }
    in_folder(&[("nodes.csv", "account,size\na,1\n"), ("e.csv", "from,to\na,b\n")], |folder| {
        assert_eq!(edges(folder()), lines("a\tedge\tb"));
        assert!(warnings(folder()).contains("--nodes"));
        assert_eq!(node_rows(folder().node_id("account")), lines("a size=1\nb"));
    });
    in_folder(&[("nodes.csv", "id,parent\na,b\n")], |folder| {
        assert_eq!(edges(folder().header(true)), lines("a\tedge\tb"));
        let with_other = || folder().reader("other", &b"id,parent\nb,c\n"[..]);
        assert!(warnings(with_other()).contains("\"parent\" as a property"));
        assert_eq!(edges(with_other().columns(["id", "parent"])), lines("a\tedge\tb\nb\tedge\tc"));
    });
    let given = |text: &'static str| input("e", "a,b\n").reader("n", text.as_bytes()).of_nodes();
    assert_eq!(node_rows(given("id\nc\n")), lines("a\nb\nc"));
    assert!(warnings(given("who,age\na,1\n")).contains("\"who\" names the nodes"));
    assert!(notes(given("id,age\na,1\n")).ends_with("n: node \"id\"; properties age; first node \"a\""));
    assert_refused(given("id,age\n,1\n"), &["n:2:", "no id"]);
}

#[test]
fn denied_rows_are_counted_and_left_out() {
    for (header, kept, denied) in [
        ("subject_id,predicate_id,object_id,predicate_modifier", "a,p,b,", "a,p,c,Not"),
        ("from,type,to,qualifier", "a,p,b,notable", "a,p,c,NOT|contributes_to"),
        ("sourceId,typeId,destinationId,active", "a,p,b,1", "a,p,c,0"),
        (":START_ID,:TYPE,:END_ID,negated:boolean", "a,p,b,false", "a,p,c,true"),
    ] {
        let table = || input("e", format!("{header}\n{kept}\n{denied}\n{denied}\n"));
        assert_eq!(edges(table()), lines("a\tp\tb"), "{header}");
        assert_eq!(
            edges(table().columns([1, 3]).properties(Vec::<(String, Column)>::new())),
            lines("a\tedge\tb")
        );
        assert!(
            warnings(table()).contains("e:3: rows that say") && warnings(table()).ends_with("(2 in all)")
        );
    }
    let own = || input("e", "from,type,to,active\na,p,b,false\n");
    assert_eq!(edge_rows(own()), lines("a p b active=false"));
    assert!(warnings(own()).contains("`active` is false"));
}

#[test]
fn annotations_come_with_their_evidence() {
    let gaf = "!gaf-version: 2.1\nMGI\tMGI:1\tAbc\t\tGO:1\tR:1|R:2\tIEA\t\tF\t\t\tgene\t\t\t\n\
        DB\t2\tDef\tNOT\tGO:1\tR:1\tIDA\t\tP\t\t\tgene\t\t\t\n";
    assert_eq!(
        edge_rows(input("a", gaf)),
        lines("MGI:1 enables GO:1 aspect=F evidence=IEA reference=R:1|R:2")
    );
    assert_eq!(node_rows(input("a", gaf)), lines("MGI:1 label=Abc type=gene\nGO:1"));
    let hpoa = "#description: \"HPO annotations\"\n\
        database_id\tdisease_name\tqualifier\thpo_id\tevidence\tfrequency\taspect\n\
        OMIM:1\tOne\t\tHP:1\tPCS\t1/2\tP\nOMIM:1\tOne\tNOT\tHP:2\tPCS\t\tP\nOMIM:1\tOne\t\tHP:3\tPCS\t0/5\tP\n\
        OMIM:1\tOne\t\tHP:4\tTAS\t\tI\n";
    let expected = "OMIM:1 has_phenotype HP:1 aspect=P evidence=PCS frequency=1/2\n\
        OMIM:1 has_mode_of_inheritance HP:4 aspect=I evidence=TAS";
    assert_eq!(edge_rows(input("phenotype.hpoa", hpoa)), lines(expected));
}

#[test]
fn ends_come_in_pairs() {
    for (header, expected, doubt) in [
        ("src,dst,source,weight", "a\tedge\tb", "\"source\" is read as a property"),
        ("child,parent,start,end", "a\tedge\tb", "\"start\" is read as a property"),
        ("source_name,source_id,target_name,target_id", "b\tedge\td", "--label"),
        ("from,to,source,target", "c\tedge\td", "and not from \"from\" to \"to\""),
    ] {
        let table = || input("e", format!("{header}\na,b,c,d\n"));
        assert_eq!(edges(table()), lines(expected), "{header}");
        assert!(warnings(table()).contains(doubt), "{header}");
    }
    assert_eq!(edges(input("e", "Source,Target,Type,Label\na,b,Undirected,p\n")), lines("a\tp\tb\nb\tp\ta"));
    assert_eq!(edges(input("e", ",pkg,needs\n0,a,b\n1,b,c\n")), lines("a\tedge\tb\nb\tedge\tc"));
}

#[test]
fn folders_give_columns_and_hide_what_is_no_data() {
    for part in ["from,to\na,b\n", "a,b\n"] {
        let files = [
            ("year=2024/type=is%20a/part-0.csv", part),
            ("_temporary/0/part-1.csv", "a,stale\n"),
            ("_old/part-1.csv", "a,stale\n"),
            ("_metadata", "PAR1\0"),
            ("why.dot", "digraph { n1 -> n2 }"),
        ];
        in_folder(&files, |folder| {
            assert_eq!(edge_rows(folder()), lines("a is a b year=2024"), "{part}");
            assert!(warnings(folder()).ends_with("left out, by their names: _old/part-1.csv, why.dot"));
        });
    }
    in_folder(&[("_delta_log/0.json", "{}"), ("part-0.csv", "a,b\n")], |folder| {
        assert_refused(folder(), &["_delta_log says which of its files are current"]);
    });
}

#[test]
fn ids_that_are_numbered_apart_may_be_kept_apart() {
    for files in [
        [("person_0_0.csv", "id|age\n1|30\n"), ("person_likes_post_0_0.csv", "Person.id|Post.id\n1|1\n")],
        [("people.csv", ":ID(Person),age\n1,30\n"), ("likes.csv", ":START_ID(Person),:END_ID(Post)\n1,1\n")],
    ] {
        in_folder(&files, |folder| {
            assert!(warnings(folder()).contains("--id-spaces"));
            assert_eq!(warnings(folder().id_spaces(true)), "");
            assert_eq!(node_rows(folder().id_spaces(true)), lines("person:1 age=30\npost:1"));
        });
    }
}

#[test]
fn what_a_spreadsheet_adds_or_spells_its_own_way_is_doubted() {
    for cell in ["31/01/2024", "31.01.2024 08:00", "2024/1/31", "1.234,5"] {
        let table = || input("e", format!("from;to;value\na;b;{cell}\n"));
        assert!(warnings(table()).contains("is read as text"), "{cell}");
        assert_eq!(warnings(table().value_type("value", ValueType::Text)), "");
    }
    assert_eq!(warnings(input("e", "from;to;value;date\na;b;1.2.3;2024-01-31\n")), "");
    let nodes = || input("e", "a,b\n").reader("n", &b"Who,What\nid,size\na,1\nTotal,1\n"[..]).of_nodes();
    assert!(
        node_rows(nodes()).contains("a size=1")
            && warnings(nodes()).contains("n:4: this row is read as a node")
    );
}
