//! The metrics, the rules and the dashboards, by Prometheus's and Grafana's own judgement.

use std::process::Command;

use crate::prometheus::{DASHBOARDS, Prometheus, dashboard_queries, read};
use crate::support::folder::Folder;
use crate::support::{Finish, repository, wait_until};
use crate::{HOSTILE, Service, node};

fn promtool(arguments: &str) -> Command {
    let mut command = Command::new("promtool");
    command
        .current_dir(repository("deploy/prometheus"))
        .args(arguments.split(' '));
    command
}

#[test]
#[ignore = "needs Prometheus"]
fn prometheus_scrapes_the_service_and_every_dashboard_query_has_data() {
    let service = Service::start();
    let prometheus = Prometheus::scrape(&service.instance);
    service.publisher(10).finish().success();

    assert!(dashboard_queries().len() > 30);
    for query in dashboard_queries() {
        prometheus.wait_for_data(&query);
    }
    wait_until("the hostile id, as one label", || {
        prometheus
            .ask("loopwatch_candidate_score")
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
