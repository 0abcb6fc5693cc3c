//! The SPARQL protocol and the page's routes, spoken by hand to a server on loopback.

#![cfg(feature = "server")]

#[path = "server/exploring.rs"]
mod exploring;

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    thread::{self, JoinHandle},
    time::Duration,
};

use k2path::{CancelToken, Evaluator, Format, GraphBuilder, Server, ServerBuilder};
use serde_json::{Value, json};

const SMALL: &str = "SELECT ?y { :n0 :p ?y }";
const MANY_ROWS: &str = "SELECT * { ?a :p ?b . ?c :p ?d }";
const ENDLESS_ROWS: &str = "SELECT * { ?a :p ?b . ?c :p ?d . ?e :p ?f . ?g :p ?h . ?i :p ?j . ?k :p ?l }";
const LOCAL: &str = "Host: localhost\r\n";
const TSV: &str = "Accept: text/tab-separated-values\r\n";

fn endless_count() -> String {
    ENDLESS_ROWS.replace('*', "(COUNT(*) AS ?n)").replace('}', "FILTER(RAND() < 2) }")
}

fn encoded(name: &str, value: &str) -> String {
    form_urlencoded::Serializer::new(String::new()).append_pair(name, value).finish()
}

struct Reply {
    status: u16,
    /// In lower case.
    head: String,
    /// As sent, with the marks of its chunks.
    body: String,
}

impl Reply {
    fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Self { status: head[9..12].parse().unwrap(), head: head.to_lowercase(), body: body.into() }
    }
}

/// Sends the start of a request line, headers and a body.
fn send(address: SocketAddr, line: &str, headers: &str, body: &str) -> TcpStream {
    let (mut stream, length) = (TcpStream::connect(address).unwrap(), body.len());
    let line = if line.contains(" HTTP/") { line.into() } else { format!("{line} HTTP/1.1") };
    let host = if headers.contains("Host: ") { "" } else { "Host: test\r\n" };
    let request =
        format!("{line}\r\n{host}Connection: close\r\nContent-Length: {length}\r\n{headers}\r\n{body}");
    stream.write_all(request.as_bytes()).unwrap();
    stream
}

struct Running {
    address: SocketAddr,
    stop: CancelToken,
    thread: Option<JoinHandle<k2path::Result<()>>>,
}

impl Running {
    fn start(configure: impl FnOnce(ServerBuilder) -> ServerBuilder) -> Self {
        Self::with_evaluator(Evaluator::new(), configure)
    }

    fn with_evaluator(evaluator: Evaluator, configure: impl FnOnce(ServerBuilder) -> ServerBuilder) -> Self {
        let edges: String = (0..200).map(|node| format!(":n{node} :p :n{} . ", node + 1)).collect();
        let text = std::io::Cursor::new(format!("PREFIX : <e:> {edges} :g {{ :n0 :p 'é' }}"));
        let graph = GraphBuilder::new().format(Format::TriG).reader("data", text).build().unwrap();
        Self::of(configure(Server::builder(&graph, evaluator)))
    }

    fn of(builder: ServerBuilder) -> Self {
        let server = builder.bind(([127, 0, 0, 1], 0)).unwrap();
        let (address, stop) = (server.address(), CancelToken::new());
        let token = stop.clone();
        Self { address, stop, thread: Some(thread::spawn(move || server.run(&token))) }
    }

    fn ask(&self, line: &str, headers: &str, body: &str) -> Reply {
        Reply::read(send(self.address, line, headers, body))
    }

    fn open(&self, query: &str, headers: &str) -> TcpStream {
        send(self.address, &format!("GET /sparql?{}", encoded("query", query)), headers, "")
    }

    fn get(&self, query: &str, headers: &str) -> Reply {
        Reply::read(self.open(query, headers))
    }

    /// Calls a route of the page. The parameters are written as in an address, but not encoded.
    fn send_form(&self, route: &str, parameters: &str) -> Reply {
        let pairs = parameters.split('&').filter_map(|pair| pair.split_once('='));
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        self.ask(&format!("GET /api/{route}?{form}"), LOCAL, "")
    }

