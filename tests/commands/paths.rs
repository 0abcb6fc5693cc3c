//! The jobs of docs/paths.md, as a script sees them.

use crate::folder::{Folder, Ran};

/// Two ways from a to d, a way back, and a loop.
const GRAPH: &[u8] = b"a\tp\tb\nb\tp\td\na\tp\tc\nc\tp\te\ne\tp\td\nd\tp\ta\nd\tp\tz\nz\tp\tz\n";

fn folder() -> Folder {
    Folder::with(&[("g.tsv", GRAPH), ("starts", b"b\nc\n"), ("stops", b"a\nz\n"), ("typos", b"b\nq\n")])
}

fn ask(folder: &Folder, command: &str, query: &str, flags: &str) -> Ran {
    folder.run(&[command, "g.tsv", query].into_iter().chain(flags.split_whitespace()).collect::<Vec<_>>())
}

/// Lines with no labels, and spaces for tabs.
fn brief(ran: &Ran) -> Vec<String> {
    assert_eq!(ran.code, 0, "{}", ran.err);
    ran.out.lines().map(|line| line.replace("\tp\t", "").replace('\t', " ")).collect()
}

fn sorted(ran: &Ran) -> Vec<String> {
    let mut lines = brief(ran);
    lines.sort();
    lines
}

#[test]
fn paths_are_listed_in_each_mode() {
    let folder = folder();
    let path = |query, flags| ask(&folder, "path", query, flags);
    assert_eq!(brief(&path("a p+ d", "--top 5")), ["abd", "aced"]);
    assert_eq!(brief(&path("a p+ d", "--top 3 --mode walk")), ["abd", "aced", "abdabd"]);
    assert_eq!(sorted(&path("a p+ d", "--all --mode trail")), ["abd", "abdaced", "aced", "acedabd"]);
    assert_eq!(sorted(&path("a p+ a", "--all --mode simple")), ["abda", "aceda"]);
    assert_eq!(brief(&path("a p+ d", "--all --max-length 2")), ["abd"]);
    assert_eq!(brief(&path("a p+ ?y", "--all --count")), ["7"]);
    assert_eq!(brief(&path("a p+ d", "--all --mode walk --limit 7")).len(), 7);
    assert!(path("a p+ a", "--all").err.contains("--mode simple"));
    for flags in
        ["--all --mode walk", "--mode trail", "--all --top 1", "--all --mode loop", "--subgraph --all"]
    {
        let refused = path("a p+ d", flags);
        assert_eq!((refused.code, refused.out.as_str()), (2, ""), "{flags}");
    }
}

#[test]
fn the_subgraph_is_an_edge_list() {
    let folder = folder();
    let path = |query, flags| ask(&folder, "path", query, flags);
    assert_eq!(sorted(&path("b p+ z", "--subgraph --avoid a")), ["bd", "dz", "zz"]);
    assert_eq!(sorted(&path("z ^p+ b", "--subgraph --max-length 2")), ["bd", "dz"]);
    assert_eq!(path("a p b", "--subgraph --results csv").out, "subject,edge,object\na,p,b\n");
    assert_eq!(path("a p+ z", "--subgraph --count").out, "8\n");
    assert_eq!(path("a p+ z", "--subgraph --dot").out.matches("->").count(), 8);
}

#[test]
fn paths_and_distances_start_from_sets() {
    let folder = folder();
    let distances = ask(&folder, "query", "?x p+ ?y", "--distance --from starts --to stops");
    assert_eq!(sorted(&distances), ["b a 2", "b z 2", "c a 3", "c z 3"]);
    assert_eq!(
        sorted(&ask(&folder, "path", "?x p+ ?y", "--from starts --to stops --nearest")),
        ["bda", "bdz"]
    );
    assert_eq!(sorted(&ask(&folder, "path", "?x p ?y", "--to stops")), ["da", "dz", "zz"]);
    assert_eq!(brief(&ask(&folder, "path", "?x p+ ?x", "--from starts")), ["bdab", "cedac"]);
}

#[test]
fn counts_cycles_and_common_nodes_are_printed() {
    let folder = folder();
    assert_eq!(brief(&ask(&folder, "query", "?x p+ ?y", "--count-by y --limit 1")), ["z 6"]);
    assert_eq!(
        ask(&folder, "query", "?x p ?y", "--count-by ?x --avoid a --avoid z --results csv")
            .out
            .lines()
            .next(),
        Some("x,count")
    );
    let unknown = ask(&folder, "query", "?x p ?y", "--count-by w");
    assert!(unknown.code == 2 && unknown.err.contains("name x or y"), "{}", unknown.err);
    assert_eq!(brief(&ask(&folder, "cycles", "p", "")), ["a b c d e", "z"]);
    assert!(ask(&folder, "cycles", "p+", "--results csv").out.ends_with("z,2\n"));
    assert_eq!(sorted(&ask(&folder, "common", "p*", "b c")), ["a", "b", "c", "d", "e", "z"]);
    assert_eq!(sorted(&ask(&folder, "common", "p*", "b c --lowest")), ["a", "b", "c", "d", "e"]);
    assert!(ask(&folder, "cycles", "?x p ?y", "").err.contains("column 1"));
}

