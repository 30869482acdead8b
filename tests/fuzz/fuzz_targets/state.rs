//! Stored bytes through their readers, and whatever opens through the engine.

#![no_main]

use std::cell::RefCell;

use loopwatch::engine::{Engine, Object};
use loopwatch::series::{Observation, Update};
use loopwatch::stream::stored::{BackupReader, StateRecord, UpdateRecord};

thread_local! {
    static ENGINE: RefCell<Engine> = RefCell::new(Engine::new(Default::default(), Default::default()).unwrap());
}

fn go_on(mut object: Object, update: &Update) {
    ENGINE.with_borrow_mut(|engine| {
        engine.last_score("star", &object);
        engine.update(&mut object, update);
    });
    Object::from_bytes(&object.to_bytes()).expect("what the engine leaves opens again");
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(StateRecord { entry, .. }) = StateRecord::decode(Some(b"star"), bytes) {
        let time = entry.object.window().newest_time().unwrap_or(0.0) + 1.0;
        go_on(
            entry.object,
            &Update::new("star", vec![Observation::new(time, "g", 1.0, None)]),
        );
    }
    if let Ok(record) = UpdateRecord::decode(Some(b"star"), bytes) {
        go_on(Object::default(), &record.update);
    }
    if let Ok(mut reader) = BackupReader::new(bytes) {
        while let Ok(Some(_)) = reader.next_record() {}
    }
});