    fn call(&self, route: &str, parameters: &str) -> (u16, Value) {
        let reply = self.send_form(route, parameters);
        (reply.status, serde_json::from_str(&reply.body).expect(&reply.body))
    }

    /// Tells whether a small query comes to get this status.
    fn comes_to(&self, status: u16, tries: usize) -> bool {
        (0..tries).any(|_| {
            thread::sleep(Duration::from_millis(10));
            self.get(SMALL, "").status == status
        })
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop.cancel();
        self.thread.take().unwrap().join().unwrap().unwrap();
    }
}

#[test]
fn a_query_arrives_by_get_and_by_both_kinds_of_post() {
    let (server, form) = (Running::start(|builder| builder), encoded("query", SMALL));
    let typed = |media_type| format!("{TSV}Content-Type: application/{media_type}\r\n");
    for reply in [
        server.get(SMALL, TSV),
        server.ask(
            "POST /sparql",
            &typed("x-www-form-urlencoded"),
            &format!("{form}&output=json&default-graph-uri="),
        ),
        server.ask("POST /sparql", &typed("SPARQL-query; charset=UTF-8"), SMALL),
    ] {
        assert_eq!((reply.status, &*reply.body), (200, "?y\n<e:n1>\n"));
    }
    assert_eq!(
        server.ask("POST /sparql?default-graph-uri=e:g", &typed("sparql-query"), SMALL).body,
        "?y\n\"é\"\n"
    );
    let elsewhere =
        server.ask("POST /sparql?named-graph-uri=urn:x", &typed("sparql-query"), "ASK { GRAPH ?g {} }");
    assert_eq!(elsewhere.body, "false\n");
    assert_eq!(server.ask("GET /health", "", "").body, "ok\n");
}

#[test]
fn the_format_is_negotiated() {
    let server = Running::start(|builder| builder);
    for (query, accept, expected) in [
        (SMALL, "", "application/sparql-results+json"),
        (SMALL, "application/json", "application/sparql-results+json"),
        (SMALL, "*/*, text/csv", "text/csv"),
        (SMALL, "text/csv;q=0.2, application/sparql-results+xml; q=0.9", "application/sparql-results+xml"),
        (SMALL, "text/*, text/tab-separated-values;q=0", "text/csv"),
        ("DESCRIBE :n0", "*/*", "text/turtle"),
        ("DESCRIBE :none", "application/n-triples", "application/n-triples"),
        ("DESCRIBE :n0", "application/sparql-results+json", "application/rdf+xml"),
    ] {
        let head = server.get(query, &format!("Accept: {accept}\r\n")).head;
        assert!(head.contains(&format!("content-type: {expected}")), "{accept}: {head}");
    }
}

#[test]
fn each_refusal_has_its_status_and_cause() {
    let server = Running::start(|builder| builder.max_request_size(300).timeout(Duration::from_millis(200)));
    let (direct, long) = ("Content-Type: application/sparql-query\r\n", "#".repeat(301));
    for (reply, status, cause) in [
        (server.get("SELECT * {", ""), 400, "line 1, column 11"),
        (server.get("ASK { SERVICE <urn:x> {} }", ""), 400, "SERVICE"),
        (server.ask("GET /sparql?query=", "", ""), 400, "0 queries"),
        (server.ask("GET /sparql?query=a&query=b", "", ""), 400, "2 queries"),
        (server.ask("GET /sparql?query=%FF", "", ""), 400, "UTF-8"),
        (server.ask("GET /sparql?update=CLEAR+ALL", "", ""), 400, "read-only"),
        (
            server.ask("POST /sparql", "Content-Type: application/sparql-update\r\n", "CLEAR ALL"),
            400,
            "read-only",
        ),
        (server.ask("GET /other", "", ""), 404, "/sparql"),
        (server.ask("PUT /sparql", "", ""), 405, "GET or POST"),
        (server.get(SMALL, "Accept: text/turtle\r\n"), 406, "text/csv"),
        (server.ask("POST /sparql", direct, &long), 413, "300 bytes"),
        (server.get(&long, ""), 414, "300 bytes"),
        (server.ask("POST /sparql", "Content-Type: text/plain\r\n", SMALL), 415, "application/sparql-query"),
        (server.get(&endless_count(), ""), 504, "timed out after 0.2 s"),
    ] {
        assert_eq!(reply.status, status, "{}", reply.body);
        assert!(
            reply.body.contains(cause) && reply.head.contains("content-type: text/plain"),
            "{}",
            reply.body
        );
    }
}

