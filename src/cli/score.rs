//! `loopwatch score`: one score for each light curve.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::input::InputFlags;
use super::output::FormattedRecord;
use super::threads::Threads;
use super::{Globals, progress};
use crate::batch::LightCurves;
use crate::config::Flags;
use crate::engine::{Engine, Object};
use crate::formats::{read_files, total_bytes};
use crate::web::plot;

/// So many objects are analysed before their scores are printed.
const BATCH: usize = 1024;

/// Print one score for each object, from a full analysis of its light curve
#[derive(clap::Args)]
pub(super) struct ScoreArgs {
    /// Files or folders; - is standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Draw each object in this folder, as ID.svg
    #[arg(long, value_name = "DIR")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: ScoreArgs, globals: &Globals) -> anyhow::Result<()> {
    let config = globals.load(args.input.add_to(Flags::default()))?;
    let folder = args.plot.as_deref();
    if let Some(folder) = folder {
        let failure = || format!("cannot make the folder {}", folder.display());
        fs::create_dir_all(folder).with_context(failure)?;
    }

    let mut curves = LightCurves::new(config.engine());
    let bar = progress::bytes("reading", total_bytes(&args.paths));
    let advance = move |bytes| bar.inc(bytes);
    let summary = read_files(&args.paths, &config.format, advance, |update| {
        curves.add(&update);
        Ok(())
    })?;

    let (ids, mut objects, totals) = curves.finish();
    let pool = args.threads.pool(&config)?;
    let mut output = globals.output();
    let is_table = output.is_table();
    let bar = progress::bar("scoring", Some(ids.len() as u64));
    for (ids, objects) in ids.chunks(BATCH).zip(objects.chunks_mut(BATCH)) {
        let observed = ids.iter().zip(objects);
        let observed = observed.filter(|(_, object)| !object.window().is_empty());
        let mut jobs: Vec<_> = observed.map(|(id, object)| (id, object, None)).collect();
        pool.for_each(&mut jobs, |engine, (id, object, result)| {
            let line = FormattedRecord::of(&engine.analyse(id, object), is_table);
            let drawn = folder.map_or(Ok(()), |folder| draw(engine, id, object, folder));
            *result = Some(drawn.map(|()| line));
            bar.inc(1);
        });
        for line in jobs.into_iter().filter_map(|(_, _, result)| result) {
            output.print(&line?)?;
        }
        output.flush()?;
    }
    drop(bar);
    totals.log(ids.len());
    summary.finish()
}

fn draw(engine: &mut Engine, id: &str, object: &Object, folder: &Path) -> anyhow::Result<()> {
    let path = folder.join(plot::file_name(id));
    let picture = plot::object_figure(object, &engine.explain(id, object));
    fs::write(&path, picture).with_context(|| format!("cannot write {}", path.display()))
}
