//! Computes inclusion chances by numerical integration over a record's arrival time `t`. The parent
//! module calls this for draws without replacement from unequal weights, which have no closed
//! formula.
//!
//! A record of weight `w` is drawn if fewer than `k` other records arrive before it. With the log
//! time `s = ln t` and with `x = w t`, its chance is `∫ x e^(−x) P ds`, where `P` is the
//! probability that fewer than `k` other records have arrived by time `t`.
//!
//! The integrand is smooth and tends to zero at both ends, so the error of the trapezoid rule falls
//! geometrically as the step shrinks. `P` is expensive, but has to be computed only for a short
//! range of `s`. Before that range `P` is 1, and after it the integrand is negligible.

use libm::{exp, expm1, log};

use super::Class;
use super::poisson_binomial::{Coin, PoissonBinomial};

/// An exponential random number of mean 1 exceeds this value with a chance below 1e-19, so the
/// integration assumes that it never does.
const LONG_WAIT: f64 = 44.0;
/// The integration stops refining its step once two estimates differ by at most this fraction. The
/// relative error of their mean is then about the square of this number.
const AGREEMENT: f64 = 1e-6;

/// Returns, for each class (the records of one weight), the chance that a given record of that
/// class is among `k` distinct draws. `classes` must be sorted by decreasing weight, and must hold
/// more than `k` records in all.
pub fn chances(classes: &[Class], k: u64) -> Vec<f64> {
    let integrand = Integrand::new(classes, k);
    let centre = integrand.centre();
    let mut step = integrand.first_step(centre);
    let mut estimate = integrand.trapezoid(centre, step);
    // Each round halves the step by adding the points midway between the existing ones. One or two
    // rounds are normally enough. The limit of 6 only stops rounding noise from prolonging the
    // loop.
    for _ in 0..6 {
        let between = integrand.trapezoid(centre - step / 2.0, step);
        let mut settled = true;
        for (chance, other) in estimate.iter_mut().zip(between) {
            settled &= (*chance - other).abs() <= AGREEMENT * other + 1e-15;
            *chance = ((*chance + other) / 2.0).clamp(0.0, 1.0);
        }
        if settled {
            break;
        }
        step /= 2.0;
    }
    estimate
}

/// The function to integrate, which is evaluated for all weight classes at once.
struct Integrand {
    /// For each distinct weight, its logarithm and the number of records that have it. Weights are
    /// scaled so that the `k`th heaviest record has weight 1.
    classes: Vec<(f64, u64)>,
    k: u64,
    /// The upper limit of integration, as the logarithm of a time. The `k` heaviest records have
    /// almost surely all arrived by then, so no record that arrives later can be drawn.
    finish: f64,
}

impl Integrand {
    fn new(classes: &[Class], k: u64) -> Self {
        let mut heavier = 0;
        let kth = classes.iter().take_while(|class| {
            let reached = heavier >= k;
            heavier += class.records;
            !reached
        });
        let unit = kth.last().map_or(0.0, |class| log(class.weight.get()));
        let classes = classes.iter().map(|class| (log(class.weight.get()) - unit, class.records));
        Self { classes: classes.collect(), k, finish: log(LONG_WAIT + log(k as f64)) }
    }

    /// Returns three values for each distinct weight `w`, at the time `t = e^s`: `x = w t`, the
    /// chances that a record of that weight arrives before and after `t`, and the number of such
    /// records.
    fn at(&self, s: f64) -> impl Iterator<Item = (f64, Coin, u64)> {
        self.classes.iter().map(move |&(log_weight, records)| {
            // Capping the exponent at 6 keeps `x` finite. That loses nothing, because at the cap
            // `e^(−x)` is already below 1e-175.
            let x = exp((s + log_weight).min(6.0));
            (x, Coin { arrived: -expm1(-x), waiting: exp(-x) }, records)
        })
    }

