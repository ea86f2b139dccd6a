//! Turns a seed into random numbers, as `docs/seeds.md` specifies. Every engine and sampling design
//! gets its generators from [`Streams`].
//!
//! The same seed must give the same sample in every release, so no function here may change its
//! results. For that reason the conversions from random bits are written out here: those of `rand`
//! may change in a minor release. The logarithm is that of the `libm` crate, because the system's
//! logarithm differs between platforms.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use siphasher::sip::SipHasher24;

/// The values that determine all the random numbers of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Seed {
    /// The value of `--seed`, or a random number if no seed was given.
    pub number: u64,
    /// The name given to `--shard`, or an empty string in an ordinary run. The name gives
    /// independent random numbers to shards that use the same seed number.
    pub shard: String,
}

impl Seed {
    /// Returns the number for a seed that is given as a text, such as a date.
    pub fn hash(text: &[u8]) -> u64 {
        SipHasher24::new().hash(text)
    }
}

impl From<u64> for Seed {
    fn from(number: u64) -> Self {
        Self { number, shard: String::new() }
    }
}

/// What a set of random numbers is used for. Each purpose gets its own generators, which are
/// independent of those for other purposes.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Arrivals,
    Repeats,
    Clusters,
    Every,
    /// The random numbers of the `Sampler` with this name.
    Engine(&'static str),
    /// The seeds of a `Sampler`'s instances, under `-g` and `--window`.
    Instances,
    Seek,
    Allocation,
    Pivotal,
    Shuffle,
    Balance,
}

impl Purpose {
    /// Returns the text that is hashed with the seed. Changing a label would change seeded samples.
    fn label(self) -> &'static str {
        match self {
            Self::Arrivals => "arrivals",
            Self::Repeats => "repeats",
            Self::Clusters => "clusters",
            Self::Every => "every",
            Self::Engine(name) => name,
            Self::Instances => "instances",
            Self::Seek => "seek",
            Self::Allocation => "allocation",
            Self::Pivotal => "pivotal",
            Self::Shuffle => "shuffle",
            Self::Balance => "balance",
        }
    }
}

/// The 2^64 random number generators for one seed and purpose. Any of them can be created from its
/// index in constant time.
#[derive(Clone, Copy, Debug)]
pub struct Streams {
    key: [u64; 4],
}

impl Streams {
    pub fn new(seed: &Seed, purpose: Purpose) -> Self {
        let message = [purpose.label().as_bytes(), b"\0", seed.shard.as_bytes()].concat();
        let word = |j| SipHasher24::new_with_keys(seed.number, j).hash(&message);
        Self { key: [0, 1, 2, 3].map(word) }
    }

    /// Returns generator number `index`. Each of its four state words is element `index` of a
    /// separate SplitMix64 sequence.
    #[inline]
    pub fn get(&self, index: u64) -> Xoshiro256PlusPlus {
        // The constant is SplitMix64's increment: 2^64 divided by the golden ratio.
        let step = index.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut state = [0; 32];
        for (word, key) in state.chunks_exact_mut(8).zip(self.key) {
            word.copy_from_slice(&mix(key.wrapping_add(step)).to_le_bytes());
        }
        Xoshiro256PlusPlus::from_seed(state)
    }

    /// Returns a hash function that is keyed by the same seed and purpose as the generators.
    pub fn hasher(&self) -> SipHasher24 {
        SipHasher24::new_with_keys(self.key[0], self.key[1])
    }
}

/// The output function of SplitMix64, with its published constants.
#[inline]
fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Converts random bits to a uniform number that is never exactly 0 or 1. The top 52 bits select
/// one of 2^52 equal parts of the unit interval, and the result is the midpoint of that part.
#[inline]
pub fn uniform(bits: u64) -> f64 {
    // `from_bits` gives 1 + (bits >> 12) / 2^52. The subtraction removes the 1 and adds 2^−53, so
    // that the result is never 0. Neither step rounds.
    f64::from_bits(bits >> 12 | 1f64.to_bits()) - (1.0 - f64::EPSILON / 2.0)
}

/// Returns `−ln(1 − chance)`, the quantile function of the unit exponential distribution. A uniform
/// random argument gives an exponential random result.
///
/// The result is never less than `chance`, which lets callers reject a record without taking the
/// logarithm.
#[inline]
pub fn exponential(chance: f64) -> f64 {
    -libm::log1p(-chance)
}

/// Returns a uniform random integer less than `bound`, by Lemire's multiply-and-reject method.
#[inline]
pub fn below(rng: &mut impl Rng, bound: u64) -> u64 {
    loop {
        let product = u128::from(rng.next_u64()) * u128::from(bound);
        let low = product as u64;
        if low >= bound || low >= bound.wrapping_neg() % bound {
            return (product >> 64) as u64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniforms_stay_inside_the_unit_interval() {
        assert_eq!(uniform(0), f64::EPSILON / 2.0);
        assert_eq!(uniform(1 << 63), 0.5 + f64::EPSILON / 2.0);
        assert_eq!(uniform(u64::MAX), 1.0 - f64::EPSILON / 2.0);
    }

    #[test]
    fn a_huge_bound_is_not_biased() {
        // A third of the results should be multiples of three. Without the rejection step in
        // `below`, half of them would be.
        let mut rng = Streams::new(&Seed::from(1), Purpose::Seek).get(0);
        let hits = (0..30_000).filter(|_| below(&mut rng, 3 << 62).is_multiple_of(3)).count();
        assert!((9_600..10_400).contains(&hits), "{hits}");
    }
}
