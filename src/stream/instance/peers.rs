//! Finds out which instance holds which partition. Each commits its URL beside its offsets.

use std::time::Duration;

use crate::store::ObjectStore;
use crate::stream::error::StreamError;
use crate::stream::kafka::{Cluster, Isolation, QueryClient};
use crate::stream::shutdown::Shutdown;
use crate::stream::topics::{Topic, Topics};

const REFRESH_INTERVAL: Duration = Duration::from_secs(2);

/// Runs until the service shuts down. `group` is the score stage's.
pub(super) fn run(
    cluster: &Cluster,
    group: &str,
    topics: &Topics,
    (objects, own_url): (&ObjectStore, &str),
    shutdown: &Shutdown,
) -> Result<(), StreamError> {
    let client = QueryClient::new(cluster, group, Isolation::Uncommitted)?;
    while !shutdown.is_set() {
        match client.committed(&topics.partitions(Topic::Observations)) {
            Ok(committed) => {
                let urls = committed
                    .into_iter()
                    .map(|((_, partition), committed)| (partition, committed.metadata));
                objects.set_owners(
                    urls.filter(|(_, url)| !url.is_empty() && url != own_url)
                        .collect(),
                );
            }
            Err(error) => tracing::debug!(%error, "the list of instances is out of date"),
        }
        shutdown.sleep(REFRESH_INTERVAL);
    }
    Ok(())
}
