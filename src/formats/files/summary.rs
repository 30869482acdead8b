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
        if let Some(reasons) = list_skipped(&self.skipped) {
            tracing::info!("skipped rows: {reasons}");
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

/// Such as "2 upper_limit, 1 flagged". None if no row was left out.
pub(super) fn list_skipped(skipped: &Skipped) -> Option<String> {
    let reasons = skipped.iter().filter(|(_, rows)| *rows > 0);
    let reasons: Vec<_> = reasons
        .map(|(reason, rows)| format!("{rows} {reason}"))
        .collect();
    (!reasons.is_empty()).then(|| reasons.join(", "))
}
