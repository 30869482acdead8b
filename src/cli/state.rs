//! `loopwatch state`.

use std::fs::{self, File};
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::cluster::{self, ClusterFlags, failure};
use super::exit::usage;
use super::output::{Column, TableRow};
use super::{Globals, progress};
use crate::stream::{BackupCounts, Exporter, Importer, Service};

/// Export the service's light curves to a file, or import them
#[derive(clap::Args)]
pub(super) struct StateArgs {
    #[command(subcommand)]
    action: StateCommand,
}

#[derive(clap::Subcommand)]
enum StateCommand {
    /// Write every object to a file; the service may go on running
    Export(BackupArgs),
    /// Load such a file under a prefix that is not in use, with any number of partitions
    Import {
        #[command(flatten)]
        backup_args: BackupArgs,

        /// Finish an import that was interrupted
        #[arg(long)]
        resume: bool,
    },
}

#[derive(clap::Args)]
struct BackupArgs {
    /// The export
    file: PathBuf,

    #[command(flatten)]
    cluster: ClusterFlags,
}

impl TableRow for BackupCounts {
    const COLUMNS: &'static [Column] = &[
        Column::Right("objects", 12),
        Column::Right("observations", 14),
        Column::Right("pending updates", 16),
    ];

    fn cells(&self) -> Vec<String> {
        let counts = [self.objects, self.observations, self.pending_updates];
        counts.map(|count| count.to_string()).into()
    }
}

pub(super) fn run(args: StateArgs, globals: &Globals) -> anyhow::Result<()> {
    let (StateCommand::Export(backup_args) | StateCommand::Import { backup_args, .. }) =
        &args.action;
    let service = cluster::service(&globals.load(backup_args.cluster.flags())?);
    let moved = match args.action {
        StateCommand::Export(_) => export(&service, &backup_args.file)?,
        StateCommand::Import { resume, .. } => import(&service, &backup_args.file, resume)?,
    };
    let mut output = globals.output();
    output.write(&moved)?;
    output.flush()
}

/// The last backup is replaced only by a whole one.
fn export(service: &Service, path: &Path) -> anyhow::Result<BackupCounts> {
    if path == Path::new("-") || (path.exists() && !path.is_file()) {
        return Err(usage("give the name of an ordinary file to export to"));
    }
    let exporter = Exporter::open(service).map_err(failure)?;
    let partial = path.with_added_extension(format!("{}.partial", std::process::id()));
    let scratch = partial.with_extension("scratch");
    let write = || -> anyhow::Result<BackupCounts> {
        let (file, bar) = (File::create(&partial)?, progress::bar("exporting", None));
        let moved = exporter.write(BufWriter::new(&file), &scratch, || bar.inc(1))?;
        file.sync_all()?;
        fs::rename(&partial, path)?;
        Ok(moved)
    };
    // Neither is there to remove if it could not be created.
    let written = write().inspect_err(|_| drop(fs::remove_file(&partial)));
    drop(fs::remove_dir_all(&scratch));
    written.with_context(|| format!("cannot export to {}", path.display()))
}

/// Nothing is written until the whole file has been seen to be sound.
fn import(service: &Service, path: &Path, resume: bool) -> anyhow::Result<BackupCounts> {
    let unreadable = || format!("cannot read {}", path.display());
    let open = || File::open(path).with_context(unreadable);
    let bar = progress::bar("verifying", None);
    let whole = BackupCounts::read(open()?, |_| {
        bar.inc(1);
        Ok(())
    });
    let whole = whole.with_context(unreadable)?;
    drop(bar);
    let importer = Importer::open(service, resume).map_err(failure)?;
    let bar = progress::bar("importing", Some(whole.objects + whole.pending_updates));
    let moved = importer.read(open()?, || bar.inc(1));
    moved.context("the import is incomplete: repeat it with --resume")
}
