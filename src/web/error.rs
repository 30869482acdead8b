//! Why a request has no answer, and why the server cannot start.

use std::io;

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::engine::SettingsError;
use crate::store::StoreError;

#[derive(Debug)]
pub(super) struct HttpError {
    pub status: StatusCode,
    pub message: String,
}

impl HttpError {
    pub fn new(status: StatusCode, message: impl ToString) -> Self {
        let message = message.to_string();
        Self { status, message }
    }

    pub fn bad_request(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn unavailable(message: impl ToString) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }
}

impl From<QueryRejection> for HttpError {
    fn from(rejection: QueryRejection) -> Self {
        Self::bad_request(rejection.body_text())
    }
}

impl From<StoreError> for HttpError {
    fn from(error: StoreError) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }
}

impl From<PathRejection> for HttpError {
    fn from(rejection: PathRejection) -> Self {
        Self::bad_request(rejection.body_text())
    }
}

/// The JSON form, for the API.
impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        (self.status, Json(json!({"error": self.message}))).into_response()
    }
}

/// Why the server cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ServerError {
    /// A setting of the `http` section is wrong.
    #[error("{key} must be {expected}")]
    Setting {
        /// The key.
        key: &'static str,
        /// What it takes.
        expected: &'static str,
    },
    /// A setting of the analysis is wrong.
    #[error(transparent)]
    Analysis(#[from] SettingsError),
    /// The address is taken, or is not this machine's.
    #[error("cannot listen on {address}: {cause}; choose another address with --listen")]
    Listen {
        /// As configured.
        address: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The system refused a thread or a descriptor.
    #[error("cannot start the HTTP server: {0}")]
    Start(io::Error),
}
