//! `loopwatch demo`: the service on librdkafka's broker, in this process, fed by a simulated survey.

use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use anyhow::Context;
use rdkafka::ClientConfig;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord};

use super::live_survey::{LiveSurvey, TICK};
use super::output::Output;
use super::records::ResultRecord;
use super::{Globals, run, signals};
use crate::config::{Config, Flags};
use crate::monitor::Monitor;
use crate::web::HttpSettings;

const SURVEY_TOPIC: &str = "survey";

/// The broker cannot make topics on request. It keeps at most 5 MiB of each partition.
const TOPICS: [(&str, i32); 7] = [
    (SURVEY_TOPIC, 1),
    ("loopwatch.observations", 2),
    ("loopwatch.state", 2),
    ("loopwatch.scores", 2),
    ("loopwatch.alerts", 1),
    ("loopwatch.rejected", 1),
    ("loopwatch.checkpoints", 1),
];

/// How many objects the service keeps for each one that is still observed.
const KEPT_PER_SOURCE: u64 = 10;

/// Run the whole service on a built-in broker, fed by a simulated survey
///
/// It needs nothing else, keeps nothing, and runs until it is stopped. An object's id tells what it
/// truly is, so each alert can be judged at a glance.
#[derive(clap::Args)]
pub(super) struct DemoArgs {
    /// Where to serve the page and the metrics [default: 127.0.0.1:9464, or else a free port]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,

    /// How many objects are observed at a time
    #[arg(long, value_name = "N", default_value_t = 100)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=2000))]
    objects: u16,

    /// How many nights pass in a second
    #[arg(long, value_name = "NIGHTS", default_value_t = 4.0)]
    speed: f64,

    /// Decides the sky, the weather and the noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

pub(super) fn run(args: DemoArgs, globals: &Globals) -> anyhow::Result<()> {
    let survey = LiveSurvey::new(args.seed, args.objects.into(), args.speed)?;
    let flags = Flags::default().value("--listen", "http.listen", args.listen.as_ref());
    let given = globals.load(flags)?;
    let stop = signals::stop_flag()?;

    let broker = MockCluster::new(1).context("cannot start the built-in broker")?;
    for (topic, partitions) in TOPICS {
        broker.create_topic(topic, partitions, 1)?;
    }
    let producer = ClientConfig::new()
        .set("bootstrap.servers", broker.bootstrap_servers())
        .set("enable.idempotence", "true")
        .create()?;
    let config = settings(given, broker.bootstrap_servers(), &args);
    tracing::info!(
        objects = args.objects,
        nights_a_second = args.speed,
        "simulating a survey; alerts follow in a few seconds, and Ctrl-C stops"
    );

    let monitor = Arc::new(Monitor::default());
    let then_stop = |result: anyhow::Result<()>| {
        stop.store(true, Ordering::SeqCst);
        result
    };
    thread::scope(|scope| {
        let feeder = scope.spawn(|| then_stop(feed(&producer, &survey, &stop)));
        let printer = scope.spawn(|| then_stop(print_alerts(&monitor, globals.output(), &stop)));
        let served = then_stop(run::serve(&config, &monitor, &stop));
        [feeder, printer]
            .into_iter()
            .fold(served, |result, thread| {
                result.and(thread.join().expect("neither thread panics"))
            })
    })
}

/// Whatever cluster the user's settings name, the demo must not write to it.
fn settings(given: Config, broker: String, args: &DemoArgs) -> Config {
    let mut config = Config {
        window: given.window,
        analysis: given.analysis,
        known: given.known,
        http: given.http,
        ..Config::default()
    };
    config.kafka.brokers = Some(broker);
    config.source.topics = vec![SURVEY_TOPIC.to_owned()];
    config.stream.max_objects = Some(KEPT_PER_SOURCE * u64::from(args.objects));
    let is_usual = args.listen.is_none() && config.http == HttpSettings::default();
    if is_usual && TcpListener::bind(&config.http.listen).is_err() {
        "127.0.0.1:0".clone_into(&mut config.http.listen);
    }
    config
}

/// Sends each night's observations unkeyed, as surveys do.
fn feed(producer: &BaseProducer, survey: &LiveSurvey, stop: &AtomicBool) -> anyhow::Result<()> {
    let send = |message: &[u8]| {
        let mut record = BaseRecord::<(), _>::to(SURVEY_TOPIC).payload(message);
        while let Err((error, unsent)) = producer.send(record) {
            if error != KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull) {
                return Err(error).context("cannot send to the built-in broker");
            }
            producer.poll(TICK);
            record = unsent;
        }
        Ok(())
    };
    survey.feed(0, stop, send, |time| producer.poll(time))
}

/// Prints the alerts as the service reads them back from their topic.
fn print_alerts(monitor: &Monitor, mut output: Output, stop: &AtomicBool) -> anyhow::Result<()> {
    let mut printed = 0;
    while !stop.load(Ordering::SeqCst) {
        for alert in monitor.alerts.after(printed) {
            if output.is_table() {
                output.write(&ResultRecord(alert.record.clone()))?;
            } else {
                output.line(&alert.text)?;
            }
            printed = alert.sequence;
        }
        output.flush()?;
        thread::sleep(TICK);
    }
    Ok(())
}
