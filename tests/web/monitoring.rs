//! The metrics, the rules and the dashboards, by Prometheus's and Grafana's own judgement.

use std::fs;
use std::net::TcpListener;
use std::process::{Command, Stdio};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::support::folder::Folder;
use crate::support::instance::{Process, get};
use crate::support::{Finish, repository, wait_until};
use crate::{HOSTILE, Service, node};

const DASHBOARDS: [&str; 2] = [
    "deploy/grafana/dashboards/operations.json",
    "deploy/grafana/dashboards/science.json",
];

fn read(path: &str) -> String {
    fs::read_to_string(repository(path)).unwrap()
}

fn promtool(arguments: &str) -> Command {
    let mut command = Command::new("promtool");
    command
        .current_dir(repository("deploy/prometheus"))
        .args(arguments.split(' '));
    command
}

/// Every query of the dashboards, with its variables filled in.
fn queries() -> Vec<String> {
    let dashboards = DASHBOARDS.map(|path| serde_json::from_str::<Value>(&read(path)).unwrap());
    let panels = dashboards
        .iter()
        .flat_map(|dashboard| dashboard["panels"].as_array().unwrap());
    let targets = panels.flat_map(|panel| panel["targets"].as_array().unwrap());
    let fill = |target: &Value| {
        let query = target["expr"]
            .as_str()
            .unwrap()
            .replace("$job", "loopwatch");
        ["$__rate_interval", "$__interval", "$__range"]
            .iter()
            .fold(query, |query, span| query.replace(span, "5m"))
    };
    targets.map(fill).collect()
}

#[test]
#[ignore = "needs Prometheus"]
fn prometheus_scrapes_the_service_and_every_dashboard_query_has_data() {
    let service = Service::start();
    let target = service.instance.url.trim_start_matches("http://");
    let config = read("deploy/prometheus/prometheus.yml")
        .replace("loopwatch:9464", target)
        .replace("15s", "1s");
    service
        .folder
        .write("prometheus.yml", config)
        .write("rules.yml", read("deploy/prometheus/rules.yml"));
    let address = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let mut command = Command::new("prometheus");
    command
        .current_dir(service.folder.path(""))
        .stderr(Stdio::null());
    command.args([
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        &format!("--web.listen-address={address}"),
    ]);
    let _prometheus = Process(command.spawn().unwrap());
    let ask = |query: &str| -> Vec<Value> {
        let query = utf8_percent_encode(query, NON_ALPHANUMERIC);
        let (_, body) =
            get(&format!("http://{address}/api/v1/query?query={query}")).unwrap_or_default();
        let answer: Value = serde_json::from_str(&body).unwrap_or_default();
        assert_ne!(answer["errorType"], "bad_data", "{query}: {answer}");
        answer["data"]["result"]
            .as_array()
            .cloned()
            .unwrap_or_default()
    };
    wait_until("the first scrape", || !ask("loopwatch_ready").is_empty());
    service.publisher(10).finish().success();

    assert!(queries().len() > 30);
    for query in queries() {
        wait_until(&query, || {
            ask(&query).iter().any(|series| series["value"][1] != "NaN")
        });
    }
    wait_until("the hostile id, as one label", || {
        ask("loopwatch_candidate_score")
            .iter()
            .any(|series| series["metric"]["object_id"] == HOSTILE)
    });
    let metrics = service.instance.get("/metrics").1;
    promtool("check metrics")
        .finish_with_input(metrics.as_bytes())
        .success();

    let names: Vec<_> = metrics
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE loopwatch_")?.split(' ').next())
        .collect();
    for name in &names {
        assert!(
            read("docs/monitoring.md").contains(&format!("`{name}`")),
            "the manual lacks {name}"
        );
    }
    for used in read("deploy/prometheus/rules.yml")
        .split("loopwatch_")
        .skip(1)
    {
        let name = used
            .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
            .next()
            .unwrap();
        assert!(
            names.contains(&name),
            "a rule uses {name}, which is no metric"
        );
    }
}

#[test]
#[ignore = "needs Prometheus"]
fn the_rules_pass_their_tests_and_each_has_a_runbook_entry() {
    promtool("check config prometheus.yml").finish().success();
    promtool("test rules rules.test.yml").finish().success();
    let rules = read("deploy/prometheus/rules.yml");
    let names: Vec<_> = rules
        .lines()
        .filter_map(|line| line.trim().strip_prefix("- alert: "))
        .collect();
    assert!(names.len() > 5);
    for name in names {
        assert!(
            read("docs/monitoring.md").contains(&format!("### {name}\n")),
            "{name}"
        );
        assert!(
            read("deploy/prometheus/rules.test.yml").contains(name),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs Node"]
fn the_dashboards_fit_grafanas_schema_and_a_broken_one_does_not() {
    node("dashboards.js")
        .args(DASHBOARDS.map(repository))
        .finish()
        .success();
    let folder = Folder::new();
    folder.write(
        "broken.json",
        read(DASHBOARDS[1])
            .replace("gridPos", "gridPlace")
            .replace("\"vertical\"", "\"upright\""),
    );
    node("dashboards.js")
        .arg(folder.path("broken.json"))
        .finish()
        .failure(1, &["gridPlace", "upright"]);
}
