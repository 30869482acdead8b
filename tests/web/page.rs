//! The page in headless Chromium.

use crate::support::Finish;
use crate::{HOSTILE, Service, node};

#[test]
#[ignore = "needs Node and Chromium"]
fn a_live_alert_leads_to_its_plots_and_a_hostile_id_stays_text() {
    let service = Service::start();
    let publisher = service.publisher(3);
    let mut browser = node("browser.js");
    browser
        .args([&service.instance.url, HOSTILE])
        .arg(publisher.get_program())
        .args(publisher.get_args());
    browser.finish().success();
}
