//! Connections: accepting them, bounding their number and lives, and shutting down.

use std::{convert::Infallible, io, pin::pin, sync::Arc, time::Duration};

use hyper::{server::conn::http1, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::{GracefulShutdown, Watcher},
};
use parking_lot::Mutex;
use tokio::{
    net::{TcpListener, TcpStream},
    sync::Semaphore,
    time::{Instant, sleep, sleep_until, timeout},
};

use super::{
    endpoint::{Endpoint, MAX_CONNECTIONS, PATIENCE},
    routes,
};
use crate::control::CancelToken;

/// The time that running queries get at a shutdown.
const GRACE: Duration = Duration::from_secs(5);
/// A token is a flag that a signal handler can set, so it has to be looked at now and then.
const POLL: Duration = Duration::from_millis(50);

pub(super) fn run(
    listener: std::net::TcpListener,
    endpoint: Arc<Endpoint>,
    stop: &CancelToken,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    // `threads` decides which threads live on after their query.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_keep_alive(Duration::ZERO)
        .max_blocking_threads(MAX_CONNECTIONS)
        .build()?;
    // Dropping the runtime drops the connections that are left, which cancels their queries, and
    // then waits for those to end.
    runtime.block_on(async {
        let (listener, connections) = (TcpListener::from_std(listener)?, GracefulShutdown::new());
        let stopped = async {
            while !stop.is_cancelled() {
                sleep(POLL).await;
            }
        };
        tokio::select! {
            () = accept(listener, &endpoint, &connections) => {}
            () = stopped => {}
        }
        let _ = timeout(GRACE, connections.shutdown()).await;
        Ok(())
    })
}

async fn accept(listener: TcpListener, endpoint: &Arc<Endpoint>, connections: &GracefulShutdown) {
    let places = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(place) = Arc::clone(&places).acquire_owned().await {
        // An error here is temporary: the client has gone, or file descriptors have run out.
        let Ok((stream, _)) = listener.accept().await else {
            sleep(POLL).await;
            continue;
        };
        let serving = serve(stream, Arc::clone(endpoint), connections.watcher());
        tokio::spawn(async move {
            serving.await;
            drop(place);
        });
    }
}

async fn serve(stream: TcpStream, endpoint: Arc<Endpoint>, watcher: Watcher) {
    // A failure is ignored, as it only makes small results slower.
    let _ = stream.set_nodelay(true);
    let (allowed, last_request) =
        (endpoint.settings().timeout + 2 * PATIENCE, Arc::new(Mutex::new(Instant::now())));
    let service = service_fn({
        let last_request = Arc::clone(&last_request);
        move |request| {
            *last_request.lock() = Instant::now();
            let endpoint = Arc::clone(&endpoint);
            async move { Ok::<_, Infallible>(routes::respond(endpoint, request).await) }
        }
    });
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(PATIENCE);
    let mut connection = pin!(watcher.watch(builder.serve_connection(TokioIo::new(stream), service)));
    // A client that stops reading must not keep its place for ever.
    let deadline = || *last_request.lock() + allowed;
    while Instant::now() < deadline() {
        tokio::select! {
            _ = &mut connection => return,
            () = sleep_until(deadline()) => {}
        }
    }
}
