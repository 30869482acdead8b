//! An object as the service keeps it, and totals over many.

use std::ops::AddAssign;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::summary::ObjectSummary;
use crate::engine::{Object, Status};

/// An object under its name.
#[derive(Debug, Clone, PartialEq)]
pub struct ObjectEntry {
    /// The object's name.
    pub id: CompactString,
    /// When it last gained an observation, in seconds since 1970.
    pub updated_at: u32,
    /// Its light curve, and what the engine has made of it.
    pub object: Object,
    /// Whether the changelog holds its points in the blocks that this release would cut. That is
    /// not so for a long light curve in format 1, whose next update then writes all its blocks.
    pub(super) blocks_are_current: bool,
}

impl ObjectEntry {
    /// The entry of an object that is about to be written.
    pub fn new(id: &str, updated_at: u32, object: Object) -> Self {
        Self {
            id: id.into(),
            updated_at,
            object,
            blocks_are_current: true,
        }
    }
}

/// Totals over some objects.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
pub struct ObjectTotals {
    /// Objects with too little data.
    pub insufficient_data: i64,
    /// Objects with no significant period.
    pub not_periodic: i64,
    /// Objects with one.
    pub periodic: i64,
    /// The observations in their windows.
    pub observations: i64,
    /// The space that they take, in memory or on disk.
    pub bytes: i64,
}

impl ObjectTotals {
    /// The number of objects.
    pub fn objects(&self) -> i64 {
        self.insufficient_data + self.not_periodic + self.periodic
    }

    /// The number of objects with a status, or of all.
    pub(super) fn with_status(&self, status: Option<Status>) -> i64 {
        match status {
            None => self.objects(),
            Some(Status::InsufficientData) => self.insufficient_data,
            Some(Status::NotPeriodic) => self.not_periodic,
            Some(Status::Periodic) => self.periodic,
        }
    }

    /// Adds an object with a `sign` of 1, and takes it away with -1. It leaves `bytes` alone.
    pub(super) fn count(&mut self, summary: &ObjectSummary, sign: i64) {
        *match summary.status {
            Status::InsufficientData => &mut self.insufficient_data,
            Status::NotPeriodic => &mut self.not_periodic,
            Status::Periodic => &mut self.periodic,
        } += sign;
        self.observations += sign * summary.observations as i64;
    }
}

impl AddAssign for ObjectTotals {
    fn add_assign(&mut self, other: Self) {
        self.insufficient_data += other.insufficient_data;
        self.not_periodic += other.not_periodic;
        self.periodic += other.periodic;
        self.observations += other.observations;
        self.bytes += other.bytes;
    }
}