#[test]
fn a_result_that_is_cut_short_does_not_look_complete() {
    const LAST_CHUNK: &str = "\r\n0\r\n\r\n";
    let whole = Running::start(|builder| builder).get(MANY_ROWS, TSV);
    assert!(whole.head.contains("transfer-encoding: chunked") && whole.body.ends_with(LAST_CHUNK));
    // XML cannot hold the last row.
    let failing = format!("SELECT * {{ {{ {MANY_ROWS} }} UNION {{ BIND('\\u0001' AS ?a) }} }}");
    // With memory to spare, the rows would all be held back, and the error would come first.
    let server =
        Running::with_evaluator(Evaluator::builder().memory_limit(8 << 20).build(), |builder| builder);
    let xml = "Accept: application/xml\r\n";
    let cut = server.get(&failing, xml);
    assert!(cut.status == 200 && !cut.body.ends_with(LAST_CHUNK) && !cut.body.contains("</sparql>"));
    let old = |query, headers| {
        server.ask(&format!("GET /sparql?{} HTTP/1.0", encoded("query", query)), headers, "")
    };
    assert_eq!(old(&failing, xml).status, 400);
    assert_eq!(old(MANY_ROWS, TSV).body.lines().count(), 200 * 200 + 1);
    assert_eq!(old(ENDLESS_ROWS, TSV).status, 505);
}

#[test]
fn a_full_server_says_so_and_a_disconnect_frees_it() {
    let server = Running::start(|builder| builder.max_queries(1).timeout(Duration::MAX));
    for query in [endless_count(), ENDLESS_ROWS.into()] {
        // The long query may itself be turned away, if the small one is just running.
        let client = (0..100).map(|_| server.open(&query, "")).find(|_| server.comes_to(503, 10)).unwrap();
        assert!(server.get(SMALL, "").head.contains("retry-after"));
        assert_eq!(server.ask("GET /health", "", "").status, 200);
        assert_eq!(server.call("find", "text=n1").0, 503);
        drop(client);
        assert!(server.comes_to(200, 3000));
    }
}

#[test]
fn a_client_that_stops_reading_loses_its_slot_at_the_timeout() {
    let server = Running::start(|builder| builder.max_queries(1).timeout(Duration::from_secs(1)));
    let mut client = server.open(ENDLESS_ROWS, "");
    client.read_exact(&mut [0]).unwrap();
    assert!(server.comes_to(200, 3000));
}

#[test]
fn other_origins_are_let_in_only_when_listed() {
    let (origin, allowed) =
        ("Origin: https://a.example\r\n", "access-control-allow-origin: https://a.example");
    assert!(!Running::start(|builder| builder).get(SMALL, origin).head.contains("access-control"));
    let server = Running::start(|builder| builder.allow_origin("https://a.example"));
    assert!(server.get(SMALL, origin).head.contains(allowed));
    assert!(server.ask("OPTIONS /sparql", origin, "").head.contains(allowed));
    assert!(!server.get(SMALL, "Origin: https://b.example\r\n").head.contains("access-control"));
}

#[test]
fn the_service_describes_itself() {
    let server = Running::start(|builder| builder);
    assert!(server.ask("GET /sparql", "", "").head.contains("content-type: text/turtle"));
    let triples = server.ask("GET /sparql", "Accept: application/n-triples\r\n", "").body;
    assert!(triples.contains("sparql-service-description#endpoint> <http://test/sparql> ."), "{triples}");
    assert!(triples.contains("#SPARQL11Query>") && !triples.contains("UnionDefaultGraph"));
}

