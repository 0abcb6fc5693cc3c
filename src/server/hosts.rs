//! The host names that the server answers to.
//!
//! A web page from elsewhere can point a name of its own at 127.0.0.1, and the browser then lets it
//! read this server as if it were the page's own. Such a request still has that name as its host.

use std::net::{Ipv4Addr, Ipv6Addr};

use hyper::{Request, StatusCode, Version, header::HOST, http::uri::Authority};

use super::refusal::Refusal;

/// RFC 9112, section 3.2: a request has one `Host` header, which only HTTP/1.0 may leave out.
pub(super) fn require_one<B>(request: &Request<B>) -> Result<(), Refusal> {
    match request.headers().get_all(HOST).iter().count() {
        0 if request.version() < Version::HTTP_11 => Ok(()),
        1 => Ok(()),
        count => Err(Refusal::bad_request(format!("the request has {count} Host headers; send one"))),
    }
}

/// The host and port that a request is for; none if it names none, which no browser does.
pub(super) fn authority_of<B>(request: &Request<B>) -> Result<Option<Authority>, Refusal> {
    let parse = |host: &[u8]| Authority::try_from(host).ok().filter(|host| !host.as_str().contains('@'));
    let named = request.headers().get(HOST).map(|host| parse(host.as_bytes()));
    named.map(|host| host.ok_or_else(|| Refusal::bad_request("the Host header is malformed"))).transpose()
}

pub(super) fn check<B>(request: &Request<B>, allowed: &[String]) -> Result<(), Refusal> {
    let Some(authority) = authority_of(request)? else { return Ok(()) };
    let host = normalized(authority.host());
    let in_brackets = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
    let is_address =
        host.parse::<Ipv4Addr>().is_ok() || in_brackets.is_some_and(|host| host.parse::<Ipv6Addr>().is_ok());
    let is_loopback = host == "localhost" || host.ends_with(".localhost");
    if is_address || is_loopback || allowed.iter().any(|name| normalized(name) == host) {
        return Ok(());
    }
    let cause = format!("this server does not answer to the name {host}; start it with --allow-host {host}");
    Err(Refusal::new(StatusCode::FORBIDDEN, cause))
}

pub(super) fn is_host_name(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
}

fn normalized(host: &str) -> String {
    host.strip_suffix('.').unwrap_or(host).to_ascii_lowercase()
}
