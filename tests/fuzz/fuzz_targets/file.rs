//! A file through each of its readers.

#![no_main]

use std::sync::LazyLock;

use loopwatch::formats::{DecimalMark, FormatSettings, raw_messages, read_files, read_points};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (paths, settings) = ([FOLDER.path().join("input")], FormatSettings::default());
    std::fs::write(&paths[0], bytes).unwrap();
    match bytes.len() % 8 {
        0 => drop(raw_messages(&paths, &settings, drop, |_| Ok(()))),
        1 => drop(read_points(&paths[0], DecimalMark::Auto)),
        _ => drop(read_files(&paths, &settings, drop, |_| Ok(()))),
    }
});
