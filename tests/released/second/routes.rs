//! `routes.txt` has each request, the status and type of its reply, and the body of a successful one.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    thread,
};

use k2path::{CancelToken, Evaluator, Graph, Server};
use serde_json::Value;

/// The status and the type on one line, and the body.
fn get(address: SocketAddr, request: &str) -> (String, String) {
    let (path, parameters) = request.split_once('?').unwrap_or((request, ""));
    let pairs = parameters.split('&').filter_map(|pair| pair.split_once('='));
    let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "GET {path}?{form} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut reply).unwrap();
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    let content_type = head.lines().find_map(|line| line.strip_prefix("content-type: ")).unwrap();
    (format!("{} {content_type}", &head[9..12]), body.into())
}

/// A later release may add keys to an object.
fn includes(found: &Value, released: &Value) -> bool {
    match (found, released) {
        (Value::Object(found), Value::Object(released)) => {
            released.iter().all(|(key, value)| found.get(key).is_some_and(|found| includes(found, value)))
        }
        (Value::Array(found), Value::Array(released)) => {
            found.len() == released.len() && found.iter().zip(released).all(|(a, b)| includes(a, b))
        }
        _ => found == released,
    }
}

#[test]
fn the_routes_reply_what_they_replied() {
    let index = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/second/files/version-2.k2p");
    let builder = Server::builder(&Graph::open(index).unwrap(), Evaluator::new());
    let server = builder.bind(([127, 0, 0, 1], 0)).unwrap();
    let (address, stop) = (server.address(), CancelToken::new());
    let token = stop.clone();
    let running = thread::spawn(move || server.run(&token));
    for entry in concat!("\n", include_str!("routes.txt")).trim_end().split("\nGET ").skip(1) {
        let mut parts = entry.splitn(3, '\n');
        let request = parts.next().unwrap();
        let (head, body) = get(address, request);
        assert_eq!(Some(&*head), parts.next(), "{request}");
        let Some(released) = parts.next() else { continue };
        match (serde_json::from_str(&body), serde_json::from_str(released)) {
            (Ok(found), Ok(released)) => assert!(includes(&found, &released), "{request}: {found}"),
            _ => assert_eq!(body.trim_end_matches('\n'), released, "{request}"),
        }
    }
    stop.cancel();
    running.join().unwrap().unwrap();
}
