//! The JSON API.

use serde_json::{Value, json};

use crate::Service;
use crate::support::{Finish, wait_until};

#[test]
fn lists_are_paged_sorted_and_searched_and_an_object_comes_whole() {
    let service = Service::start();
    let api = |path: &str| service.instance.json(&format!("/api/v1/{path}"));
    assert_eq!(api("alerts"), json!({"alerts": [], "next_cursor": null}));
    let sent = service.publisher(20).finish().records()[0]["messages"]
        .as_u64()
        .unwrap();
    service
        .instance
        .wait_for_metric("loopwatch_state_observations", sent as usize);
    let alerts = service.instance.metric("loopwatch_alerts_total") as usize;
    wait_until("the alerts", || {
        api("alerts")["alerts"].as_array().unwrap().len() >= alerts.max(4)
    });

    let pages = |list: &str, query: &str| {
        let (mut rows, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(rest) = cursor {
            let page = api(&format!("{list}?limit=3&{query}{rest}"));
            rows.extend(page[list].as_array().unwrap().clone());
            cursor = page["next_cursor"]
                .as_str()
                .map(|next| format!("&cursor={next}"));
        }
        rows
    };
    assert_eq!(Value::from(pages("alerts", "")), api("alerts")["alerts"]);
    assert_eq!(
        pages("alerts", "event=no_longer_periodic"),
        [] as [Value; 0]
    );
    for sort in [
        "object_id",
        "time",
        "observations",
        "score",
        "period_days",
        "false_alarm_probability",
    ] {
        let rising = pages("objects", &format!("sort={sort}&order=asc"));
        assert_eq!(rising.len(), 20);
        assert!(
            rising
                .iter()
                .map(|row| (
                    row[sort].is_null(),
                    row[sort].as_f64(),
                    row["object_id"].as_str()
                ))
                .is_sorted()
        );
        let mut falling = pages("objects", &format!("sort={sort}&order=desc"));
        falling.retain(|row| !row[sort].is_null());
        assert!(falling.iter().rev().eq(&rising[..falling.len()]));
    }
    assert_eq!(api("objects?q=AGN")["total"], 6);
    assert_eq!(
        api("objects?status=periodic")["total"],
        api("status")["periodic"]
    );

    let star = api("objects/pulsator-0008");
    assert_eq!(
        star["observations"],
        star["light_curve"].as_array().unwrap().len()
    );
    let evidence = api("objects/pulsator-0008/evidence");
    assert_eq!(evidence["score"]["period_days"], star["period_days"]);
    service.folder.write(
        "back.csv",
        service
            .instance
            .get("/api/v1/objects/pulsator-0008/light-curve.csv")
            .1,
    );
    let again = service
        .folder
        .command("replay back.csv --emit final")
        .finish()
        .records()
        .pop()
        .unwrap();
    assert_eq!(again["period_days"], star["period_days"]);
    assert_eq!(api("objects/_?id=pulsator-0008"), star);
}

#[test]
fn a_wrong_request_is_told_why_and_nothing_can_be_changed() {
    let service = Service::start();
    for (path, status, phrase) in [
        ("/api/v1/objects?limit=0", 400, "limit must be"),
        ("/api/v1/objects?sort=colour", 400, "period_days"),
        ("/api/v1/objects?cursor=x", 400, "next_cursor"),
        ("/api/v1/alerts?novelty=old", 400, "new_variable"),
        ("/api/v1/alerts?min_amplitude=nan", 400, "finite"),
        (
            "/api/v1/targets.csv?max_period_days=x",
            400,
            "max_period_days",
        ),
        ("/api/v1/objects/a/thumbnail.svg?period=0", 400, "positive"),
        ("/api/v1/objects/%ff", 400, "UTF-8"),
        ("/api/v1/objects/none", 404, "no object"),
        ("/api/v2", 404, "\"error\""),
        ("/objects/none?period=nan", 400, "positive"),
        ("/objects?status=%3Cb%3E", 400, "&lt;b&gt;"),
        ("/healthz", 200, "ok"),
    ] {
        let (found, body) = service.instance.get(path);
        assert!(
            found == status && body.contains(phrase),
            "{path}: {found} {body}"
        );
    }
    let agent = ureq::Agent::config_builder()
        .proxy(None)
        .build()
        .new_agent();
    let answer = agent
        .delete(format!("{}/api/v1/objects/a", service.instance.url))
        .call();
    assert!(matches!(answer, Err(ureq::Error::StatusCode(405))));
}
