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

#[test]
fn an_index_keeps_how_its_tables_were_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.k2p");
    input("e.csv", "to,km,from\na,1,b\n").write(&path).unwrap();
    let graph = GraphBuilder::new().input(&path).reader("bare", &b"x,y"[..]).build().unwrap();
    assert_eq!(
        graph.readings().unwrap(),
        [r#"subject "from", label always "edge", object "to"; properties km"#]
    );
}

#[cfg(unix)]
#[test]
fn a_touch_is_no_change_but_other_contents_are() {
    use std::{fs, time::SystemTime};

    let folder = tempfile::tempdir().unwrap();
    let [path, other] = ["graph.k2p", "other.k2p"].map(|name| folder.path().join(name));
    let text: String = (0..3000).map(|node| format!("{node},{}\n", node * 7919 % 3001)).collect();
    let graph = input("e", text.clone() + "a,b").write(&path).unwrap();
    assert_ne!(graph.checksum(), input("e", text + "a,c").write(&other).unwrap().checksum());
    let file = fs::File::options().write(true).open(&path).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    graph.check_unchanged().unwrap();
    std::os::unix::fs::FileExt::write_all_at(&file, b"changed", 5000).unwrap();
    assert!(graph.check_unchanged().is_err());
}

#[cfg(all(unix, feature = "cli", feature = "server"))]
#[test]
fn a_server_moves_to_a_good_index_and_keeps_off_a_bad_one() {
    use std::{
        fs,
        io::{BufRead, BufReader, Read, Write},
        net::TcpStream,
        process::{Child, Command, Stdio},
    };

    struct Killed(Child);
    impl Drop for Killed {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }

    let folder = tempfile::tempdir().unwrap();
    let [path, bad] = ["graph.k2p", "bad"].map(|name| folder.path().join(name));
    input("e", "a,p,old").write(&path).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_k2path"));
    command.arg("serve").arg(&path).args(["--bind", "127.0.0.1:0"]).stderr(Stdio::piped());
    let mut server = Killed(command.spawn().unwrap());
    let mut said = BufReader::new(server.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    let address = said.next().unwrap().split('/').nth(2).unwrap().to_owned();
    let answer = || {
        let (mut stream, mut reply) = (TcpStream::connect(&address).unwrap(), String::new());
        stream.write_all(b"GET /sparql?query=SELECT*%7B?s%20:p%2B%20?o%7D HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.starts_with("HTTP/1.0 200"), "{reply}");
        reply
    };
    assert!(answer().contains("k2path:old"));
    input("e", "a,p,new").write(&path).unwrap();
    while !answer().contains("k2path:new") {}
    assert!(said.next().unwrap().contains("now serving the new index"));

    let mut bytes = fs::read(&path).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&bad, bytes).and_then(|()| fs::rename(&bad, &path)).unwrap();
    assert!(said.next().unwrap().contains("the old index is still served"));
    assert!(answer().contains("k2path:new"));
}
