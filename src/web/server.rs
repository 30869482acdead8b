//! The listening socket, and the thread that serves it.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::sync::{Semaphore, oneshot};

use super::app::ServerContext;
use super::error::ServerError;
use super::routes;
use super::settings::HttpSettings;
use crate::monitor::host_name;

/// Clients must leave descriptors for the connections to Kafka.
const MAX_CONNECTIONS: usize = 256;

/// How long a client may be silent, and how long a connection may last at all.
const IDLE_TIMEOUT: Duration = Duration::from_secs(20);
const CONNECTION_LIFETIME: Duration = Duration::from_secs(600);

/// `[::]` means every address of both kinds. A system with no IPv6 gets every IPv4 address.
fn listen(address: &str) -> std::io::Result<TcpListener> {
    TcpListener::bind(address).or_else(|error| match address.strip_prefix("[::]:") {
        Some(port) if error.kind() != std::io::ErrorKind::AddrInUse => {
            TcpListener::bind(format!("0.0.0.0:{port}"))
        }
        _ => Err(error),
    })
}

/// A bound socket that is not served yet.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    advertised_url: String,
}

impl Server {
    /// Takes the address.
    ///
    /// # Errors
    /// If the settings are wrong, or the address cannot be had.
    pub fn bind(settings: &HttpSettings) -> Result<Self, ServerError> {
        settings.validate()?;
        let refused = |cause| ServerError::Listen {
            address: settings.listen.clone(),
            cause,
        };
        let listener = listen(&settings.listen).map_err(refused)?;
        listener.set_nonblocking(true).map_err(refused)?;
        let address = listener.local_addr().map_err(refused)?;
        let advertised_url = match settings.base_url() {
            Some(url) => url,
            None if address.ip().is_unspecified() => {
                format!("http://{}:{}", host_name(), address.port())
            }
            None => format!("http://{address}"),
        };
        Ok(Self {
            listener,
            address,
            advertised_url,
        })
    }

    /// The address that is bound, with the port that the system chose.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Where other instances reach this one, with no slash at the end.
    pub fn advertised_url(&self) -> &str {
        &self.advertised_url
    }

    /// Serves on a thread of its own, until the result is dropped.
    ///
    /// # Errors
    /// If the site's settings are wrong, or the system refuses a thread.
    pub fn serve(self, context: ServerContext) -> Result<RunningServer, ServerError> {
        let router = routes::router(context)?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(ServerError::Start)?;
        let listener = {
            let _entered = runtime.enter();
            tokio::net::TcpListener::from_std(self.listener).map_err(ServerError::Start)?
        };
        let (stop, stopped) = oneshot::channel();
        let run = move || {
            runtime.spawn(accept(listener, router));
            let _ = runtime.block_on(stopped);
            // A picture that is being drawn must not hold up the end of the process.
            runtime.shutdown_background();
        };
        let thread = std::thread::Builder::new().name("http".to_owned());
        let thread = thread.spawn(run).map_err(ServerError::Start)?;
        Ok(RunningServer(Some((stop, thread))))
    }
}

async fn accept(listener: tokio::net::TcpListener, router: Router) {
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(permit) = Arc::clone(&permits).acquire_owned().await {
        let Ok((socket, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let mut connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(IDLE_TIMEOUT)
            .max_buf_size(64 << 10)
            .serve_connection(
                TokioIo::new(socket),
                TowerToHyperService::new(router.clone()),
            );
        tokio::spawn(async move {
            if tokio::time::timeout(CONNECTION_LIFETIME, &mut connection)
                .await
                .is_err()
            {
                std::pin::Pin::new(&mut connection).graceful_shutdown();
                // Whatever went wrong with a connection is its client's to see.
                let _ = tokio::time::timeout(IDLE_TIMEOUT, connection).await;
            }
            drop(permit);
        });
    }
}

/// A running server. Dropping it closes the socket.
#[must_use = "the server stops when this is dropped"]
pub struct RunningServer(Option<(oneshot::Sender<()>, JoinHandle<()>)>);

impl Drop for RunningServer {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}