    /// Returns `ln t` for the time `t` by which `k − ½` records are expected to arrive. The `k`th
    /// arrival is near `t`, so integration starts there and works outward.
    fn centre(&self) -> f64 {
        let (mut early, mut late) = (-LONG_WAIT - 2.0, self.finish);
        // The result only positions the grid of points, so 24 bisections are precise enough.
        for _ in 0..24 {
            let middle = (early + late) / 2.0;
            let expected: f64 = self.at(middle).map(|(_, coin, n)| coin.arrived * n as f64).sum();
            *(if expected < self.k as f64 - 0.5 { &mut early } else { &mut late }) = middle;
        }
        early
    }

    /// Returns the initial step in `ln t` for the trapezoid rule. Over one step, the expected
    /// number of arrivals grows by roughly one standard deviation. The step is at most 0.4, so that
    /// the grid is also fine enough for the integrand's factor `x e^(−x)`.
    fn first_step(&self, centre: f64) -> f64 {
        let (mut variance, mut slope) = (0.0, 0.0);
        for (x, coin, records) in self.at(centre) {
            variance += coin.arrived * coin.waiting * records as f64;
            slope += x * coin.waiting * records as f64;
        }
        (variance.sqrt() / slope).min(0.4)
    }

    /// Estimates the inclusion chance for each distinct weight by the trapezoid rule, on the points
    /// `origin + i × step` for every integer `i`.
    fn trapezoid(&self, origin: f64, step: f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.classes.len()];
        let mut add_point = |s: f64| {
            let (xs, coins): (Vec<_>, Vec<_>) =
                self.at(s).map(|(x, coin, n)| (x, (coin, n))).unzip();
            let arrivals = PoissonBinomial::of(&coins).cumulative();
            for ((sum, x), (coin, _)) in sums.iter_mut().zip(xs).zip(coins) {
                *sum += x * coin.waiting * arrivals.below_without(self.k, coin);
            }
            arrivals
        };
        let point = |i: i32| origin + f64::from(i) * step;
        // Add the grid points from `origin` upward. Stop at a point so late that more than `k`
        // records have almost surely arrived, since later points add nothing.
        let mut late = 0;
        while point(late) < self.finish && add_point(point(late)).below(self.k + 1) > 1e-18 {
            late += 1;
        }
        // Add the grid points below `origin`, going down. Stop at a point so early that fewer than
        // `k` records have arrived, almost surely. `EarlyPart` sums all the earlier points.
        let mut early = -1;
        while add_point(point(early)).below(self.k) < 1.0 - 1e-12 {
            early -= 1;
        }
        let early_part = EarlyPart::new(step);
        for (sum, &(log_weight, _)) in sums.iter_mut().zip(&self.classes) {
            *sum = *sum * step + early_part.sum(point(early - 1) + log_weight);
        }
        sums
    }
}

/// Sums the left tail of the trapezoid rule, which has infinitely many points. A record that
/// arrives so early is certain to be drawn, so each term is just `step × x e^(−x)`, where `x` is
/// the weight multiplied by the time.
struct EarlyPart {
    step: f64,
    /// The coefficients of the tail's sum, as a power series in the `x` of its highest grid point.
    /// Expanding `e^(−x)` makes each coefficient a geometric series, which has a closed form. For
    /// `x` up to 2, 24 terms give the full precision of `f64`.
    series: [f64; 24],
}

impl EarlyPart {
    fn new(step: f64) -> Self {
        let mut signed_inverse_factorial = 1.0;
        let series = std::array::from_fn(|j| {
            let power = (j + 1) as f64;
            let coefficient = signed_inverse_factorial * step / -expm1(-power * step);
            signed_inverse_factorial /= -power;
            coefficient
        });
        Self { step, series }
    }

    /// Returns the sum of `step × x e^(−x)` over the grid point where `ln x = log_x` and all lower
    /// points.
    fn sum(&self, log_x: f64) -> f64 {
        if log_x > log(LONG_WAIT) {
            return 1.0;
        }
        let (mut x, mut sum) = (exp(log_x), 0.0);
        let shrink = exp(-self.step);
        // The power series is accurate only for `x` up to 2, so add larger terms one by one.
        while x > 2.0 {
            sum += self.step * x * exp(-x);
            x *= shrink;
        }
        sum + self.series.iter().rev().fold(0.0, |rest, coefficient| (rest + coefficient) * x)
    }
}