#[test]
fn only_names_that_no_other_page_can_own_are_answered() {
    let statuses = |server: &Running, host: &str| {
        ["/", "/page/main.js", "/api/graph", "/sparql?query=ASK%7B%7D", "/health"]
            .map(|route| server.ask(&format!("GET {route}"), &format!("Host: {host}\r\n"), "").status)
    };
    let plain = Running::start(|builder| builder);
    for host in ["localhost", "LocalHost.:80", "app.localhost:1", "127.0.0.1:7878", "[::1]:7878", "192.0.2.7"]
    {
        assert_eq!(statuses(&plain, host), [200; 5], "{host}");
    }
    for host in ["graph.example", "localhost.example", "127.0.0.1.example:7878", "notlocalhost"] {
        assert_eq!(statuses(&plain, host), [403, 403, 403, 200, 200], "{host}");
    }
    let named = Running::start(|builder| builder.allow_host("Graph.example"));
    assert_eq!(statuses(&named, "graph.example:8080"), [200; 5]);
    assert_eq!(statuses(&named, "other.example"), [403, 403, 403, 403, 200]);
    assert!(plain.ask("GET /", LOCAL, "").head.contains("content-security-policy: default-src 'none'"));
}

#[test]
fn a_request_names_one_host() {
    let server = Running::start(|builder| builder);
    let status = |route: &str, version: &str, hosts: &str| {
        let mut stream = TcpStream::connect(server.address).unwrap();
        write!(stream, "GET {route} HTTP/{version}\r\n{hosts}Connection: close\r\n\r\n").unwrap();
        Reply::read(stream).status
    };
    for route in ["/", "/health", "/sparql?query=ASK%7B%7D", "/api/graph"] {
        let twice = LOCAL.repeat(2);
        let asked = [("1.1", LOCAL), ("1.1", ""), ("1.1", &twice), ("1.0", ""), ("1.0", &twice)];
        assert_eq!(asked.map(|(version, hosts)| status(route, version, hosts)), [200, 400, 400, 200, 400]);
    }
}

#[test]
fn a_client_that_sends_all_of_a_large_body_before_it_reads_gets_the_refusal() {
    let server = Running::start(|builder| builder);
    let body = " ".repeat(24 << 20);
    assert_eq!(server.ask("POST /sparql", "", &body).status, 413);
    assert_eq!(server.ask("POST /elsewhere", "", &body).status, 404);
    for rest in ["Expect: 100-continue\r\n\r\n", "\r\nand then a pause"] {
        let mut stream = TcpStream::connect(server.address).unwrap();
        write!(stream, "POST /sparql HTTP/1.1\r\n{LOCAL}Content-Length: 9999999\r\n{rest}").unwrap();
        assert_eq!(Reply::read(stream).status, 413);
    }
}

#[test]
fn the_json_routes_answer() {
    let server = Running::start(|builder| builder);
    let term =
        |local: &str| json!({"name": format!("<e:{local}>"), "short": format!(":{local}"), "label": null});
    let (_, reply) = server.call("query", "query=?x :p+ :n9&limit=1");
    let answers = json!([{"subject": term("n8"), "object": term("n9"), "distance": 1}]);
    assert_eq!(
        reply,
        json!({"subject": "x", "object": null, "answers": answers, "more": true, "warnings": []})
    );
    assert_eq!(server.call("count", "query=?x :p+ :n9&avoid=:n5").1, json!({"count": "3"}));
    let path =
        json!({"start": term("n2"), "steps": [{"label": term("p"), "inverse": true, "to": term("n1")}]});
    assert_eq!(
        server.call("paths", "query=?x ^:p+ ?y&from=:n2&to=<e:n1>").1,
        json!({"count": "1", "paths": [path]})
    );
    assert_eq!(server.call("paths", "query=:n0 :p+ ?y&limit=2").1["count"], "201");
    assert_eq!(
        server.call("paths", "query=:z :p* ?y&from=<e:z>&to=<e:z>").1["paths"][0]["start"]["name"],
        "<e:z>"
    );
    assert_eq!(server.call("find", "text=N17&limit=1").1["found"][0]["in_sparql"], ":n17");
    let (_, node) = server.call("node", "name=:n0&limit=1");
    assert_eq!(
        (&node["edges"][0]["count"], node["edges"][0]["nodes"].as_array().unwrap().len()),
        (&json!(2), 1)
    );
    assert_eq!(server.call("names", "name=<e:p>&name=<e:none>").1, json!({"terms": [term("p"), null]}));
    let download = format!("GET /api/download?{}&short=true", encoded("query", "?x :p :n1"));
    assert_eq!(server.ask(&download, LOCAL, "").body, "x\n:n0\n");
}

