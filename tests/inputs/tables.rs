//! What is made of the columns of edge lists, of tables in memory and of Parquet.

use k2path::{GraphBuilder, TableColumn};

use crate::support::{assert_refused, edges, input, lines, warnings};

#[test]
fn spaces_and_pipes_delimit_only_where_nothing_usual_does() {
    for (text, expected) in [
        ("# Nodes: 3 Edges: 2\n# from to\n1  2\n2 3\n", "1\tedge\t2\n2\tedge\t3"),
        ("# target source weight\na b 1\n", "b\tedge\ta"),
        ("a b {'weight': 1, 'since': 2}\nb c {}\n", "a\tedge\tb\nb\tedge\tc"),
        ("New York,b,{}\n", "New York\tedge\tb"),
        ("a|p|b, c\nb|p|c\n", "a\tp\tb, c\nb\tp\tc"),
        ("a b,c|d\ne f,g|h\n", "a b\tedge\tc|d\ne f\tedge\tg|h"),
        ("a b|c\nd e\n", "a\tedge\tb|c\nd\tedge\te"),
    ] {
        assert_eq!(edges(input("e", text)), lines(expected), "{text}");
    }
    assert_eq!(edges(input("e", "% sym\n1 2\t7\n").columns([1, 2])), lines("1\tedge\t2"));
    assert_refused(input("e", "A note about the data\nand more of it\nthe end\n"), &["--delimiter"]);
    assert!(warnings(input("cities.csv", "New York\nSan José\n")).contains("split at spaces"));
}

#[test]
fn a_last_column_of_weights_or_times_is_doubted() {
    for text in [
        "ann,bob,2024-01-31\nbob,cid,2024-02-01T08:00:00Z\n",
        "ann\tbob\t0,5\ncid\tdan\t1,5\n",
        "1 7 1217567877\n2 7 1217573801\n3 7 1217606247\n",
        "196\t242\t3\n186\t302\t3\n22\t377\t1\n244\t51\t1\n",
    ] {
        assert!(warnings(input("e", text)).contains("give --columns 1,2 if so"), "{text}");
    }
    for text in ["ann,age,30\nbob,age,41\ncid,born,1990-01-01\ndan,age,7\n", "1,0,2\n2,0,3\n3,1,4\n4,1,1\n"] {
        assert_eq!(warnings(input("e", text)), "", "{text}");
    }
    assert_refused(
        input("e", "user,item,rating\nann,x,5\nbob,y,3\n").header(true),
        &["as in --columns 1,2 "],
    );
    assert_refused(
        input("e", "who|whom|when\n1|2|1278777892\n2|3|1280169318\n"),
        &["--header", "--columns 1,2 if so"],
    );
    assert_refused(input("e", "1 2 1 1217567877\n"), &["as in --columns 1,2 "]);
    assert_eq!(edges(input("e", "source,target,createdDate\na,b,1\n")), lines("a\tedge\tb"));
    assert_refused(input("e", "personId:ID,name,:LABEL\n1,Ann,Person\n"), &["table of nodes"]);
}

#[test]
fn a_first_row_is_doubted_only_if_it_resembles_a_header() {
    for text in [
        "follower,followee\nann,bob\n",
        "protein1,protein2\nTP53,MDM2\n",
        "Stadt,Land\nQ64,Q183\nQ90,Q142\n",
        "upstream,downstream\napp,lib\nlib,core\ntool,core\n",
        "drug,effect,disease\naspirin,treats,pain\n",
    ] {
        assert!(warnings(input("e", text)).contains("give --header"), "{text}");
    }
    let rest = "cat,is_a,pet\ndog,is_a,pet\npet,is_a,animal\nelk,is_a,animal\n";
    let far: String = (0..300).map(|node| format!("n{node},n0\n")).collect();
    for text in [
        format!("alice,knows,bob\n{rest}"),
        format!("Paris,capital_of,France\n{rest}"),
        format!("Q1,P2,Q3\n{rest}"),
        "ann,bob\ncid,dan\neve,fay\ngus,hal\n".to_owned(),
        format!("package,library\n{far}library,n0\n"),
    ] {
        assert_eq!(warnings(input("e", &text)), "", "{text}");
    }
}

#[test]
fn marked_headers_count_in_any_spelling_and_yield_to_words() {
    for (header, expected) in [
        ("Who:Start Id,Whom:End Id,:type", "a\tc\tb"),
        (":START_ID,label,:END_ID", "a\tb\tc"),
        ("PERSON.ID,POST.ID,CREATIONDATE", "a\tedge\tb"),
        ("Target.id,Source.id,weight", "b\tedge\ta"),
    ] {
        assert_eq!(edges(input("e", format!("{header}\na,b,c\n"))), lines(expected), "{header}");
    }
    assert_eq!(edges(input("e", "Bank.id,Shop.id\nShop.id,News.id\n")).len(), 2);
}

#[test]
fn split_cells_give_every_combination_and_may_be_empty() {
    let text = "from\ttype\tto\na;b\tp\tc ; d;\nroot\tp\t\n";
    assert_eq!(edges(input("e", text).split(';')), lines("a\tp\tc\na\tp\td\nb\tp\tc\nb\tp\td"));
    assert!(warnings(input("e", text).split(';')).contains("e:3: a row with no value"));
}

fn column(cells: impl TableColumn + 'static) -> Box<dyn TableColumn> {
    Box::new(cells)
}

