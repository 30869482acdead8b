//! Both stores against a plain map, through the changelog that the writes make.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::changelog::{Blocks, Head};
use super::*;
use crate::engine::{Object, Status};
use crate::series::{Observation, Update, WindowSettings};

const NOW: u32 = 1000;

/// A store, with the changelog of what was committed to it and the objects that it should hold.
struct Model {
    store: Arc<dyn PartitionStore>,
    engine: crate::engine::Engine,
    log: Vec<ChangelogRecord>,
    expected: BTreeMap<String, ObjectEntry>,
    /// The ids that are prefetched between each update and its commit.
    upcoming: Vec<String>,
}

impl Model {
    fn new(store: Arc<dyn PartitionStore>, max_observations: usize) -> Self {
        let window = WindowSettings {
            max_observations,
            ..WindowSettings::default()
        };
        Self {
            store,
            engine: crate::engine::Engine::new(window, Default::default()).unwrap(),
            log: Vec::new(),
            expected: BTreeMap::new(),
            upcoming: Vec::new(),
        }
    }

    /// Adds points at these times, and gives the number of bytes written.
    fn add(&mut self, id: &str, updated_at: u32, times: impl IntoIterator<Item = f64>) -> usize {
        let before = self.store.get_for_update(id).unwrap_or(None);
        let mut object = before
            .as_ref()
            .map_or_else(Object::default, |entry| entry.object.clone());
        let bands = ["g", "r"].into_iter().cycle();
        let point = |(time, band): (f64, _)| Observation::new(time, band, time.sin(), Some(0.1));
        self.engine.absorb(
            &mut object,
            &Update::new(id, times.into_iter().zip(bands).map(point).collect()),
        );
        let entry = ObjectEntry::new(id, updated_at, object);
        let records =
            ChangelogRecord::for_update(before.as_deref(), &entry, 1, || self.store.block_ids(id))
                .unwrap();
        let bytes = records
            .iter()
            .map(|record| record.key.len() + record.value.as_ref().map_or(0, Vec::len))
            .sum();
        self.expected.insert(id.to_owned(), entry.clone());
        self.commit(CommittedBatch {
            updated: vec![entry],
            records,
            ..CommittedBatch::default()
        });
        bytes
    }

    fn remove(&mut self, id: &str) {
        let records = ChangelogRecord::for_removal(id, self.store.block_ids(id).unwrap());
        self.expected.remove(id);
        self.commit(CommittedBatch {
            removed: vec![id.into()],
            records,
            ..CommittedBatch::default()
        });
    }

    fn commit(&mut self, mut batch: CommittedBatch) {
        let mut upcoming = self.upcoming.iter().map(String::as_str);
        self.store.prefetch(&mut upcoming).unwrap();
        self.log.extend(batch.records.clone());
        batch.position = Some(self.changelog().end());
        self.store.commit(batch).unwrap();
    }

    /// Updates, late points, evictions and removals.
    fn churn(&mut self, random: &mut fastrand::Rng, steps: usize) {
        for _ in 0..steps {
            let id = random_id(random);
            if random.u8(..20) == 0 {
                self.remove(&id);
            } else {
                let times: Vec<_> = (0..random.usize(1..40))
                    .map(|_| f64::from(random.i32(-900..900)))
                    .collect();
                self.add(&id, random.u32(..NOW), times);
            }
        }
    }

    fn changelog(&self) -> ChangelogInfo {
        ChangelogInfo {
            topic_id: Some(1),
            offsets: 0..self.log.len() as i64,
            seen_at: NOW,
            tombstone_retention_seconds: 100,
        }
    }

    /// The records that compaction would leave, from an offset on.
    fn compacted(&self, start: i64) -> Vec<(i64, &ChangelogRecord)> {
        let newest: BTreeMap<_, _> = (0..)
            .zip(&self.log)
            .map(|(offset, record)| (&record.key, (offset, record)))
            .collect();
        let mut records: Vec<_> = newest
            .into_values()
            .filter(|&(offset, _)| offset >= start)
            .collect();
        records.sort_by_key(|&(offset, _)| offset);
        records
    }

