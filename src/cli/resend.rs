//! `loopwatch resend`.

use super::cluster::{self, ClusterFlags, failure};
use super::output::{Column, TableRow};
use super::{Globals, progress};
use crate::stream::ResendCounts;

/// Send rejected messages to the service again, once their cause is mended
///
/// Give it the config of `run`. It decodes the messages in the rejected topic, and passes on those
/// that it can now read. The service may go on running, and sending a message twice does no harm.
///
/// Of a message above 512 KiB, only the beginning was kept. It is fetched from its own topic again;
/// if it has expired there, it is counted as truncated and cannot be sent.
#[derive(clap::Args)]
pub(super) struct ResendArgs {
    #[command(flatten)]
    cluster: ClusterFlags,

    /// Take only the messages that were rejected for this reason (repeatable)
    #[arg(long, value_name = "REASON")]
    reason: Vec<String>,

    /// Count what would happen, and send nothing
    #[arg(long)]
    dry_run: bool,
}

impl TableRow for ResendCounts {
    const COLUMNS: &'static [Column] = &[
        Column::Right("resent", 10),
        Column::Right("still rejected", 16),
        Column::Right("truncated", 11),
        Column::Right("skipped", 9),
    ];

    fn cells(&self) -> Vec<String> {
        let counts = [
            self.resent,
            self.still_rejected,
            self.truncated,
            self.skipped,
        ];
        counts.map(|count| count.to_string()).into()
    }
}

pub(super) fn run(args: ResendArgs, globals: &Globals) -> anyhow::Result<()> {
    let service = cluster::service(&globals.load(args.cluster.flags())?);
    let bar = progress::bar("resending", None);
    let counts = service.resend(&args.reason, args.dry_run, || bar.inc(1));
    drop(bar);
    let mut output = globals.output();
    output.write(&counts.map_err(failure)?)?;
    output.flush()
}