#[test]
fn the_json_routes_refuse_in_json() {
    let server = Running::start(|builder| builder.max_request_size(300));
    let hasty = Running::start(|builder| builder.timeout(Duration::from_nanos(1)));
    for ((status, reply), expected, cause) in [
        (server.call("query", ""), 400, "`query` is missing"),
        (server.call("query", "query=?x (:p ?y"), 400, "line 1, column 8"),
        (server.call("query", "query=?x :p ?y&limit=10001"), 400, "from 0 to 10000"),
        (server.call("paths", "query=?x :p ?y"), 400, "constant"),
        (server.call("paths", "query=?x :p ?y&from=:n1"), 400, "both"),
        (server.call("find", "text=a&kind=edge"), 400, "node, label"),
        (server.call("node", "name=:none"), 404, "no node `:none`"),
        (server.call("find", &format!("text={}", "a".repeat(300))), 414, "300 bytes"),
        (hasty.call("paths", "query=:n0 :p+ ?y"), 504, "timed out"),
        (hasty.call("find", "text=n"), 504, "timed out"),
    ] {
        assert!(status == expected && reply["error"].as_str().unwrap().contains(cause), "{status} {reply}");
    }
}

#[cfg(all(unix, feature = "cli"))]
#[test]
fn open_gives_the_page_to_the_browser_and_guards_sparql() {
    use std::{os::unix::fs::PermissionsExt, process::Command};

    let folder = tempfile::tempdir().unwrap();
    let browser = folder.path().join("browser");
    std::fs::write(&browser, "#!/bin/sh\necho \"$1\" > part && mv part opened\n").unwrap();
    std::fs::set_permissions(&browser, std::fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_k2path"));
    command.args(["serve", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/new-york.tsv")]);
    command.args(["--bind", "127.0.0.1:0", "--open"]).current_dir(&folder).env("BROWSER", browser);
    let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
    let opened = (0..3000).find_map(|_| {
        thread::sleep(Duration::from_millis(10));
        std::fs::read_to_string(folder.path().join("opened")).ok()
    });
    let address = opened.and_then(|page| page.strip_prefix("http://")?.strip_suffix("/\n")?.parse().ok());
    let statuses = address
        .map(|address| [LOCAL, ""].map(|host| Reply::read(send(address, "GET /sparql", host, "")).status));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(statuses, Some([200, 403]));
}

#[cfg(all(unix, feature = "cli"))]
#[test]
fn the_command_ends_cleanly_on_sigterm_even_with_a_query_running() {
    use std::{
        io::{BufRead, BufReader},
        process::{Command, Stdio},
    };

    let folder = tempfile::tempdir().unwrap();
    let edges: String = (0..200).map(|node| format!("n{node}\tp\tn{}\n", node + 1)).collect();
    std::fs::write(folder.path().join("edges.tsv"), edges).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_k2path"));
    command.current_dir(&folder).args(["serve", "edges.tsv", "--bind", "127.0.0.1:0"]).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let line = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    let address =
        line.trim_start_matches("listening on http://").trim_end_matches("/sparql").parse().unwrap();
    let mut client = send(address, &format!("GET /sparql?{}", encoded("query", ENDLESS_ROWS)), "", "");
    client.read_exact(&mut [0]).unwrap();
    assert!(
        Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap().success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(0));
}