    fn restore(&self, store: &dyn PartitionStore, start: i64) -> usize {
        for (offset, record) in self.compacted(start) {
            store.restore(record.decode().unwrap(), offset).unwrap();
        }
        store.finish_restore(self.changelog().end()).unwrap().len()
    }

    #[track_caller]
    fn assert_holds_all(&self, store: &dyn PartitionStore) {
        let mut totals = ObjectTotals {
            bytes: store.totals().bytes,
            ..ObjectTotals::default()
        };
        for (id, entry) in &self.expected {
            assert_eq!(store.get(id).unwrap().as_deref(), Some(entry));
            totals.count(&ObjectSummary::of(&entry.object), 1);
        }
        assert_eq!(store.totals(), totals);
        let mut times: Vec<_> = self
            .expected
            .values()
            .map(|entry| (entry.updated_at, entry.id.clone()))
            .collect();
        times.sort();
        for (count, before) in [(3, NOW), (99, NOW / 2), (99, NOW)] {
            let found = store
                .oldest(count, before, &|id| id == "aa")
                .unwrap()
                .objects;
            let wanted = times
                .iter()
                .filter(|(time, id)| *time < before && id != "aa")
                .take(count);
            assert!(
                found
                    .iter()
                    .map(|found| found.0)
                    .eq(wanted.map(|wanted| wanted.0)),
                "{found:?} {times:?}"
            );
        }
    }
}

/// One of twelve ids that begin with one another.
fn random_id(random: &mut fastrand::Rng) -> String {
    "a".repeat(random.usize(1..4)) + ["", "\0", "é", "0"][random.usize(..4)]
}

fn open(path: &Path, changelog: &ChangelogInfo) -> (OpenedPartition, StateDirectory) {
    let directory = StateDirectory::open(path, 1 << 19).unwrap();
    (directory.open_partition(0, changelog).unwrap(), directory)
}

fn empty_changelog() -> ChangelogInfo {
    Model::new(Arc::new(MemoryPartition::default()), 1).changelog()
}

/// Runs a test with a maker of empty stores in memory, and then with one of stores on disk.
fn with_each_store(test: impl Fn(&dyn Fn() -> Arc<dyn PartitionStore>)) {
    test(&|| Arc::new(MemoryPartition::default()));
    let (folder, next) = (tempfile::tempdir().unwrap(), std::cell::Cell::new(0));
    let directory = StateDirectory::open(folder.path(), 1 << 19).unwrap();
    test(&|| {
        directory
            .open_partition(next.replace(next.get() + 1), &empty_changelog())
            .unwrap()
            .store
    });
}

#[test]
fn a_store_and_its_restored_copy_hold_what_was_committed_and_no_key_is_left_over() {
    with_each_store(|new_store| {
        let (mut model, mut random) = (Model::new(new_store(), 300), fastrand::Rng::with_seed(1));
        for _ in 0..4 {
            model.churn(&mut random, 300);
            model.assert_holds_all(&*model.store);
            model.store = new_store();
            assert_eq!(model.restore(&*model.store, 0), 0);
            model.assert_holds_all(&*model.store);
        }
        for id in Vec::from_iter(model.expected.keys().cloned()) {
            model.remove(&id);
        }
        assert!(
            model
                .compacted(0)
                .iter()
                .all(|(_, record)| record.value.is_none())
        );
        model.assert_holds_all(&*model.store);
    });
}

#[test]
fn an_update_gets_the_committed_object_whatever_was_prefetched_before_the_commit() {
    with_each_store(|new_store| {
        let (mut model, mut random) = (Model::new(new_store(), 300), fastrand::Rng::with_seed(2));
        for _ in 0..400 {
            let ids = (0..random.usize(..60)).map(|_| random_id(&mut random));
            model.upcoming = ids.collect();
            model.churn(&mut random, 1);
            for id in &model.upcoming {
                let found = model.store.get_for_update(id).unwrap();
                assert_eq!(found.as_deref(), model.expected.get(id));
            }
        }
        model.assert_holds_all(&*model.store);
    });
}

