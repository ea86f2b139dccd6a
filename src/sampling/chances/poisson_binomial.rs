//! The probability distribution of the number of records that have arrived by a time `t`.
//!
//! Each record has arrived or not, independently and with its own chance, so the count follows a
//! Poisson-binomial distribution. `integral.rs` builds one for each point in time, and uses it to
//! find the chance that fewer than `k` other records have arrived.

/// Probabilities below this value are dropped from both tails of a distribution.
const NEGLIGIBLE: f64 = 1e-24;

/// The chances that one record has `arrived` by a given time and that it is still `waiting`, like
/// the two sides of a biased coin. Both are stored, because subtracting a chance near 1 from 1
/// would lose precision.
#[derive(Clone, Copy, Debug)]
pub struct Coin {
    pub arrived: f64,
    pub waiting: f64,
}

/// The distribution of a count, in which `chances[i]` is the chance of the count `least + i`.
/// Dropping the negligible tails keeps the list about twenty standard deviations long, however many
/// records it covers.
#[derive(Clone, Debug)]
pub struct PoissonBinomial {
    least: u64,
    chances: Vec<f64>,
}

impl PoissonBinomial {
    /// Returns the distribution of the number of successes in independent tosses of biased coins.
    /// Each entry of `coins` gives a coin and how many times it is tossed, which is once for each
    /// record of that weight.
    pub fn of(coins: &[(Coin, u64)]) -> Self {
        // Split a long list in half and combine the results. Most of the work is then done on
        // narrow distributions, where it is cheap.
        if coins.len() > 64 {
            let (left, right) = coins.split_at(coins.len() / 2);
            return Self::of(left).plus(&Self::of(right));
        }
        let mut distribution = Self { least: 0, chances: vec![1.0] };
        for &(coin, tosses) in coins {
            // A few tosses are cheaper to add one by one than as a binomial distribution.
            if tosses <= 8 {
                (0..tosses).for_each(|_| distribution.toss(coin));
            } else {
                distribution = distribution.plus(&Self::binomial(coin, tosses));
            }
        }
        distribution
    }

    /// Returns the binomial distribution for `tosses` tosses of one coin. Terms are computed
    /// outward from the mode, each from its neighbour, and then scaled so that they add up to 1.
    fn binomial(coin: Coin, tosses: u64) -> Self {
        let mode = (((tosses + 1) as f64 * coin.arrived) as u64).min(tosses);
        let side = |from: u64, odds: f64| {
            let terms = (from..tosses).scan(1.0, move |term, count| {
                *term *= odds * (tosses - count) as f64 / (count + 1) as f64;
                Some(*term)
            });
            terms.take_while(|&term| term > NEGLIGIBLE)
        };
        let mut chances: Vec<f64> = side(tosses - mode, coin.waiting / coin.arrived).collect();
        let least = mode - chances.len() as u64;
        chances.reverse();
        chances.push(1.0);
        chances.extend(side(mode, coin.arrived / coin.waiting));
        let sum: f64 = chances.iter().sum();
        chances.iter_mut().for_each(|chance| *chance /= sum);
        Self { least, chances }
    }

    /// Updates the distribution of the number of successes to include one more toss of `coin`.
    fn toss(&mut self, coin: Coin) {
        let mut one_fewer = 0.0;
        for chance in &mut self.chances {
            (*chance, one_fewer) = (*chance * coin.waiting + one_fewer * coin.arrived, *chance);
        }
        self.chances.push(one_fewer * coin.arrived);
        self.trim();
    }

    /// Returns the distribution of the sum of two independent counts, by convolution.
    fn plus(&self, other: &Self) -> Self {
        let mut chances = vec![0.0; self.chances.len() + other.chances.len() - 1];
        for (shift, ours) in self.chances.iter().enumerate() {
            for (sum, theirs) in chances[shift..].iter_mut().zip(&other.chances) {
                *sum += ours * theirs;
            }
        }
        let mut sum = Self { least: self.least + other.least, chances };
        sum.trim();
        sum
    }

    /// Drops the negligible probabilities from both tails.
    fn trim(&mut self) {
        while self.chances.pop_if(|chance| *chance < NEGLIGIBLE).is_some() {}
        let unlikely = self.chances.iter().take_while(|&&chance| chance < NEGLIGIBLE).count();
        self.chances.drain(..unlikely);
        self.least += unlikely as u64;
    }

    pub fn cumulative(mut self) -> Cumulative {
        let total: f64 = self.chances.iter().sum();
        let mut sum = 0.0;
        for chance in &mut self.chances {
            sum += *chance;
            *chance = sum / total;
        }
        Cumulative(self)
    }
}

/// A cumulative distribution: a [`PoissonBinomial`] in which each entry holds the chance of that
/// count or a smaller one.
#[derive(Debug)]
pub struct Cumulative(PoissonBinomial);

impl Cumulative {
    /// Returns the chance that the count is less than `k`.
    pub fn below(&self, k: u64) -> f64 {
        match k.checked_sub(self.0.least + 1) {
            Some(index) => self.0.chances.get(index as usize).copied().unwrap_or(1.0),
            None => 0.0,
        }
    }

    /// Returns the chance that the count is less than `k` when one toss of `coin` is left out.
    ///
    /// Write `A` for [`below`](Self::below) and `B` for this function. Then
    /// `A(k) = waiting × B(k) + arrived × B(k − 1)`. Solving repeatedly for the term with the
    /// larger factor gives an alternating series of shrinking terms, so rounding errors do not
    /// grow.
    pub fn below_without(&self, k: u64, coin: Coin) -> f64 {
        let Self(PoissonBinomial { least, chances }) = self;
        if coin.arrived <= coin.waiting {
            let terms = (least + 1..=k).rev().map(|count| self.below(count));
            alternating(terms, coin.arrived / coin.waiting) / coin.waiting
        } else {
            let terms = (k + 1..least + chances.len() as u64).map(|count| 1.0 - self.below(count));
            1.0 - alternating(terms, coin.waiting / coin.arrived) / coin.arrived
        }
    }
}

/// Returns `t0 − ratio × t1 + ratio² × t2 − …` for the given `terms`, which must not increase. The
/// sum stops at the first term that is too small to affect a probability near 1.
fn alternating(terms: impl Iterator<Item = f64>, ratio: f64) -> f64 {
    let (mut sum, mut factor) = (0.0, 1.0);
    for term in terms {
        sum += factor * term;
        if (factor * term).abs() < 1e-17 {
            break;
        }
        factor *= -ratio;
    }
    sum
}
