//! `loopwatch sse`: the paper's method on one series.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::exit::usage;
use super::input::InputFlags;
use super::{Globals, progress};
use crate::batch::SseReport;
use crate::config::Flags;
use crate::formats::{FormatSettings, TimeFormat, read_files};
use crate::sse::{SseSettings, TimeSeries};
use crate::topology::Cloud;

/// Apply the paper's subsequence embedding to one series
///
/// Nothing is added unless it is asked for. Times stay in the file's own unit.
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct SseArgs {
    /// A table of times and values; - is standard input
    file: PathBuf,

    /// The length of each vector: the paper's M + 1
    #[arg(long, value_name = "N", default_value_t = 4)]
    dimension: usize,

    /// The steps between a vector's coordinates: the paper's tau
    #[arg(long, value_name = "STEPS", default_value_t = 1)]
    delay: usize,

    /// The spacing of the subsequences: the paper's r (repeatable) [default: the series' own step]
    #[arg(long, value_name = "R", value_delimiter = ',')]
    spacing: Vec<f64>,

    /// How far a step may be from the spacing, in the unit of the times: the paper's epsilon
    #[arg(long, value_name = "EPSILON", default_value_t = 0.0)]
    tolerance: f64,

    /// The fewest points of a subsequence [default: enough for one vector]
    #[arg(long, value_name = "N")]
    min_length: Option<usize>,

    /// Keep only the frequencies whose squared modulus, over n, is above this
    #[arg(long, value_name = "THRESHOLD")]
    denoise: Option<f64>,

    /// Take the diagram of only so many well-spread vectors, which is quicker and not exact
    #[arg(long, value_name = "N")]
    landmarks: Option<usize>,

    /// Add the p-value of the score among so many shuffles of the values
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    shuffles: Option<u32>,

    /// Use only this band
    #[arg(long)]
    band: Option<String>,

    /// Write the vectors to this file, as CSV with no titles
    #[arg(long, value_name = "FILE")]
    embedding: Option<PathBuf>,

    /// Draw the series, the embedding and its diagram in this file, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: SseArgs, globals: &Globals) -> anyhow::Result<()> {
    let config = globals.load(args.input.add_to(Flags::default()))?;
    let settings = SseSettings {
        delay: args.delay,
        spacings: args.spacing.clone(),
        tolerance: args.tolerance,
        min_length: args.min_length.unwrap_or(0),
        denoise: args.denoise,
        landmarks: args.landmarks,
        ..SseSettings::with_dimension(args.dimension)
    };
    settings
        .validate()
        .map_err(|error| usage(format!("--{error}")))?;
    let series = read_series(&args, config.format)?;
    let spinner = progress::spinner("embedding");
    let mut report = SseReport::new(&series, &settings)?;
    drop(spinner);
    if let Some(shuffles) = args.shuffles {
        let bar = progress::bar("shuffling", Some(shuffles.into()));
        report.add_p_value(&series, &settings, shuffles, || {
            bar.inc(1);
            Ok(())
        })?;
    }
    write(args.embedding.as_deref(), || {
        table_of_vectors(&report.embedding)
    })?;
    let name = args.file.file_name().unwrap_or_default().to_string_lossy();
    write(args.plot.as_deref(), || report.figure(&name, &series))?;

    let mut output = globals.output();
    if output.is_table() {
        let chance = report
            .p_value
            .map(|p| format!(", p = {p:.4}"))
            .unwrap_or_default();
        output.line(&format!(
            "score {:.4} of {} vectors{chance}",
            report.score, report.vectors
        ))?;
        report.bars.print_table(&mut output)?;
    } else {
        output.json(&report)?;
    }
    output.flush()
}

fn read_series(args: &SseArgs, mut format: FormatSettings) -> anyhow::Result<TimeSeries> {
    if format.time == TimeFormat::Auto {
        format.time = TimeFormat::Days;
    }
    let (mut ids, mut bands, mut points) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
    let summary = read_files(std::slice::from_ref(&args.file), &format, drop, |update| {
        let is_chosen = |band: &str| args.band.as_ref().is_none_or(|chosen| chosen == band);
        for observation in update
            .observations
            .iter()
            .filter(|each| is_chosen(each.band()))
        {
            bands.insert(observation.band().to_owned());
            points.push((observation.time, observation.value));
        }
        ids.insert(update.object_id);
        Ok(())
    })?;
    summary.finish()?;
    let file = args.file.display();
    ensure!(
        ids.len() <= 1,
        "{file} holds {} objects, and `sse` takes one series",
        ids.len()
    );
    ensure!(
        !points.is_empty(),
        "{file} has no observation{}",
        if args.band.is_some() {
            " in that band"
        } else {
            ""
        }
    );
    if bands.len() > 1 {
        tracing::warn!(
            ?bands,
            "the bands are taken as one series: --band chooses one"
        );
    }
    Ok(TimeSeries::new(points)?)
}

fn write(path: Option<&Path>, content: impl FnOnce() -> String) -> anyhow::Result<()> {
    path.map_or(Ok(()), |path| {
        fs::write(path, content()).with_context(|| format!("cannot write {}", path.display()))
    })
}

fn table_of_vectors(embedding: &Cloud) -> String {
    let row = |vector: &[f64]| {
        vector
            .iter()
            .map(f64::to_string)
            .collect::<Vec<_>>()
            .join(",")
            + "\n"
    };
    embedding.points().map(row).collect()
}