#[test]
fn a_check_has_an_exit_code() {
    let folder = folder();
    for (command, query, flags, code) in [
        ("query", "a p+ z", "", 0),
        ("query", "z p+ a", "", 3),
        ("query", "z p+ a", "--count", 3),
        ("query", "z p+ aa", "", 1),
        ("query", "z q+ a", "", 1),
        ("query", "a p+ z", "--avoid q", 1),
        ("query", "?x p+ z", "--from typos", 1),
        ("path", "a p+ z", "--all", 0),
        ("path", "z p+ a", "", 3),
        ("path", "z p+ a", "--subgraph", 3),
        ("cycles", "p", "", 0),
        ("cycles", "p/p/^p/^p/q?", "", 1),
        ("common", "p", "b c", 3),
        ("common", "p", "b q", 1),
    ] {
        assert_eq!(
            ask(&folder, command, query, &format!("{flags} --exit-code")).code,
            code,
            "{command} {query} {flags}"
        );
        assert_eq!(ask(&folder, command, query, flags).code, 0, "{command} {query} {flags}");
    }
}

#[test]
fn the_syntax_of_other_languages_gets_a_hint() {
    let folder = folder();
    for (query, hint) in [
        ("?x MemberOf*1..3 ?y", "write `MemberOf{1,3}`"),
        ("?x p*..3 ?y", "write `p{1,3}`"),
        ("?x (p|q)*2.. ?y", "write `(…){2,}`"),
        ("a p*2/q ?y", "write `p{2}`"),
        ("MATCH (a)-[:p*]->(b) RETURN b", "this is Cypher"),
        ("?a p|q ?b . ?b r* ?c", "as in `?a (p|q)/r* ?c`"),
        ("?a p ?b. ?a q ?c.", "k2path sparql"),
    ] {
        let refused = ask(&folder, "query", query, "");
        assert!(refused.code == 1 && refused.err.contains(hint), "{query}: {}", refused.err);
    }
}

#[test]
fn the_recipes_print_what_the_page_shows() {
    let folder = Folder::with(&[]);
    std::os::unix::fs::symlink(
        concat!(env!("CARGO_MANIFEST_DIR"), "/examples"),
        folder.0.path().join("examples"),
    )
    .unwrap();
    let blocks = include_str!("../../docs/paths.md").split("```console").skip(1);
    let sessions: Vec<_> =
        blocks.flat_map(|block| block.split("\n```").next().unwrap().split("\n$ ").skip(1)).collect();
    assert!(sessions.len() >= 15);
    for session in sessions {
        let (command, shown) = session.split_once('\n').unwrap();
        let ran = folder.run_program("sh", &["-c", command]);
        assert_eq!((ran.out.trim_end(), ran.err.as_str()), (shown, ""), "{command}");
    }
}

#[test]
fn weights_and_times_that_cannot_be_used_are_errors() {
    let table = "source,label,target,km,day,note\n\
        a,road,b,0.1,1,x\nb,road,c,0.2,2,y\nc,ferry,d,,,z\na,tunnel,c,9,1,x\nd,tunnel,e,-2.5,3,x\n";
    let folder = Folder::with(&[("g.csv", table.as_bytes())]);
    let path = |query, flags: &str| {
        folder.run(&["path", "g.csv", query].into_iter().chain(flags.split(' ')).collect::<Vec<_>>())
    };
    assert_eq!(path("a road+ c", "--weight km").out, "a\troad\tb\troad\tc\t0.3\n");
    assert!(path("a road+ c", "--weight km --json").out.starts_with(r#"{"cost":0.3,"length":2,"#));
    assert_eq!(
        path("a road b", "--weight km --results csv").out,
        "path,step,from,edge,inverse,to,cost\n1,1,a,road,false,b,0.1\n"
    );
    assert_eq!(
        path("a (road|tunnel{km >= 0})+ c", "--weight km --top 3").out.lines().last(),
        Some("a\ttunnel\tc\t9")
    );
    for (query, flags, message) in [
        ("a (road|ferry)+ d", "--weight km", "the edge c ferry d has no km"),
        ("d ^(road|ferry)+ a", "--weight km --top 2", "the edge c ferry d has no km"),
        ("a (road|tunnel)+ b", "--weight km", "the edge d tunnel e has a negative km, -2.5"),
        ("a (road|ferry)+ d", "--increasing day", "the edge c ferry d has no day"),
        ("a road+ c", "--weight miles", "they have day, km, note"),
        ("a road+ c", "--weight note", "a weight must be a number"),
        ("a road+ c", "--increasing note", "only numbers, dates and times"),
    ] {
        let refused = path(query, flags);
        assert!(refused.code == 1 && refused.err.contains(message), "{query} {flags}: {}", refused.err);
    }
}

#[test]
fn of_parallel_rows_only_those_that_pass_count() {
    let table =
        "source,label,target,km,day,toll\na,road,b,1,1,true\na,road,b,4,5,false\nb,road,c,2,3,false\n";
    let folder = Folder::with(&[("g.csv", table.as_bytes())]);
    for (query, flags, printed) in [
        ("a road+ c", "--distance --weight km", "true\t3\n"),
        ("a road{toll = false}+ c", "--distance --weight km", "true\t6\n"),
        ("a road+ c", "--increasing day", "true\n"),
        ("a road{toll = false}+ c", "--increasing day", "false\n"),
    ] {
        let arguments: Vec<_> = ["query", "g.csv", query].into_iter().chain(flags.split(' ')).collect();
        assert_eq!(folder.run(&arguments).out, printed, "{query} {flags}");
    }
}
