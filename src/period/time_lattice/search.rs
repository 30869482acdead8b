//! The search for the best embedding parameters, and the score under them.

use fastrand::Rng;

use super::binning::Weighted;
use super::circles::DIMENSIONS;
use super::embedding::Embedder;
use super::evidence::{CircleFit, MIN_VECTORS, TrialSpacing};
use super::surrogates::Surrogates;
use super::{
    Cycle, EmbeddingParameters, Loop, LoopTest, PeriodRange, PhasedVectors, Series, significance,
    spacings,
};

/// A loop whose bound is below this is looked at in detail.
const DETAILED_BELOW: f64 = 0.01;

/// Vectors can be near a circle without going all round it. Below this score they do not.
const MIN_SCORE: f64 = 0.3;

/// Buffers that one thread reuses. No result depends on what they held before.
#[derive(Debug, Default)]
pub struct TimeLatticeSearch {
    series: Weighted,
    /// Those in use come first.
    trial_spacings: Vec<TrialSpacing>,
    surrogates: Surrogates,
    means: Vec<f64>,
    embedder: Embedder,
}

impl TimeLatticeSearch {
    /// Chooses the parameters and tests their loop; none if no spacing gives eight vectors.
    ///
    /// The p-value is below `alert_level` only if the loop is closed, its period is allowed, and
    /// the bound is below that level too.
    pub fn search(
        &mut self,
        series: Series<'_>,
        limits: PeriodRange,
        seed: u64,
        alert_level: f64,
    ) -> Option<LoopTest> {
        let in_use = self.bin_at_each_spacing(series.times, limits)?;
        self.series.fill(series);
        let (best, evidence) = fit_circles(
            &self.trial_spacings[..in_use],
            &self.series.values,
            &self.series.weights,
            &mut self.means,
        )
        .enumerate()
        .max_by(|(_, a), (_, b)| a.surprisal.total_cmp(&b.surprisal))?;
        let trials = self.trial_spacings[..in_use]
            .iter()
            .map(TrialSpacing::trials)
            .sum();
        let bound = significance::bound(evidence.surprisal, trials);

        let detailed = bound < DETAILED_BELOW.max(alert_level);
        let parameters = parameters_for(&self.trial_spacings[best], evidence, detailed);
        let Loop { score, vectors } = self.embedder.score(series.times, &self.series, parameters);
        let score = score?;
        let cycle = (detailed && score >= MIN_SCORE)
            .then(|| self.cycle(series.times, best, evidence))
            .flatten()
            .filter(|cycle| cycle.is_allowed(limits));

        let ended_at = detailed
            .then(|| self.departure(series.times, best, evidence))
            .flatten();
        let sampled = self.rank_among_surrogates(series.times, in_use, evidence, seed);
        let p_value = match cycle {
            Some(_) if significance::is_unresolved(sampled) => sampled.min(bound),
            Some(_) => sampled,
            None => sampled.max(alert_level),
        };
        Some(LoopTest {
            parameters,
            score,
            vectors,
            p_value: Some(p_value),
            cycle,
            ended_at,
        })
    }

    /// The loop under parameters that an earlier search chose.
    pub fn score(&mut self, series: Series<'_>, parameters: EmbeddingParameters) -> Loop {
        self.series.fill(series);
        self.embedder.score(series.times, &self.series, parameters)
    }

    /// The vectors and the diagram behind [`TimeLatticeSearch::score`].
    pub fn cloud(&mut self, series: Series<'_>, parameters: EmbeddingParameters) -> PhasedVectors {
        let found = self.score(series, parameters).score;
        found.map_or_else(PhasedVectors::default, |_| self.embedder.cloud())
    }

    /// Bins at the spacings that give enough vectors, and counts them; none if there are none.
    fn bin_at_each_spacing(&mut self, times: &[f64], limits: PeriodRange) -> Option<usize> {
        let cadence = spacings::cadence(times, &mut self.means)?;
        let span = times.last()? - times.first()?;
        let coarsest = span / (MIN_VECTORS + DIMENSIONS[0] - 3) as f64;
        let mut in_use = 0;
        for spacing in spacings::spacings(cadence, coarsest, limits) {
            if in_use == self.trial_spacings.len() {
                self.trial_spacings.push(TrialSpacing::default());
            }
            in_use += usize::from(self.trial_spacings[in_use].bin(times, spacing));
        }
        (in_use > 0).then_some(in_use)
    }

    fn cycle(&mut self, times: &[f64], trial: usize, evidence: CircleFit) -> Option<Cycle> {
        let (trial, series) = (&self.trial_spacings[trial], &self.series);
        trial
            .lattice
            .average(&series.values, &series.weights, &mut self.means);
        Cycle::measure(times, trial, evidence, &self.means, series.scale)
    }

    fn departure(&mut self, times: &[f64], trial: usize, evidence: CircleFit) -> Option<f64> {
        let trial = &self.trial_spacings[trial];
        trial
            .lattice
            .average(&self.series.values, &self.series.weights, &mut self.means);
        Some(times[trial.lattice.bins()[trial.departure(&self.means, evidence)?].start])
    }

    /// The chance that a surrogate has as much evidence, at whichever spacing suits it.
    fn rank_among_surrogates(
        &mut self,
        times: &[f64],
        in_use: usize,
        evidence: CircleFit,
        seed: u64,
    ) -> f64 {
        let mut random = Rng::with_seed(seed);
        self.surrogates.fit(times, &self.series);
        significance::by_surrogates(|| {
            let values = self.surrogates.draw(&mut random);
            fit_circles(
                &self.trial_spacings[..in_use],
                values,
                &self.series.weights,
                &mut self.means,
            )
            .any(|surrogate| surrogate.surprisal >= evidence.surprisal)
        })
    }
}

/// The evidence at each spacing in turn. `means` is scratch.
fn fit_circles(
    trial_spacings: &[TrialSpacing],
    values: &[f64],
    weights: &[f64],
    means: &mut Vec<f64>,
) -> impl Iterator<Item = CircleFit> {
    trial_spacings.iter().map(move |trial| {
        trial.lattice.average(values, weights, means);
        trial.fit_circles(means)
    })
}

fn parameters_for(
    trial: &TrialSpacing,
    evidence: CircleFit,
    detailed: bool,
) -> EmbeddingParameters {
    let is_whole = evidence.vectors == trial.vectors();
    EmbeddingParameters {
        spacing: trial.spacing,
        dimension: trial.dimension as u8,
        reach: if is_whole {
            u8::MAX
        } else {
            evidence.vectors.ilog2() as u8
        },
        detailed,
    }
}