#[test]
fn a_restore_that_is_cut_short_goes_on_from_a_checkpoint_that_skips_nothing() {
    let mut model = Model::new(Arc::new(MemoryPartition::default()), 300);
    let mut random = fastrand::Rng::with_seed(3);
    model.churn(&mut random, 100);
    for step in 0..3000 {
        model.add(&random.u16(..1000).to_string(), 0, [f64::from(step)]);
    }
    let (folder, mut starts) = (tempfile::tempdir().unwrap(), Vec::new());
    for end in [7, 1500, 1501, model.log.len()] {
        let directory = StateDirectory::open(folder.path(), 1 << 20).unwrap();
        let opened = directory.open_partition(0, &model.changelog()).unwrap();
        starts.push(opened.next_offset);
        for offset in opened.next_offset..end as i64 {
            let change = model.log[offset as usize].decode().unwrap();
            opened.store.restore(change, offset).unwrap();
        }
        if end == model.log.len() {
            opened
                .store
                .finish_restore(model.changelog().end())
                .unwrap();
            model.assert_holds_all(&*opened.store);
        }
    }
    assert!((1000..=1501).contains(&starts[3]), "{starts:?}");
}

#[test]
fn one_more_point_writes_no_more_for_a_longer_window() {
    // The first window has room, the second evicts, and the third takes its points late.
    for (room, delay) in [(400, 0.0), (0, 0.0), (400, 50.1)] {
        let mean_bytes = |points: u32| {
            let mut model =
                Model::new(Arc::new(MemoryPartition::default()), points as usize + room);
            let time = |index| 60_000.0 + 0.25 * f64::from(index);
            model.add("star", 0, (0..points).map(time));
            let updates =
                (points..points + 400).map(|index| model.add("star", 0, [time(index) - delay]));
            updates.sum::<usize>() / 400
        };
        // A tenth of the points of the shorter window, which format 1 wrote at each update.
        let bytes = [1000, 10_000].map(mean_bytes);
        assert!(
            bytes.iter().all(|&bytes| bytes < 2100),
            "{bytes:?} with {room}, {delay}"
        );
    }
}

#[test]
fn an_object_in_one_record_gets_its_blocks_at_its_next_update() {
    with_each_store(|new_store| {
        let mut model = Model::new(new_store(), 300);
        model.add("star", 0, (0..200).map(f64::from));
        let value = Some(StateRecord::encode(&model.expected["star"], 1));
        model.log = vec![ChangelogRecord {
            key: b"star".into(),
            value,
        }];
        model.store = new_store();
        model.restore(&*model.store, 0);
        assert!(model.add("star", 1, [200.0]) > 200 * 21);
        assert!(model.add("star", 2, [201.0]) < 100 * 21);
        let copy = new_store();
        model.restore(&*copy, 0);
        assert_eq!(
            copy.get("star").unwrap().unwrap().object.window().len(),
            202
        );
    });
}

#[test]
fn a_lost_record_costs_its_object_and_the_remaining_blocks_do_not_harm_the_next() {
    for lose_head in [false, true] {
        with_each_store(|new_store| {
            let mut model = Model::new(new_store(), 300);
            model.add("star", 0, (0..200).map(f64::from));
            model
                .log
                .remove(if lose_head { model.log.len() - 1 } else { 1 });
            model.store = new_store();
            let reported = model.restore(&*model.store, 0);
            let found = model.store.get("star");
            assert!(!matches!(found, Ok(Some(_))));
            assert_eq!(reported == 1 || found.is_err(), !lose_head);
            model.add("star", 1, [500.0]);
            model.add("star", 2, (501..700).map(f64::from));
            let copy = new_store();
            assert_eq!(model.restore(&*copy, 0), 0);
            model.assert_holds_all(&*copy);
        });
    }
}

