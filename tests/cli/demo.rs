use std::io::ErrorKind;
use std::net::TcpListener;

use crate::files::Folder;
use crate::support::instance::Instance;
use crate::support::wait_for;

#[test]
fn the_demo_alerts_serves_and_stops_without_touching_the_configured_cluster() {
    let cluster = TcpListener::bind("127.0.0.1:0").unwrap();
    cluster.set_nonblocking(true).unwrap();
    let folder = Folder::new();
    folder.write("known.txt", "pulsator-0001\n");
    let mut command = folder.command("demo --objects 10 --set known.files=known.txt");
    for variable in ["LOOPWATCH_KAFKA_BROKERS", "LOOPWATCH_SOURCE_KAFKA_BROKERS"] {
        command.env(variable, cluster.local_addr().unwrap().to_string());
    }
    let demo = Instance::start(&mut command);

    let alerts = wait_for("the first pulsator's alert", || {
        Some(demo.printed()).filter(|alerts| {
            alerts
                .iter()
                .any(|alert| alert["object_id"] == "pulsator-0001")
        })
    });
    for alert in alerts {
        let id = alert["object_id"].as_str().unwrap();
        assert!(id.contains("pulsator") || id.contains("binary"), "{alert}");
        assert_eq!(alert["known"], id == "pulsator-0001");
        assert_eq!(alert["event"], "became_periodic");
    }
    assert!(demo.metric("loopwatch_alerts_total") >= 1.0);
    assert_eq!(
        demo.json("/api/v1/objects/pulsator-0001")["status"],
        "periodic"
    );
    demo.stop();
    assert_eq!(cluster.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}
