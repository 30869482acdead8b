//! The commands that work on the topics without running the service.

mod backup;
mod check;
mod publish;
mod resend;

pub use backup::{BackupCounts, Exporter, Importer};
pub use check::{CheckResult, CheckStatus};
pub use publish::Publisher;
pub use resend::ResendCounts;
