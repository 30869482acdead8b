//! The filters of the alerts, their order, and the target list.

use std::collections::{HashMap, HashSet};

use loopwatch::formats::plain_json;
use loopwatch::simulate::{Kind, Survey};
use serde_json::Value;

use crate::Service;
use crate::support::{Finish, wait_until};

#[test]
fn alerts_are_filtered_and_ordered_and_their_targets_peak_when_listed() {
    let kinds = [
        Kind::NewPulsator,
        Kind::Pulsator,
        Kind::Binary,
        Kind::ActiveNucleus,
    ];
    let mut survey = Survey::of_kinds(3, kinds);
    // The last pulsator is found after the onset, so that the two orders differ.
    let mut updates: Vec<_> = (0..170).flat_map(|_| survey.next_night()).collect();
    updates.sort_by_key(|update| update.object_id == "pulsator-0002");
    let service = Service::start();
    for part in updates
        .chunk_by(|a, b| (a.object_id == "pulsator-0002") == (b.object_id == "pulsator-0002"))
    {
        let before = service.instance.json("/api/v1/alerts")["alerts"]
            .as_array()
            .unwrap()
            .len();
        service
            .publisher_of(part.iter().map(plain_json))
            .finish()
            .success();
        wait_until("the alerts", || {
            let alerts = service.instance.json("/api/v1/alerts");
            alerts["alerts"].as_array().unwrap().len() > before.max(1)
        });
    }
    service
        .instance
        .wait_for_metric("loopwatch_state_observations", updates.len());

    let alerts = |query: &str| service.instance.json(&format!("/api/v1/alerts?{query}"));
    let ids = |query: &str| -> Vec<String> {
        let rows = alerts(query)["alerts"].as_array().unwrap().clone();
        rows.iter()
            .map(|alert| alert["object_id"].as_str().unwrap().to_owned())
            .collect()
    };
    let all = ["pulsator-0002", "new-pulsator-0001", "binary-0003"];
    assert_eq!(
        ids("").iter().map(String::as_str).collect::<HashSet<_>>(),
        all.into()
    );
    assert_eq!(ids("")[0], all[0]);
    assert_eq!(ids("novelty=&known=&event=&sort=&min_amplitude="), ids(""));
    assert_eq!(ids("sort=novelty"), [all[1], all[0], all[2]]);
    let cursor = alerts("sort=novelty&limit=1")["next_cursor"].take();
    assert_eq!(
        ids(&format!("sort=novelty&cursor={}", cursor.as_str().unwrap())),
        [all[0], all[2]]
    );
    assert_eq!(ids("novelty=onset,new_variable"), [all[1]]);
    assert_eq!(ids("novelty=unknown"), [all[0], all[2]]);
    assert!(ids("known=true").is_empty());
    let newest = alerts("")["alerts"][0].take();
    for field in ["period_days", "amplitude"] {
        let bound = &newest[field];
        assert_eq!(
            ids(&format!("min_{field}={bound}&max_{field}={bound}")),
            [all[0]]
        );
    }
    let page = service.instance.get("/").1;
    assert!(page.find(all[1]) < page.find(&format!("/{}", all[0])));
    let page = service.instance.get("/objects/new-pulsator-0001").1;
    assert!(page.contains("was not periodic then"));

    let targets = |query: &str| -> Vec<HashMap<String, String>> {
        let table = service
            .instance
            .get(&format!("/api/v1/targets.csv?{query}"))
            .1;
        let mut rows = table.lines().map(|line| {
            line.split(',')
                .map(|cell| cell.trim_matches('"').to_owned())
                .collect::<Vec<_>>()
        });
        let titles = rows.next().unwrap();
        let rows = rows.inspect(|cells| assert_eq!(cells.len(), titles.len()));
        rows.map(|cells| titles.iter().cloned().zip(cells).collect())
            .collect()
    };
    assert_eq!(targets("limit=1").len(), 3);
    let [target] = &targets("novelty=onset&after=60170")[..] else {
        panic!("one object has an onset");
    };
    let number = |title: &str| target[title].parse::<f64>().unwrap();
    let truth = survey.sources().next().unwrap();
    let period = truth.period_days().unwrap();
    assert_eq!(
        (number("ra"), number("dec")),
        (truth.position.ra, truth.position.dec)
    );
    assert!((60_170.0..60_170.0 + period).contains(&number("next_maximum_1")));
    assert!((number("next_maximum_3") - number("next_maximum_1") - 2.0 * period).abs() < 1e-3);
    assert!(target["next_maximum_1_utc"].starts_with("2023-08-14T"));
    // The values are magnitudes, so maximum light is the lowest of them.
    let own = updates.iter().filter(|update| update.object_id == truth.id);
    let points = own.map(|update| &update.observations[0]);
    let brightest = points
        .filter(|point| point.band() == "g")
        .min_by(|a, b| a.value.total_cmp(&b.value));
    let cycles = (number("next_maximum_1") - brightest.unwrap().time) / period;
    // The star rises fast and fades slowly, so its brightest sample tends to follow the maximum.
    // Counted from minimum light, this would be about 0.3.
    let phase = cycles.round() - cycles;
    assert!((-0.05..0.15).contains(&phase), "{phase}");
    let upcoming: Value = targets("")[0]["next_maximum_1"].parse().unwrap();
    assert!(upcoming.as_f64() > Some(61_000.0));
}
