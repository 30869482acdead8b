//! Compares embedded stores on small random updates of far more data than their cache.
//!
//!     cargo run --manifest-path benches/stores/Cargo.toml -- lsm-tree|fjall|redb|heed

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use lsm_tree::{AbstractTree, SeqNo};
use redb::ReadableTable;

const OBJECTS: u64 = 3_000_000;
const UPDATES: u64 = 600_000;
const BATCH: u64 = 5_000;
const VALUE_BYTES: usize = 200;
const CACHE_BYTES: u64 = 32 << 20;
const WRITE_BUFFER_BYTES: u64 = 16 << 20;

type Key = [u8; 8];

/// Reads each key, and then writes it, as one batch. None waits for the disk at each batch.
type Store = Box<dyn FnMut(&[Key]) -> Result<()>>;

fn value() -> Vec<u8> {
    let mut value = vec![0; VALUE_BYTES];
    fastrand::fill(&mut value);
    value
}

fn lsm_tree(path: &Path) -> Result<Store> {
    let counter = lsm_tree::SequenceNumberCounter::default();
    let tree = lsm_tree::Config::new(path, counter.clone(), Default::default())
        .use_cache(Arc::new(lsm_tree::Cache::with_capacity_bytes(CACHE_BYTES)))
        .filter_block_partitioning_policy(lsm_tree::config::PinningPolicy::all(true))
        .index_block_partitioning_policy(lsm_tree::config::PinningPolicy::all(true))
        .open()?;
    let strategy = Arc::new(lsm_tree::compaction::Leveled::default());
    Ok(Box::new(move |keys| {
        for key in keys {
            tree.get(key, SeqNo::MAX)?;
            tree.insert(key, value(), counter.next());
        }
        if tree.active_memtable().size() > WRITE_BUFFER_BYTES {
            tree.flush_active_memtable(SeqNo::MAX)?;
            tree.compact(strategy.clone(), SeqNo::MAX)?;
        }
        Ok(())
    }))
}

fn fjall(path: &Path) -> Result<Store> {
    let database = fjall::Database::builder(path)
        .cache_size(CACHE_BYTES)
        .open()?;
    let options = || fjall::KeyspaceCreateOptions::default().max_memtable_size(WRITE_BUFFER_BYTES);
    let objects = database.keyspace("objects", options)?;
    Ok(Box::new(move |keys| {
        let mut batch = database.batch();
        for key in keys {
            objects.get(key)?;
            batch.insert(&objects, key, value());
        }
        Ok(batch.commit()?)
    }))
}

fn redb(path: &Path) -> Result<Store> {
    const OBJECTS: redb::TableDefinition<&[u8], &[u8]> = redb::TableDefinition::new("objects");
    let database = redb::Builder::new()
        .set_cache_size((CACHE_BYTES + WRITE_BUFFER_BYTES) as usize)
        .create(path.join("objects"))?;
    let mut batches = 0;
    Ok(Box::new(move |keys| {
        let mut transaction = database.begin_write()?;
        batches += 1;
        if batches % 16 != 0 {
            transaction.set_durability(redb::Durability::None)?;
        }
        let mut table = transaction.open_table(OBJECTS)?;
        for key in keys {
            table.get(&key[..])?;
            table.insert(&key[..], &value()[..])?;
        }
        drop(table);
        Ok(transaction.commit()?)
    }))
}

fn heed(path: &Path) -> Result<Store> {
    use heed::types::Bytes;
    let mut options = heed::EnvOpenOptions::new();
    // SAFETY: nothing else opens this temporary folder, and its data need not survive a crash.
    let environment = unsafe {
        options
            .map_size(8 << 30)
            .flags(heed::EnvFlags::NO_SYNC)
            .open(path)?
    };
    let table = environment
        .create_databases_and_commit(environment.write_txn()?, |opener, transaction| {
            let table = opener.create_database::<Bytes, Bytes>(transaction, None);
            table.map(heed::CommitOrAbort::<_, ()>::Commit)
        })?
        .unwrap_commit();
    Ok(Box::new(move |keys| {
        let mut transaction = environment.write_txn()?;
        for key in keys {
            table.get(&transaction, key)?;
            table.put(&mut transaction, key, &value())?;
        }
        Ok(transaction.commit()?)
    }))
}

/// The number after `label` in a file of `/proc/self`.
fn counter(file: &str, label: &str) -> Result<f64> {
    let text = std::fs::read_to_string(format!("/proc/self/{file}"))?;
    let (_, rest) = text.split_once(label).context("no such counter")?;
    Ok(rest
        .split_whitespace()
        .next()
        .context("no value")?
        .parse()?)
}

/// Of all threads, in user and system mode.
fn processor_seconds() -> Result<f64> {
    let text = std::fs::read_to_string("/proc/self/stat")?;
    let (_, fields) = text.rsplit_once(')').context("no fields")?;
    let ticks = fields.split_whitespace().skip(11).take(2);
    Ok(ticks.map(str::parse::<f64>).sum::<Result<f64, _>>()? / 100.0)
}

fn main() -> Result<()> {
    let (name, folder) = (
        std::env::args().nth(1).unwrap_or_default(),
        tempfile::tempdir()?,
    );
    let mut store = match name.as_str() {
        "lsm-tree" => lsm_tree(folder.path())?,
        "fjall" => fjall(folder.path())?,
        "redb" => redb(folder.path())?,
        "heed" => heed(folder.path())?,
        _ => bail!("name one of lsm-tree, fjall, redb and heed"),
    };
    fastrand::seed(1);
    for first in (0..OBJECTS).step_by(BATCH as usize) {
        store(&Vec::from_iter(
            (first..first + BATCH).map(u64::to_be_bytes),
        ))?;
    }
    let (seconds, written) = (processor_seconds()?, counter("io", "wchar:")?);
    for _ in 0..UPDATES / BATCH {
        store(&Vec::from_iter(
            (0..BATCH).map(|_| fastrand::u64(..OBJECTS).to_be_bytes()),
        ))?;
    }
    println!(
        "{name}: {:.1} us and {:.0} bytes written an update, in {:.0} MiB",
        (processor_seconds()? - seconds) * 1e6 / UPDATES as f64,
        (counter("io", "wchar:")? - written) / UPDATES as f64,
        counter("status", "VmHWM:")? / 1024.0,
    );
    Ok(())
}