#[test]
fn a_listing_that_is_under_way_holds_up_no_write() {
    let partition = Arc::new(MemoryPartition::default());
    let mut model = Some(Model::new(partition.clone(), 9));
    model.as_mut().unwrap().add("a", 0, [1.0]);
    partition.for_each(|_| {
        let (mut model, (done, written)) = (model.take().unwrap(), std::sync::mpsc::channel());
        std::thread::spawn(move || done.send(model.add("a", 0, [2.0])));
        let waited = written.recv_timeout(std::time::Duration::from_secs(60));
        waited.expect("the write ends while the listing stands still");
    });
    assert_eq!(partition.totals().observations, 2);
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

#[test]
fn a_folder_goes_on_from_its_checkpoint_and_is_rebuilt_if_any_file_is_cut_or_lost() {
    let folder = tempfile::tempdir().unwrap();
    let (opened, directory) = open(folder.path(), &empty_changelog());
    assert!(matches!(
        StateDirectory::open(folder.path(), 1),
        Err(StoreError::Locked(_))
    ));
    let (mut model, mut random) = (Model::new(opened.store, 300), fastrand::Rng::with_seed(2));
    model.churn(&mut random, 30);
    directory.flush().unwrap();
    model.churn(&mut random, 30);
    directory.flush().unwrap();
    let checkpoint = model.log.len() as i64;
    // Another instance takes over.
    model.store = Arc::new(MemoryPartition::default());
    model.restore(&*model.store, 0);
    model.churn(&mut random, 30);

    let partition = folder.path().join("partition-0");
    let originals: Vec<_> = files(&partition)
        .into_iter()
        .map(|path| (std::fs::read(&path).unwrap(), path))
        .collect();
    let reopen = |damaged: Option<(&Path, Option<&[u8]>)>| {
        let copy = tempfile::tempdir().unwrap();
        for (bytes, path) in &originals {
            let target = copy.path().join(path.strip_prefix(folder.path()).unwrap());
            std::fs::create_dir_all(target.parent().unwrap()).unwrap();
            let damage = damaged.filter(|(damaged, _)| damaged == path);
            if let Some(bytes) = damage.map_or(Some(&bytes[..]), |(_, bytes)| bytes) {
                std::fs::write(target, bytes).unwrap();
            }
        }
        let (opened, _directory) = open(copy.path(), &model.changelog());
        model.restore(&*opened.store, opened.next_offset);
        model.assert_holds_all(&*opened.store);
        (opened.next_offset, opened.rebuild_reason.is_some())
    };
    assert_eq!(reopen(None), (checkpoint, false));
    assert!(originals.len() >= 4);
    for (bytes, path) in &originals {
        for remains in [None, Some(&bytes[..0]), Some(&bytes[..bytes.len() / 4])] {
            assert_eq!(reopen(Some((path, remains))), (0, true), "{path:?}");
        }
    }
}

#[test]
fn damage_that_a_read_finds_fails_the_partition_and_has_it_rebuilt() {
    let folder = tempfile::tempdir().unwrap();
    let (opened, directory) = open(folder.path(), &empty_changelog());
    let mut model = Model::new(opened.store, 2000);
    model.add("star", 0, (0..2000).map(f64::from));
    directory.flush().unwrap();
    for path in files(&folder.path().join("partition-0/tables")) {
        let mut bytes = std::fs::read(&path).unwrap();
        bytes[10_000] ^= 1;
        std::fs::write(path, bytes).unwrap();
    }
    assert!(matches!(
        model.store.get("star"),
        Err(StoreError::Corrupt { .. })
    ));
    assert!(model.store.commit(CommittedBatch::default()).is_err());
    model.store = Arc::new(MemoryPartition::default());
    let opened = directory.open_partition(0, &model.changelog()).unwrap();
    assert!(opened.next_offset == 0 && opened.rebuild_reason.unwrap().contains("damaged"));
}

/// Fills a store on disk with heads of random summaries, each written twice, and gives the last.
fn random_rows(store: &dyn PartitionStore) -> Vec<ObjectRow> {
    let (mut random, mut rows) = (fastrand::Rng::with_seed(3), BTreeMap::new());
    for index in (0..60).chain(0..60) {
        let mut number = || (random.u8(..4) > 0).then(|| f64::from(random.i8(-3..4)) / 4.0);
        let summary = ObjectSummary {
            time: number(),
            score: number(),
            period_days: number(),
            false_alarm_probability: number(),
            observations: random.usize(..5),
            status: summary::STATUSES[random.usize(..3)],
        };
        let (object_id, blocks) = (format!("Star{index}"), Blocks::default());
        let mut head = Head::new(&ObjectEntry::new("", 0, Object::default()), &blocks, 1);
        head.summary = summary;
        let value = head.encode();
        let change = StateChange::decode(Some(object_id.as_bytes()), Some(&value));
        store.restore(change.unwrap(), 0).unwrap();
        rows.insert(index, ObjectRow { object_id, summary });
        if index == 59 && random.bool() {
            store.finish_restore(ChangelogPosition::default()).unwrap();
        }
    }
    rows.into_values().collect()
}

#[test]
fn every_listing_on_disk_pages_through_what_a_sort_of_all_objects_gives() {
    let folder = tempfile::tempdir().unwrap();
    let (opened, _directory) = open(folder.path(), &empty_changelog());
    let all = random_rows(&*opened.store);
    let statuses = [
        None,
        Some(Status::InsufficientData),
        Some(Status::NotPeriodic),
        Some(Status::Periodic),
    ];
    for sort in [
        Sort::FalseAlarmProbability,
        Sort::ObjectId,
        Sort::Score,
        Sort::Observations,
    ] {
        for (status, descending) in statuses
            .into_iter()
            .flat_map(|status| [(status, false), (status, true)])
        {
            for id_part in ["", "AR1", "Star3"] {
                let mut query = ListQuery {
                    id_part: id_part.to_owned(),
                    status,
                    sort,
                    descending,
                    after: None,
                    limit: 4,
                };
                let mut wanted = all.clone();
                wanted.retain(|row| status.is_none_or(|status| status == row.summary.status));
                wanted.retain(|row| {
                    row.object_id
                        .to_lowercase()
                        .contains(&id_part.to_lowercase())
                });
                query.sort_and_truncate(&mut wanted, usize::MAX);
                let mut found = Vec::new();
                loop {
                    let mut page = ObjectPage::new(&query);
                    opened.store.list(&mut page, 100).unwrap();
                    assert_eq!(
                        (page.total, page.is_complete),
                        (wanted.len() as u64, true),
                        "{query:?}"
                    );
                    let rows = page.into_rows();
                    let Some((number, id)) = rows.last().map(|row| row.sort_key(sort)) else {
                        break;
                    };
                    query.after = Some((number, id.to_owned()));
                    found.extend(rows);
                }
                assert_eq!(found, wanted, "{query:?}");
            }
        }
    }
}

#[test]
fn a_scan_on_disk_is_bounded_and_says_so_and_the_default_listing_needs_none() {
    let folder = tempfile::tempdir().unwrap();
    let (opened, _directory) = open(folder.path(), &empty_changelog());
    random_rows(&*opened.store);
    let list = |query: ListQuery| {
        let query = ListQuery { limit: 50, ..query };
        let mut page = ObjectPage::new(&query);
        opened.store.list(&mut page, 5).unwrap();
        (page.scanned, page.is_complete, page.into_rows())
    };
    for status in [None, Some(Status::Periodic)] {
        assert!(matches!(
            list(ListQuery {
                status,
                ..ListQuery::default()
            }),
            (0, true, _)
        ));
    }
    assert!(matches!(
        list(ListQuery {
            sort: Sort::Time,
            ..ListQuery::default()
        }),
        (5, false, _)
    ));
    let (scanned, is_complete, rows) = list(ListQuery {
        id_part: "Star47".to_owned(),
        ..ListQuery::default()
    });
    assert_eq!(
        (scanned, is_complete, rows[0].object_id.as_str()),
        (5, false, "Star47")
    );
}
