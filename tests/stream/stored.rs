//! What releases have stored. A fixture is never written again: a new version adds its own.

use loopwatch::engine::{AnalysisSettings, Engine, Status};
use loopwatch::series::{
    DetectionHistory, Observation, Position, TimeFrame, Unit, Update, WindowSettings,
};
use loopwatch::stream::stored::{
    BackupReader, BackupRecord, FormatError, StateRecord, UpdateRecord,
};

const STATE_1: &[u8] = include_bytes!("fixtures/state-1.bin");
const UPDATE_1: &[u8] = include_bytes!("fixtures/update-1.bin");
const UPDATE_2: &[u8] = include_bytes!("fixtures/update-2.bin");
const EXPORT_1: &[u8] = include_bytes!("fixtures/export-1.bin");
const KEY: Option<&[u8]> = Some(b"star");

/// The fixtures' star is seen nightly, and has a period of 5.3 days.
fn observation(night: u32) -> Observation {
    let time = 60_000.0 + f64::from(night) + f64::from(night * night % 7) / 50.0;
    let flux = (1000.0 * (std::f64::consts::TAU * time / 5.3).sin()).round();
    let mut point = Observation::new(time, "g", flux, Some(64.0));
    (point.unit, point.field, point.reference_flux) = (Unit::DifferenceFlux, 7, Some(8192.0));
    point
}

fn update(nights: std::ops::Range<u32>) -> Update {
    let mut update = Update::new("star", nights.map(observation).collect());
    update.position = Some(Position {
        ra: 10.5,
        dec: -20.25,
    });
    update
}

#[test]
fn state_of_version_1_opens_whole_and_goes_on() {
    let StateRecord {
        partition_count,
        mut entry,
    } = StateRecord::decode(KEY, STATE_1).unwrap();
    assert_eq!((partition_count, entry.updated_at), (6, 1_700_000_000));
    assert_eq!(
        entry.object.window().observations().collect::<Vec<_>>(),
        update(0..60).observations
    );
    assert_eq!(entry.object.position(), update(0..0).position);

    let mut engine = Engine::new(WindowSettings::default(), AnalysisSettings::default()).unwrap();
    let stored = engine.last_score("star", &entry.object);
    assert!(stored.time_lattice.score.unwrap() > 0.3 && stored.phase_lattice.score.unwrap() > 0.3);
    let outcome = engine.update(&mut entry.object, &update(60..61));
    assert_eq!(outcome.alert, None);
    for score in [stored, outcome.score.unwrap()] {
        assert_eq!(score.status, Status::Periodic);
        assert!((score.ephemeris.period_days.unwrap() - 5.3).abs() < 0.01);
    }
}

#[test]
fn an_update_of_version_1_opens_whole() {
    let mut update = update(60..62);
    update.muted = true;
    let expected = UpdateRecord {
        partition_count: 6,
        sent_at_ms: Some(1_700_000_000_000),
        update,
    };
    assert_eq!(UpdateRecord::decode(KEY, UPDATE_1), Ok(expected));
}

#[test]
fn an_update_of_version_2_opens_whole_and_so_does_each_part_of_a_long_one() {
    let mut expected = UpdateRecord::decode(KEY, UPDATE_1).unwrap();
    expected.update.time_frame = TimeFrame::Topocentric;
    expected.update.history = Some(DetectionHistory {
        first_detection: 60_010.25,
        earlier_non_detections: 25,
    });
    assert_eq!(UpdateRecord::decode(KEY, UPDATE_2).as_ref(), Ok(&expected));
    assert_eq!(expected.encode(), [UPDATE_2]);

    expected.update.observations = update(0..30_000).observations;
    let parts = expected.encode();
    assert_eq!(parts.len(), 2);
    for part in parts {
        let part = UpdateRecord::decode(KEY, &part).unwrap().update;
        assert_eq!(part.time_frame, TimeFrame::Topocentric);
        assert_eq!(part.history, expected.update.history);
    }
}

#[test]
fn an_export_of_version_1_opens_whole() {
    let mut reader = BackupReader::new(EXPORT_1).unwrap();
    let items: Vec<_> = std::iter::from_fn(|| reader.next_record().unwrap()).collect();
    let state = BackupRecord::State(StateRecord::decode(KEY, STATE_1).unwrap());
    assert_eq!(
        items,
        [
            state,
            BackupRecord::Update(UpdateRecord::decode(KEY, UPDATE_1).unwrap())
        ]
    );
}

#[test]
fn a_record_that_is_cut_short_is_damaged_and_a_later_one_is_newer() {
    for length in 0..STATE_1.len() {
        assert!(matches!(
            StateRecord::decode(KEY, &STATE_1[..length]),
            Err(FormatError::Damaged(_))
        ));
    }
    let newer = [&[UPDATE_1[0], 200], &UPDATE_1[2..]].concat();
    assert_eq!(
        UpdateRecord::decode(KEY, &newer),
        Err(FormatError::Newer(200))
    );
}

#[test]
fn a_checkpoint_of_version_2_opens() {
    use loopwatch::stream::stored::CheckpointRecord;
    let stored = include_bytes!("fixtures/checkpoint-2.bin");
    assert_eq!(
        CheckpointRecord::decode(stored),
        Ok(CheckpointRecord(20_260_103))
    );
    assert_eq!(CheckpointRecord(20_260_103).encode(), stored);
    assert!(CheckpointRecord::decode(&stored[..9]).is_err());
}
