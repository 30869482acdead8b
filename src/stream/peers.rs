//! Finds out which instance holds which partition. Each commits its URL beside its offsets.

use std::time::Duration;

use super::Error;
use super::halt::Halt;
use super::kafka::{Cluster, Isolation, Probe};
use super::topics::{Topic, Topics};
use crate::monitor::Objects;

const PERIOD: Duration = Duration::from_secs(2);

/// Runs until the service halts. `group` is the score stage's.
pub(super) fn run(
    cluster: &Cluster,
    group: &str,
    topics: &Topics,
    (objects, own_url): (&Objects, &str),
    halt: &Halt,
) -> Result<(), Error> {
    let probe = Probe::new(cluster, group, Isolation::Uncommitted)?;
    while !halt.is_set() {
        match probe.committed(&topics.partitions(Topic::Observations)) {
            Ok(committed) => {
                let urls = committed
                    .into_iter()
                    .map(|((_, partition), committed)| (partition, committed.label));
                objects.set_elsewhere(
                    urls.filter(|(_, url)| !url.is_empty() && url != own_url)
                        .collect(),
                );
            }
            Err(error) => tracing::debug!(%error, "the list of instances is out of date"),
        }
        halt.sleep(PERIOD);
    }
    Ok(())
}
