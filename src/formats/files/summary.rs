//! What became of the files.

use crate::formats::Skipped;

#[derive(Debug, Default)]
#[must_use = "`finish` tells the user what was left out"]
pub struct ReadSummary {
    /// The rows that are no observations.
    pub skipped: Skipped,
    pub(super) files_read: u64,
    pub(super) failures: u64,
    pub(super) first_failure: Option<String>,
}

impl ReadSummary {
    /// Logs the rows that were left out.
    ///
    /// # Errors
    /// If a file could not be read, or none held data.
    pub fn finish(self) -> anyhow::Result<()> {
        let reasons = self.skipped.iter().filter(|(_, rows)| *rows > 0);
        let reasons: Vec<_> = reasons
            .map(|(reason, rows)| format!("{rows} {reason}"))
            .collect();
        if !reasons.is_empty() {
            tracing::info!("skipped rows: {}", reasons.join(", "));
        }
        match (self.first_failure, self.failures) {
            (Some(failure), 1) => anyhow::bail!(failure),
            (Some(first), count) => {
                anyhow::bail!("{count} files could not be read; first, {first}")
            }
            (None, _) if self.files_read == 0 => anyhow::bail!("no file holds observations"),
            (None, _) => Ok(()),
        }
    }
}
