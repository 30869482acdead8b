//! The running sums of format 2. A change to any of these types needs a new format.

use serde::{Deserialize, Serialize};

use crate::engine::incremental::{FrozenScale, IncrementalFit, RunningSums};
use crate::period::phase_lattice::FoldedProfiles;
use crate::period::{Dip, PeriodicModel, SequentialEvidence, SequentialFit, Waveform};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredFit {
    /// Channel, centre, scale and mean.
    scales: Vec<(u8, f64, f64, f32)>,
    clip_limit: f32,
    typical_error: f32,
    frequency: f64,
    epoch: f64,
    waveform: StoredWaveform,
    noise: f32,
    evidence_offset: f32,
    nights: u16,
    valid_until: f64,
    added: u16,
    open_from: f64,
    open_points: u16,
    count: u32,
    newest: f64,
    ridges: [f32; 4],
    signal: StoredFilter,
    null: StoredFilter,
    misfit: f32,
    excess_scatter: f32,
    earlier_profiles: [[f32; 16]; 3],
    profile_sums: [f32; 16],
    profile_weights: [f32; 16],
    profile_of_loop: [f32; 16],
}

#[derive(Serialize, Deserialize)]
enum StoredWaveform {
    Harmonics([f32; 8]),
    /// Width, depths and asymmetry.
    Eclipse(f32, [f32; 2], f32),
}

#[derive(Serialize, Deserialize)]
struct StoredFilter {
    lane: u8,
    decay_rate: f32,
    covariance: [f32; 3],
    log_determinant: f32,
    states: Vec<[f32; 2]>,
    /// The upper triangle, row by row.
    products: Vec<f32>,
}

impl StoredFit {
    pub fn of(fit: &IncrementalFit) -> Self {
        let RunningSums {
            evidence,
            profiles,
            misfit,
            excess_scatter,
        } = &fit.closed;
        let scale =
            |frozen: &FrozenScale| (frozen.channel, frozen.centre, frozen.scale, frozen.mean);
        Self {
            scales: fit.scales.iter().map(scale).collect(),
            clip_limit: fit.clip_limit,
            typical_error: fit.typical_error,
            frequency: fit.model.frequency,
            epoch: fit.model.epoch,
            waveform: match fit.model.shape {
                Waveform::Harmonics(waves) => StoredWaveform::Harmonics(waves),
                Waveform::Eclipse(dip) => {
                    StoredWaveform::Eclipse(dip.width, dip.depths, dip.asymmetry)
                }
            },
            noise: fit.noise,
            evidence_offset: fit.evidence_offset,
            nights: fit.nights,
            valid_until: fit.valid_until,
            added: fit.added,
            open_from: fit.open_from,
            open_points: fit.open_points,
            count: evidence.count,
            newest: evidence.newest,
            ridges: evidence.ridges,
            signal: StoredFilter::of(&evidence.signal),
            null: StoredFilter::of(&evidence.null),
            misfit: *misfit,
            excess_scatter: *excess_scatter,
            earlier_profiles: profiles.earlier,
            profile_sums: profiles.sums,
            profile_weights: profiles.weights,
            profile_of_loop: fit.profile_of_loop,
        }
    }

    pub fn open(self) -> Option<IncrementalFit> {
        let scale = |(channel, centre, scale, mean)| FrozenScale {
            channel,
            centre,
            scale,
            mean,
        };
        let shape = match self.waveform {
            StoredWaveform::Harmonics(waves) => Waveform::Harmonics(waves),
            StoredWaveform::Eclipse(width, depths, asymmetry) => Waveform::Eclipse(Dip {
                width,
                depths,
                asymmetry,
            }),
        };
        Some(IncrementalFit {
            scales: self.scales.into_iter().map(scale).collect(),
            clip_limit: self.clip_limit,
            typical_error: self.typical_error,
            model: PeriodicModel {
                frequency: self.frequency,
                epoch: self.epoch,
                shape,
                means: Default::default(),
            },
            noise: self.noise,
            evidence_offset: self.evidence_offset,
            nights: self.nights,
            valid_until: self.valid_until,
            added: self.added,
            closed: RunningSums {
                evidence: SequentialEvidence {
                    count: self.count,
                    newest: self.newest,
                    ridges: self.ridges,
                    signal: self.signal.open()?,
                    null: self.null.open()?,
                },
                profiles: FoldedProfiles {
                    earlier: self.earlier_profiles,
                    sums: self.profile_sums,
                    weights: self.profile_weights,
                },
                misfit: self.misfit,
                excess_scatter: self.excess_scatter,
            },
            open_from: self.open_from,
            open_points: self.open_points,
            profile_of_loop: self.profile_of_loop,
        })
    }
}

impl StoredFilter {
    fn of<const COLUMNS: usize>(fit: &SequentialFit<COLUMNS>) -> Self {
        let rows = fit.products.iter().enumerate();
        Self {
            lane: fit.lane,
            decay_rate: fit.decay_rate,
            covariance: fit.covariance,
            log_determinant: fit.log_determinant,
            states: fit.states.to_vec(),
            products: rows
                .flat_map(|(row, entries)| &entries[row..])
                .copied()
                .collect(),
        }
    }

    fn open<const COLUMNS: usize>(self) -> Option<SequentialFit<COLUMNS>> {
        let (mut products, mut stored) = ([[0.0; COLUMNS]; COLUMNS], self.products.into_iter());
        for (row, entries) in products.iter_mut().enumerate() {
            for entry in &mut entries[row..] {
                *entry = stored.next()?;
            }
        }
        Some(SequentialFit {
            lane: self.lane,
            decay_rate: self.decay_rate,
            covariance: self.covariance,
            log_determinant: self.log_determinant,
            states: self.states.try_into().ok()?,
            products,
        })
    }
}
