//! `deploy/compose.yaml`, with each container's command and settings run as a plain process.
//!
//! Only addresses and folders are changed. Grafana is not run: its queries are put to Prometheus.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use serde_json::Value;

use crate::prometheus::{Prometheus, dashboard_queries, read};
use crate::support::folder::Folder;
use crate::support::instance::{Instance, Process};
use crate::support::{Finish, loopwatch, repository, wait_until};

fn services() -> Value {
    let mut stack: Value = serde_saphyr::from_str(&read("deploy/compose.yaml")).unwrap();
    stack["services"].take()
}

fn text(value: &Value) -> String {
    value.as_str().map_or(value.to_string(), str::to_owned)
}

fn environment(service: &Value) -> impl Iterator<Item = (String, String)> {
    let variables = service["environment"].as_object().into_iter().flatten();
    variables.map(|(name, value)| (name.clone(), text(value)))
}

#[test]
fn its_kafka_is_the_tested_one_and_its_parts_find_each_other() {
    let services = services();
    let image = text(&services["kafka"]["image"]);
    let version = image.strip_prefix("apache/kafka:").unwrap();
    assert!(read("tests/stream/broker/pom.xml").contains(&format!("<version>{version}</version>")));

    let address = |name: &str| {
        let published = text(&services[name]["ports"][0]);
        format!("{name}:{}", published.rsplit(':').next().unwrap())
    };
    assert!(read("deploy/prometheus/prometheus.yml").contains(&address("loopwatch")));
    let source = read("deploy/grafana/provisioning/datasources/prometheus.yaml");
    assert!(source.contains(&format!("http://{}", address("prometheus"))));

    let volumes =
        ["prometheus", "grafana"].map(|name| services[name]["volumes"].as_array().unwrap());
    let volumes: Vec<_> = volumes.into_iter().flatten().map(text).collect();
    let mounts = volumes
        .iter()
        .filter_map(|volume| volume.strip_prefix("./")?.split_once(':'));
    let on_host = |path: &str| {
        mounts.clone().find_map(|(folder, inside)| {
            let rest = path.strip_prefix(inside.trim_end_matches(":ro"))?;
            Some(repository(&format!("deploy/{folder}{rest}")))
        })
    };
    for path in [
        "/etc/prometheus/prometheus.yml",
        "/etc/grafana/provisioning/dashboards/loopwatch.yaml",
        &text(&services["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]),
    ] {
        assert!(on_host(path).is_some_and(|file| file.exists()), "{path}");
    }
}

#[test]
#[ignore = "needs Kafka and Prometheus"]
fn as_plain_processes_it_fills_the_page_and_both_dashboards() {
    let (services, folder) = (services(), Folder::new());
    let listeners =
        [19092, 9092, 9093].map(|port| (port, TcpListener::bind("127.0.0.1:0").unwrap()));
    let ports = listeners.map(|(port, listener)| (port, listener.local_addr().unwrap()));
    let on_loopback = |mut text: String| {
        for (port, address) in ports {
            for host in ["kafka", "localhost"] {
                text = text.replace(&format!("{host}:{port}"), &address.to_string());
            }
            text = text.replace(&format!("//:{port}"), &format!("//{address}"));
        }
        text
    };

    // The image makes each KAFKA_* variable a property in this way.
    let properties = environment(&services["kafka"]).map(|(name, value)| {
        let key = name["KAFKA_".len()..].to_lowercase().replace('_', ".");
        format!("{key}={}\n", on_loopback(value))
    });
    folder.write("compose.properties", properties.collect::<String>());
    let mut kafka = Command::new(repository("tests/kafka"));
    kafka.env("BROKER_DIR", folder.path("broker"));
    kafka.env("BROKER_OWNER", std::process::id().to_string());
    kafka.env("BROKER_PROPERTIES", folder.path("compose.properties"));
    kafka.arg("start").finish().success();

    let container = |name: &str| {
        let (image, mut command) = (read("deploy/Dockerfile"), loopwatch());
        let from_image = image.lines().filter_map(|line| line.strip_prefix("ENV "));
        command.envs(
            from_image
                .flat_map(|line| line.split(' '))
                .filter_map(|pair| pair.split_once('=')),
        );
        let words = services[name]["command"].as_array().unwrap();
        command.args(words.iter().map(text).map(on_loopback));
        command.envs(environment(&services[name]));
        command
    };
    let service = Instance::start(&mut container("loopwatch"));
    let prometheus = Prometheus::scrape(&service);
    let survey = Process(container("survey").spawn().unwrap());

    wait_until("an alert on the page", || {
        service.get("/").1.contains("thumbnail.svg")
    });
    for query in dashboard_queries() {
        prometheus.wait_for_data(&query);
    }

    // A restarted simulation goes on where it ended. Repeats would leave the dashboards idle.
    drop(survey);
    let mut restarted = container("survey");
    restarted.stderr(fs::File::create(folder.path("survey.log")).unwrap());
    let _survey = Process(restarted.spawn().unwrap());
    let before = service.metric("loopwatch_state_observations");
    wait_until("new observations", || {
        service.metric("loopwatch_state_observations") > before + 500.0
    });
    let log = fs::read_to_string(folder.path("survey.log")).unwrap();
    let mut events = log
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    assert!(
        events.any(|event| event["already_sent"].as_f64() >= Some(before)),
        "{log}"
    );
    service.stop();
}
