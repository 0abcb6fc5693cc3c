//! The SPARQL 1.1 Protocol over HTTP, and a page with the JSON routes that it uses.
//!
//! One thread serves all connections. Each query runs on a thread of its own, and hands its result
//! over through a short queue, so a slow client slows its query instead of filling memory.

mod accept;
mod api;
mod assets;
mod description;
mod endpoint;
mod hosts;
mod listen;
mod refusal;
mod request;
mod routes;
mod sparql;
mod stream;
mod threads;

use std::{
    fmt,
    net::{SocketAddr, TcpListener},
    sync::Arc,
    time::Duration,
};

use endpoint::{Endpoint, MAX_CONNECTIONS, Settings};

use crate::{
    control::CancelToken,
    error::{Error, Result},
    eval::Evaluator,
    index::Graph,
};

/// A read-only server for one graph: SPARQL at `/sparql`, a page at `/` with its JSON routes under
/// `/api/`, and a health check at `/health`.
///
/// ```
/// use k2path::{CancelToken, Evaluator, Graph, Server};
///
/// let graph = Graph::from_edges([("cat", "is_a", "mammal")])?;
/// let server = Server::builder(&graph, Evaluator::new()).bind(([127, 0, 0, 1], 0))?;
/// println!("serving http://{}/sparql", server.address());
///
/// let stop = CancelToken::new();
/// std::thread::scope(|scope| {
///     let serving = scope.spawn(|| server.run(&stop));
///     stop.cancel();
///     serving.join().expect("no panic")
/// })?;
/// # Ok::<(), k2path::Error>(())
/// ```
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    endpoint: Arc<Endpoint>,
}

/// Configures a [`Server`]. [`Server::builder`] makes one.
#[derive(Debug)]
#[must_use]
pub struct ServerBuilder {
    settings: Settings,
}

/// A timeout longer than this would overflow a deadline.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

impl Server {
    /// Starts a server for a graph. The evaluator's threads and memory limit serve all queries.
    pub fn builder(graph: &Graph, evaluator: impl Into<Arc<Evaluator>>) -> ServerBuilder {
        let settings = Settings {
            graph: graph.clone(),
            name: None,
            evaluator: evaluator.into(),
            timeout: Duration::from_secs(60),
            max_queries: 64,
            max_request_size: 1 << 20,
            union_default_graph: false,
            exact_csv: false,
            origins: Vec::new(),
            hosts: Vec::new(),
            checks_sparql_host: false,
        };
        ServerBuilder { settings }
    }

    /// The address that it listens on, with the real port if it was asked for port 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// A function that makes the server answer from another graph, and that any thread may call while it
    /// runs. Queries that have started end on the graph that they started with.
    pub fn graph_setter(&self) -> impl Fn(&Graph) + Send + Sync + use<> {
        let endpoint = Arc::clone(&self.endpoint);
        move |graph| endpoint.set_graph(graph)
    }

    /// Serves requests until `stop` is cancelled. It then takes no new connection, gives running
    /// queries five seconds, and cancels the rest. It blocks, so keep it out of async tasks.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if the system refuses what the server needs to start. A failed request is no error.
    pub fn run(self, stop: &CancelToken) -> Result<()> {
        listen::run(self.listener, self.endpoint, stop).map_err(|cause| Error::io("cannot serve", cause))
    }
}

impl ServerBuilder {
    /// What the page calls the graph. By default it has no name.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.settings.name = Some(name.into());
        self
    }

    /// The time that a query may take, sending its result included. The default is 60 seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.settings.timeout = timeout.min(LONGEST_TIMEOUT);
        self
    }

    /// The queries that may run at once, from 1 to 1024; a further one gets status 503. The
    /// default is 64.
    pub fn max_queries(mut self, count: usize) -> Self {
        self.settings.max_queries = count.clamp(1, MAX_CONNECTIONS);
        self
    }

    /// The bytes that a request's body or query string may have. The default is 1 MiB.
    pub fn max_request_size(mut self, bytes: u64) -> Self {
        self.settings.max_request_size = usize::try_from(bytes).unwrap_or(usize::MAX);
        self
    }

    /// As [`SparqlBuilder::union_default_graph`](crate::SparqlBuilder::union_default_graph).
    pub fn union_default_graph(mut self, union: bool) -> Self {
        self.settings.union_default_graph = union;
        self
    }

    /// With `true`, CSV from `/sparql` is exactly as the standard says, with no guard against
    /// spreadsheet formulas.
    pub fn exact_csv(mut self, exact: bool) -> Self {
        self.settings.exact_csv = exact;
        self
    }

    /// Lets web pages from an origin, such as `https://example.org`, read results; `*` is any.
    /// Call it once for each. By default none may.
    pub fn allow_origin(mut self, origin: impl Into<String>) -> Self {
        self.settings.origins.push(origin.into());
        self
    }

    /// Answers to a host name, such as `graph.example.org`. Call it once for each.
    ///
    /// The page and its routes otherwise answer only to `localhost` and to IP addresses, so that a
    /// web page from elsewhere cannot read them through a name of its own. This call also turns on
    /// [`check_sparql_host`](Self::check_sparql_host).
    pub fn allow_host(mut self, name: impl Into<String>) -> Self {
        self.settings.hosts.push(name.into());
        self.check_sparql_host(true)
    }

    /// With `true`, `/sparql` answers only to the hosts that the page does. By default it answers to
    /// any, as a proxy may pass on any.
    pub fn check_sparql_host(mut self, check: bool) -> Self {
        self.settings.checks_sparql_host = check;
        self
    }

    /// Starts to listen. Connections wait until [`Server::run`] is called.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if the address is taken or not allowed, and [`Error::Invalid`] for a malformed origin or
    /// host name.
    pub fn bind(self, address: impl Into<SocketAddr>) -> Result<Server> {
        let is_origin = |origin: &str| {
            origin.split_once("://").is_some_and(|(_, host)| !host.is_empty() && !host.contains('/'))
                && origin.bytes().all(|byte| byte.is_ascii_graphic())
        };
        if let Some(wrong) = self.settings.origins.iter().find(|origin| *origin != "*" && !is_origin(origin))
        {
            return Err(Error::Invalid(format!(
                "{wrong:?} is no origin; write one like https://example.org, with no path, or *"
            )));
        }
        if let Some(wrong) = self.settings.hosts.iter().find(|name| !hosts::is_host_name(name)) {
            return Err(Error::Invalid(format!(
                "{wrong:?} is no host name; write one like graph.example.org, with no scheme or port"
            )));
        }
        let wanted = address.into();
        let refused = |cause| Error::io(format!("cannot listen on {wanted}"), cause);
        let listener = TcpListener::bind(wanted).map_err(refused)?;
        let address = listener.local_addr().map_err(refused)?;
        Ok(Server { listener, address, endpoint: Arc::new(Endpoint::new(self.settings)) })
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("address", &self.address).finish_non_exhaustive()
    }
}
