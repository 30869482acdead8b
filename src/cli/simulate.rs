//! `loopwatch simulate`: sample light curves, in a file or as a live stream.

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::cluster::failure;
use super::live_survey::LiveSurvey;
use super::{Globals, signals};
use crate::config::{Config, Flags};
use crate::series::Update;
use crate::simulate::Survey;
use crate::stream::Publisher;

const TITLES: &str =
    "object_id,mjd,band,mag,magerr,ra,dec,time_frame,variable_since,earlier_non_detections";

/// Write sample light curves to a CSV file, or send them to a Kafka topic without end
///
/// An object's id tells what it truly is. The same seed always gives the same observations.
#[derive(clap::Args)]
pub(super) struct SimulateArgs {
    /// The file to write [default: standard output]
    #[arg(conflicts_with = "topic")]
    file: Option<PathBuf>,

    /// How many objects are observed; every 11 have all the kinds
    #[arg(long, value_name = "N", default_value_t = 11)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    objects: u32,

    /// For how many nights
    #[arg(
        long,
        value_name = "N",
        default_value_t = 200,
        conflicts_with = "topic"
    )]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=36_500))]
    nights: u32,

    /// Decides the sky, the weather and the noise
    // The manual's examples use the default, in which no period is near an alias.
    #[arg(long, value_name = "N", default_value_t = 4)]
    seed: u64,

    /// Send to this topic until stopped. A topic that has messages is continued where it ends
    #[arg(long, help_heading = "Live stream")]
    topic: Option<String>,

    /// The Kafka cluster; several brokers with commas between
    #[arg(
        long,
        value_name = "HOST:PORT",
        requires = "topic",
        help_heading = "Live stream"
    )]
    brokers: Option<String>,

    /// How many nights pass in a second [default: 1]
    #[arg(
        long,
        value_name = "NIGHTS",
        requires = "topic",
        help_heading = "Live stream"
    )]
    speed: Option<f64>,
}

pub(super) fn run(args: SimulateArgs, globals: &Globals) -> anyhow::Result<()> {
    let flags = Flags::default().value("--brokers", "kafka.brokers", args.brokers.as_ref());
    let config = globals.load(flags)?;
    if let Some(topic) = &args.topic {
        return send_live(&args, topic, &config);
    }
    let mut survey = Survey::with_new_variables(args.seed, args.objects as usize);
    let updates = (0..args.nights).flat_map(|_| survey.next_night());
    let mut lines = std::iter::once(TITLES.to_owned()).chain(updates.map(|update| row(&update)));
    match args.file.filter(|path| path != Path::new("-")) {
        Some(path) => {
            write_file(&path, lines).with_context(|| format!("cannot write {}", path.display()))
        }
        None => {
            let mut output = globals.output();
            lines.try_for_each(|line| output.line(&line))?;
            output.flush()
        }
    }
}

fn write_file(path: &Path, mut lines: impl Iterator<Item = String>) -> anyhow::Result<()> {
    // The other commands read the path that they are given, so this one may be real data.
    if path.is_file() {
        let mut start = Vec::new();
        let mut file = File::open(path)?.take(TITLES.len() as u64);
        file.read_to_end(&mut start)?;
        ensure!(
            start.is_empty() || start == TITLES.as_bytes(),
            "it holds something else than a simulation: delete it, or choose another name"
        );
    }
    let mut file = BufWriter::new(File::create(path)?);
    lines.try_for_each(|line| writeln!(file, "{line}"))?;
    Ok(file.flush()?)
}

/// A simulated update has one observation.
fn row(update: &Update) -> String {
    let point = &update.observations[0];
    let cell = |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
    let (position, history) = (update.position, update.history);
    let cells = [
        update.object_id.clone(),
        point.time.to_string(),
        point.band().to_owned(),
        point.value.to_string(),
        cell(point.error),
        cell(position.map(|position| position.ra)),
        cell(position.map(|position| position.dec)),
        "topocentric".to_owned(),
        cell(history.map(|history| history.first_detection)),
        cell(history.map(|history| history.earlier_non_detections.into())),
    ];
    cells.join(",")
}

fn send_live(args: &SimulateArgs, topic: &str, config: &Config) -> anyhow::Result<()> {
    let survey = LiveSurvey::new(args.seed, args.objects as usize, args.speed.unwrap_or(1.0))?;
    // One partition keeps the nights in order.
    let publisher = Publisher::open(&config.kafka, topic, 1).map_err(failure)?;
    let already_sent = publisher.messages_in_topic().map_err(failure)?;
    let stop = signals::stop_flag()?;
    tracing::info!(topic, already_sent, "simulating a survey; Ctrl-C stops");
    let send = |message: &[u8]| Ok(publisher.send(None, message, false)?);
    survey.feed(already_sent, &stop, send, std::thread::sleep)?;
    Ok(publisher.flush()?)
}
