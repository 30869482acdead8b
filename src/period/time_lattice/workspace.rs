//! The search for a plan, and the score under one.

use fastrand::Rng;

use super::circles::DIMENSIONS;
use super::embedding::Embedder;
use super::evidence::{Evidence, MIN_VECTORS, Rung};
use super::lattice::Weighted;
use super::surrogates::Surrogates;
use super::{Cloud, Cycle, Finding, Limits, Loop, Plan, Series, ladder, significance};

/// A loop whose bound is below this is looked at in detail.
const PROMISING: f64 = 0.01;

/// Vectors can be near a circle without going all round it. Below this score they do not.
const MIN_SCORE: f64 = 0.3;

/// Buffers that one thread reuses. No result depends on what they held before.
#[derive(Debug, Default)]
pub struct Workspace {
    series: Weighted,
    /// Those in use come first.
    rungs: Vec<Rung>,
    surrogates: Surrogates,
    means: Vec<f64>,
    embedder: Embedder,
}

impl Workspace {
    /// Chooses a plan and tests its loop; none if no spacing gives eight vectors.
    ///
    /// The p-value is below `alert_level` only if the loop is closed, its period is trusted, and
    /// the bound is below that level too.
    pub fn search(
        &mut self,
        series: Series<'_>,
        limits: Limits,
        seed: u64,
        alert_level: f64,
    ) -> Option<Finding> {
        let in_use = self.lay_rungs(series.times, limits)?;
        self.series.fill(series);
        let (best, evidence) = weigh(
            &self.rungs[..in_use],
            &self.series.values,
            &self.series.weights,
            &mut self.means,
        )
        .enumerate()
        .max_by(|(_, a), (_, b)| a.surprise.total_cmp(&b.surprise))?;
        let trials = self.rungs[..in_use].iter().map(Rung::trials).sum();
        let bound = significance::bound(evidence.surprise, trials);

        let detailed = bound < PROMISING.max(alert_level);
        let plan = plan_for(&self.rungs[best], evidence, detailed);
        let Loop { score, vectors } = self.embedder.score(series.times, &self.series, plan);
        let score = score?;
        let cycle = (detailed && score >= MIN_SCORE)
            .then(|| self.cycle(series.times, best, evidence))
            .flatten()
            .filter(|cycle| cycle.is_trusted(limits));

        let ended_at = detailed
            .then(|| self.departure(series.times, best, evidence))
            .flatten();
        let sampled = self.rank_among_surrogates(series.times, in_use, evidence, seed);
        let p_value = match cycle {
            Some(_) if significance::is_unresolved(sampled) => sampled.min(bound),
            Some(_) => sampled,
            None => sampled.max(alert_level),
        };
        Some(Finding {
            plan,
            score,
            vectors,
            p_value: Some(p_value),
            cycle,
            ended_at,
        })
    }

    /// The loop under a plan that an earlier search chose.
    pub fn score(&mut self, series: Series<'_>, plan: Plan) -> Loop {
        self.series.fill(series);
        self.embedder.score(series.times, &self.series, plan)
    }

    /// The vectors and the diagram behind [`Workspace::score`].
    pub fn cloud(&mut self, series: Series<'_>, plan: Plan) -> Cloud {
        let found = self.score(series, plan).score;
        found.map_or_else(Cloud::default, |_| self.embedder.cloud())
    }

    /// Lays the spacings that give enough vectors, and counts them; none if there are none.
    fn lay_rungs(&mut self, times: &[f64], limits: Limits) -> Option<usize> {
        let cadence = ladder::cadence(times, &mut self.means)?;
        let span = times.last()? - times.first()?;
        let coarsest = span / (MIN_VECTORS + DIMENSIONS[0] - 3) as f64;
        let mut in_use = 0;
        for spacing in ladder::spacings(cadence, coarsest, limits) {
            if in_use == self.rungs.len() {
                self.rungs.push(Rung::default());
            }
            in_use += usize::from(self.rungs[in_use].lay(times, spacing));
        }
        (in_use > 0).then_some(in_use)
    }

    fn cycle(&mut self, times: &[f64], rung: usize, evidence: Evidence) -> Option<Cycle> {
        let (rung, series) = (&self.rungs[rung], &self.series);
        rung.lattice
            .average(&series.values, &series.weights, &mut self.means);
        Cycle::measure(times, rung, evidence, &self.means, series.scale)
    }

    fn departure(&mut self, times: &[f64], rung: usize, evidence: Evidence) -> Option<f64> {
        let rung = &self.rungs[rung];
        rung.lattice
            .average(&self.series.values, &self.series.weights, &mut self.means);
        Some(times[rung.lattice.bins()[rung.departure(&self.means, evidence)?].start])
    }

    /// The chance that a surrogate has as much evidence, at whichever spacing suits it.
    fn rank_among_surrogates(
        &mut self,
        times: &[f64],
        in_use: usize,
        evidence: Evidence,
        seed: u64,
    ) -> f64 {
        let mut random = Rng::with_seed(seed);
        self.surrogates.fit(times, &self.series);
        significance::by_surrogates(|| {
            let values = self.surrogates.draw(&mut random);
            weigh(
                &self.rungs[..in_use],
                values,
                &self.series.weights,
                &mut self.means,
            )
            .any(|rival| rival.surprise >= evidence.surprise)
        })
    }
}

/// The evidence at each rung in turn. `means` is scratch.
fn weigh(
    rungs: &[Rung],
    values: &[f64],
    weights: &[f64],
    means: &mut Vec<f64>,
) -> impl Iterator<Item = Evidence> {
    rungs.iter().map(move |rung| {
        rung.lattice.average(values, weights, means);
        rung.weigh(means)
    })
}

fn plan_for(rung: &Rung, evidence: Evidence, detailed: bool) -> Plan {
    let is_whole = evidence.vectors == rung.vectors();
    Plan {
        spacing: rung.spacing,
        dimension: rung.dimension as u8,
        reach: if is_whole {
            u8::MAX
        } else {
            evidence.vectors.ilog2() as u8
        },
        detailed,
    }
}
