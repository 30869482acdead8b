//! The listening socket, and the thread that serves it.

use std::net::{SocketAddr, TcpListener};
use std::thread::JoinHandle;

use axum::Router;
use axum::routing::get;
use tokio::sync::oneshot;

use super::{Error, HttpSettings, Site};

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
    pub fn bind(settings: &HttpSettings) -> Result<Self, Error> {
        settings.validate()?;
        let refused = |cause| Error::Listen {
            address: settings.listen.clone(),
            cause,
        };
        let listener = TcpListener::bind(&settings.listen).map_err(refused)?;
        listener.set_nonblocking(true).map_err(refused)?;
        let address = listener.local_addr().map_err(refused)?;
        let advertised_url = match &settings.advertised_url {
            Some(url) => url.trim_end_matches('/').to_owned(),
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
    pub fn serve(self, site: Site) -> Result<Running, Error> {
        let metrics = move || std::future::ready(site.monitor.render_metrics());
        let router = Router::new().route("/metrics", get(metrics));
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(Error::Start)?;
        let listener = {
            let _context = runtime.enter();
            tokio::net::TcpListener::from_std(self.listener).map_err(Error::Start)?
        };
        let (stop, stopped) = oneshot::channel();
        let run = move || {
            runtime.spawn(axum::serve(listener, router).into_future());
            let _ = runtime.block_on(stopped);
            // A picture that is being drawn must not hold up the end of the process.
            runtime.shutdown_background();
        };
        let thread = std::thread::Builder::new().name("http".to_owned());
        let thread = thread.spawn(run).map_err(Error::Start)?;
        Ok(Running(Some((stop, thread))))
    }
}

/// A server at work. Dropping it closes the socket.
#[must_use = "the server stops when this is dropped"]
pub struct Running(Option<(oneshot::Sender<()>, JoinHandle<()>)>);

impl Drop for Running {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}