#[test]
fn a_table_in_memory_is_read_as_the_same_edge_list_would_be() {
    let sources = || column((0..30_000).collect::<Vec<u32>>());
    let targets = || column((0..30_000).map(|node| format!("n{}", node / 3)).collect::<Vec<_>>());
    let labels = || column((0..30_000).map(|node| ["p", "q"][node % 2]).collect::<Vec<_>>());
    let text: String =
        (0..30_000).map(|node| format!("{node}\t{}\tn{}\n", ["p", "q"][node % 2], node / 3)).collect();
    let table =
        |columns: [(&str, Box<dyn TableColumn>); 3]| GraphBuilder::new().table("frame", columns).threads(3);
    assert_eq!(
        edges(table([("target", targets()), ("source", sources()), ("type", labels())])),
        lines(&text)
    );
    assert_eq!(edges(table([("", sources()), ("", labels()), ("", targets())])), lines(&text));
    let picked = table([("c", targets()), ("b", labels()), ("a", sources())]).columns(["a", "b", "c"]);
    assert_eq!(edges(picked), lines(&text));
}

#[test]
fn faults_of_a_table_in_memory_are_named() {
    let table = |objects: Vec<&'static str>| {
        GraphBuilder::new().table("frame", [("a", column(vec!["x", "y"])), ("b", column(objects))])
    };
    assert_refused(table(vec!["y", ""]), &["frame:2:", "no object"]);
    assert_eq!(edges(table(vec!["y", ""]).skip_invalid(true).label("p")), lines("x\tp\ty"));
    assert_eq!(edges(table(vec!["y|z", ""]).split('|')), lines("x\tedge\ty\nx\tedge\tz"));
    assert_refused(table(vec!["y"]), &["differ in length"]);
    assert_refused(table(vec!["y", "z"]).columns([1, 3]), &["only 2 columns"]);
    assert_refused(GraphBuilder::new().table("frame", Vec::<(&str, _)>::new()), &["0 columns"]);
}

/// The files were written by pyarrow, with the script beside them.
#[cfg(feature = "parquet")]
mod parquet {
    use super::*;
    use crate::support::{edge_rows, types};

    fn file(name: &str) -> GraphBuilder {
        GraphBuilder::new().input(format!("tests/data/parquet/{name}.parquet"))
    }

    #[test]
    fn every_codec_gives_the_same_edges_from_a_file_or_a_stream() {
        let expected: String =
            (0..40).map(|node| format!("{node}\t{}\t{}\n", ["p", "é"][node % 2], node / 2)).collect();
        assert_eq!(edges(file("codecs")), lines(&expected));
        assert_eq!(types(&file("codecs").build().unwrap()), "lz4:integer weight:double zstd:integer");
        let bytes = std::fs::read("tests/data/parquet/codecs.parquet").unwrap();
        assert_eq!(edges(input("piped", &bytes)), lines(&expected));
        assert_eq!(edges(file("codecs").columns(["zstd", "relationshipType", "lz4"])), lines(&expected));
        assert_refused(input("cut", &bytes[..bytes.len() - 9]), &["Parquet", "cut short"]);
    }

    #[test]
    fn values_are_spelled_as_in_csv_and_lists_give_an_edge_each() {
        for (column, expected) in [
            ("unsigned", "a 18446744073709551615\nb 0"),
            ("day", "a 2024-01-31\nb 1969-12-31"),
            ("price", "a 1.50\nb -0.05"),
            ("ratio", "a 1.0\nb 0.25"),
            ("flag", "a true\nb false"),
            ("parents", "a x\na y"),
            ("place.city", "a Oslo\nb Bern"),
        ] {
            let expected = lines(&expected.replace(' ', "\tedge\t"));
            assert_eq!(edges(file("types").columns(["name", column])), expected, "{column}");
        }
        assert!(warnings(file("types").columns(["name", "ratio"])).contains("keep their point"));
        assert_eq!(warnings(file("types").columns(["name", "price"]).properties([("flag", "flag")])), "");
        assert_refused(file("types").columns(["name", "gaps"]), &["types.parquet:2:", "no object"]);
        assert!(edges(file("types").columns(["name", "moment"])).contains("a\tedge\t1970-01-01 00:00:00"));
        assert_refused(file("types").columns(["name", "raw"]), &["not UTF-8"]);
        assert_refused(file("types"), &["--columns"]);
    }

    #[test]
    fn properties_keep_their_types() {
        let table = || file("types").columns(["name", "place.city"]);
        let expected = "day:date flag:boolean gaps:text moment:time parents:text price:decimal ratio:double raw:text \
            unsigned:text";
        assert_eq!(types(&table().build().unwrap()), expected);
        assert!(warnings(table()).contains("\"raw\" has bytes that are not UTF-8, which are left out"));
        let chosen = table().properties(["day", "parents", "price"].map(|name| (name, name)));
        let rows =
            "a edge Oslo day=2024-01-31 parents=x|y price=1.50\nb edge Bern day=1969-12-31 price=-0.05";
        assert_eq!(edge_rows(chosen), lines(rows));
    }
}

#[test]
fn marked_headers_in_another_order_or_with_an_end_missing() {
    let ldbc = "creationDate|Person.id|Person.id\n1278777892244|2|1\n";
    assert_eq!(edges(input("knows.csv", ldbc)), lines("2\tedge\t1"));
    assert_refused(input("roles.csv", "movieId:END_ID,:TYPE\nm1,ACTED_IN\n"), &["may be a header"]);
}
