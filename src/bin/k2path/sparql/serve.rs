use std::{
    io::{self, IsTerminal},
    net::{SocketAddr, ToSocketAddrs},
    sync::{Arc, atomic::AtomicBool, mpsc},
    thread,
};

use k2path::{Error, Server, ServerBuilder};
use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};

use super::{
    dataset::DatasetArgs,
    follow::{Stamp, follow},
};
use crate::{
    browser,
    engine::EngineArgs,
    failure::{Failure, Outcome},
    flags,
    terminal::note,
};

pub const EXAMPLES: &str = "Examples:
  k2path serve go.obo --open
  k2path serve genes.k2p --bind 127.0.0.1:7878
  curl http://127.0.0.1:7878/sparql --data-urlencode 'query=ASK { ?x :is_a+ <GO:0006915> }'";

const SERVER: &str = "Server";

#[derive(clap::Args)]
#[command(mut_arg("timeout", |flag| flag.help("Stop a query that takes longer than this [default: 60]")))]
pub struct Arguments {
    #[command(flatten)]
    dataset: DatasetArgs,
    /// Open the page in a browser
    #[arg(long, help_heading = SERVER)]
    open: bool,
    /// The address and port to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7878", value_parser = address, help_heading = SERVER)]
    bind: SocketAddr,
    /// Answer to this host name, besides localhost and IP addresses; may be repeated
    #[arg(long, value_name = "NAME", help_heading = SERVER)]
    allow_host: Vec<String>,
    /// Let web pages from this origin, or from any with '*', read results; may be repeated
    #[arg(long, value_name = "ORIGIN", help_heading = SERVER)]
    cors: Vec<String>,
    /// Queries that may run at once, 1 to 1024; further ones get status 503 [default: 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = SERVER, hide_short_help = true)]
    max_queries: Option<u16>,
    /// The largest request [default: 1M]
    #[arg(long, value_name = "SIZE", value_parser = flags::size, help_heading = SERVER, hide_short_help = true)]
    max_request_size: Option<u64>,
    /// Write CSV exactly as the standard says, with no guard against spreadsheet formulas
    #[arg(long, help_heading = SERVER, hide_short_help = true)]
    exact_csv: bool,
    #[command(flatten)]
    engine: EngineArgs,
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let first = text.to_socket_addrs().ok().and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    first.ok_or("write an address and a port, such as 127.0.0.1:7878 or [::1]:7878".into())
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let name = self.dataset.graph.file_name();
        let arguments = &self.dataset.graph;
        let stamp = Stamp::of(arguments.path()).filter(|_| arguments.is_only_an_index());
        let graph = self.dataset.graph.open(self.engine.resources)?;
        let builder = Server::builder(&graph, self.engine.evaluator())
            .union_default_graph(self.dataset.is_all_default())
            .exact_csv(self.exact_csv)
            .check_sparql_host(self.open);
        let builder = name.into_iter().fold(builder, ServerBuilder::name);
        let builder = self.allow_host.iter().fold(builder, ServerBuilder::allow_host);
        let builder = self.engine.timeout.into_iter().fold(builder, ServerBuilder::timeout);
        let builder = self.max_queries.into_iter().map(usize::from).fold(builder, ServerBuilder::max_queries);
        let builder = self.max_request_size.into_iter().fold(builder, ServerBuilder::max_request_size);
        let server = self.cors.iter().fold(builder, ServerBuilder::allow_origin).bind(self.bind);
        let server = server.map_err(|error| match error {
            Error::Invalid(cause) if cause.contains("is no host name") => {
                Failure::Usage(format!("--allow-host: {cause}"))
            }
            Error::Invalid(cause) => Failure::Usage(format!("--cors: {cause}")),
            error => Failure::Message(format!("{error}; choose another address with --bind")),
        })?;
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGTERM, SIGINT] {
            // A second signal ends the process at once.
            flag::register_conditional_default(signal, Arc::clone(&stop))
                .and_then(|_| flag::register(signal, Arc::clone(&stop)))
                .map_err(|error| Failure::Message(format!("cannot handle signals: {error}")))?;
        }
        if !server.address().ip().is_loopback() {
            note("warning: anyone who can reach this address can read the whole graph");
        }
        note(format_args!("listening on http://{}/sparql", server.address()));
        let page = browser::page_address(server.address());
        // Scripts that read standard error get the one line above.
        if self.open || io::stderr().is_terminal() {
            note(format_args!("the page is at {page}"));
        }
        if self.open {
            browser::open(page);
        }
        let set_graph = server.graph_setter();
        thread::scope(|scope| {
            let (_running, ended) = mpsc::channel();
            if let Some(stamp) = stamp {
                scope.spawn(move || follow(arguments, graph, stamp, set_graph, &ended));
            }
            Ok(server.run(&stop.into())?)
        })
    }
}
