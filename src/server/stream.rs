//! A query on its own thread, and its result on the way to the client.
//!
//! The status is sent with the first chunk, so an earlier error gets its own. After a later one
//! the body ends in the error's message and lacks HTTP's last chunk, which every client reports.

use std::{
    io::{self, Write},
    panic::{AssertUnwindSafe, catch_unwind},
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, Wake, Waker, ready},
    thread::{self, Thread},
    time::{Duration, Instant},
};

use hyper::{
    Response, StatusCode,
    body::{Bytes, Frame, SizeHint},
    header::{CONTENT_TYPE, HeaderValue},
};
use tokio::sync::{mpsc, oneshot};

use super::{
    endpoint::{Endpoint, Settings},
    refusal::Refusal,
    threads,
};
use crate::{control::CancelToken, error::Error, eval::RunOptions};

/// The chunks that may wait for a client.
const QUEUE: usize = 4;
/// HTTP/1.0 cannot mark a body as cut short, so its results are held whole, up to this size.
const MAX_UNSTREAMED: usize = 16 << 20;

/// A chunk, with the content type of the whole.
type Chunk = (&'static str, Bytes);

pub(super) enum Body {
    Whole(Option<Bytes>),
    /// A chunk that has been taken already, and the query that gives the rest.
    Streamed(Option<Bytes>, Running),
    /// The message of an error has been handed on. The flag tells whether it has had time to leave.
    Failed(bool),
}

/// Dropping this cancels the query, and it is dropped when the client disconnects.
pub(super) struct Running {
    chunks: mpsc::Receiver<Chunk>,
    outcome: oneshot::Receiver<Result<(), Refusal>>,
    token: CancelToken,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.token.cancel();
    }
}

impl Running {
    /// The next chunk, or none once the query has ended well.
    fn poll_next(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Chunk>, Refusal>> {
        if let Some(chunk) = ready!(self.chunks.poll_recv(cx)) {
            return Poll::Ready(Ok(Some(chunk)));
        }
        let outcome = ready!(Pin::new(&mut self.outcome).poll(cx));
        Poll::Ready(outcome.unwrap_or_else(|_| Err(Error::Cancelled.into())).map(|()| None))
    }

    async fn next(&mut self) -> Result<Option<Chunk>, Refusal> {
        std::future::poll_fn(|cx| self.poll_next(cx)).await
    }
}

/// Runs `job` on a thread, within the server's limits, and responds with what it writes.
pub(super) async fn answer(
    endpoint: &Arc<Endpoint>,
    can_stream: bool,
    job: impl FnOnce(&Settings, &RunOptions, Outlet) -> Result<(), Refusal> + Send + 'static,
) -> Result<Response<Body>, Refusal> {
    let slot = endpoint.take_slot()?;
    let endpoint = Arc::clone(endpoint);
    let ((sender, chunks), token) = (mpsc::channel(QUEUE), CancelToken::new());
    let options = RunOptions::new().cancel_token(token.clone()).timeout(endpoint.settings().timeout);
    let (ending, outcome) = oneshot::channel();
    threads::spawn(move || {
        let timeout = endpoint.settings().timeout;
        let outlet = Outlet { chunks: sender, timeout, deadline: Instant::now() + timeout };
        let result = catch_unwind(AssertUnwindSafe(|| job(&endpoint.settings(), &options, outlet)))
            .unwrap_or_else(|_| {
                Err(Refusal::new(
                    StatusCode::INTERNAL_SERVER_ERROR,
                    "the query hit a bug in k2path; please report it",
                ))
            });
        // The slot is freed first, so that the client's next query finds it free. Sending fails if the client
        // has gone.
        drop(slot);
        let _ = ending.send(result);
    });
    let mut running = Running { chunks, outcome, token };
    let (mut content_type, mut held) = ("", Vec::new());
    // A result of one chunk is sent whole, with its length.
    while let Some((of_type, chunk)) = running.next().await? {
        content_type = of_type;
        let is_first = held.is_empty();
        held.extend_from_slice(&chunk);
        if can_stream && !is_first && !chunk.is_empty() {
            return Ok(Body::Streamed(Some(held.into()), running).typed(content_type));
        }
        if !can_stream && held.len() > MAX_UNSTREAMED {
            let cause = format!("a result of more than {} MiB needs HTTP/1.1", MAX_UNSTREAMED >> 20);
            return Err(Refusal::new(StatusCode::HTTP_VERSION_NOT_SUPPORTED, cause));
        }
    }
    Ok(Body::Whole(Some(held.into())).typed(content_type))
}

/// Where a job sends its result.
pub(super) struct Outlet {
    chunks: mpsc::Sender<Chunk>,
    timeout: Duration,
    deadline: Instant,
}

impl Outlet {
    /// Sends what `write` writes, which should come in large pieces, as the response's body.
    pub fn send(
        self,
        content_type: &'static str,
        write: impl FnOnce(Queue) -> Result<(), Error>,
    ) -> Result<(), Refusal> {
        let queue = || Queue { chunks: self.chunks.clone(), content_type, deadline: self.deadline };
        // An empty chunk carries the content type of an empty result. It comes last, so that the server is not
        // woken before there is data.
        let end =
            |()| queue().write(&[]).map(drop).map_err(|cause| Error::io("cannot send the result", cause));
        write(queue()).and_then(end).map_err(|error| match error {
            Error::Io { cause, .. } if cause.kind() == io::ErrorKind::TimedOut => {
                Error::Timeout(self.timeout).into()
            }
            error => error.into(),
        })
    }
}

pub(super) struct Queue {
    chunks: mpsc::Sender<Chunk>,
    content_type: &'static str,
    deadline: Instant,
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Write for Queue {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = (self.content_type, Bytes::copy_from_slice(bytes));
        // The runtime's timers stop at a shutdown, so this thread keeps its own time.
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        let mut sending = pin!(self.chunks.send(chunk));
        loop {
            match (
                sending.as_mut().poll(&mut Context::from_waker(&waker)),
                self.deadline.checked_duration_since(Instant::now()),
            ) {
                (Poll::Ready(Ok(())), _) => return Ok(bytes.len()),
                (Poll::Ready(Err(_)), _) => return Err(io::ErrorKind::BrokenPipe.into()),
                (Poll::Pending, Some(left)) => thread::park_timeout(left),
                (Poll::Pending, None) => return Err(io::ErrorKind::TimedOut.into()),
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Body {
    pub fn text(text: String) -> Response<Self> {
        Self::Whole(Some(text.into())).typed("text/plain; charset=utf-8")
    }

    pub fn typed(self, content_type: &'static str) -> Response<Self> {
        let mut response = Response::new(self);
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
        response
    }
}

impl hyper::body::Body for Body {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let data = match &mut *self {
            Self::Whole(data) | Self::Streamed(data @ Some(_), _) => data.take(),
            Self::Streamed(None, running) => match ready!(running.poll_next(cx)) {
                Ok(chunk) => chunk.map(|(_, data)| data),
                Err(refusal) => {
                    *self = Self::Failed(false);
                    Some(format!("\n{}", refusal.line()).into())
                }
            },
            Self::Failed(true) => return Poll::Ready(Some(Err(io::Error::other("the query failed")))),
            Self::Failed(has_waited) => {
                *has_waited = true;
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
        };
        Poll::Ready(data.map(|data| Ok(Frame::data(data))))
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Whole(data) => SizeHint::with_exact(data.as_ref().map_or(0, |data| data.len() as u64)),
            _ => SizeHint::default(),
        }
    }
}
