//! The flag of the commands that analyse on several threads.

use crate::batch::EnginePool;
use crate::config::Config;

#[derive(clap::Args)]
pub(super) struct Threads {
    /// How many threads analyse; the output is the same [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Threads {
    pub(super) fn pool(&self, config: &Config) -> anyhow::Result<EnginePool> {
        let asked = self.threads.map(usize::from).or(config.stream.threads);
        EnginePool::new(config, asked)
    }
}
