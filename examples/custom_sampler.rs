//! Plugs a new engine into the `Sampler` trait, and runs it beside two built-in ones.
//!
//! ```sh
//! seq 1000000 | cargo run --example custom_sampler
//! ```

use std::io;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rsample::{AlgorithmR, Keys, Sampler, Weight};

/// Draws one item, and needs a random number only when the choice changes.
///
/// An item chosen at position `n` lasts past position `m` with chance `n / m`, so the position of
/// the next change can be drawn directly.
struct Skipper<T> {
    chosen: Option<T>,
    seen: f64,
    lasts_until: f64,
    rng: StdRng,
}

impl<T> Skipper<T> {
    fn new(seed: u64) -> Self {
        Self { chosen: None, seen: 0.0, lasts_until: 0.0, rng: StdRng::seed_from_u64(seed) }
    }
}

impl<T> Sampler<T> for Skipper<T> {
    type Weight = ();

    fn offer(&mut self, (): (), item: impl FnOnce() -> T) {
        self.seen += 1.0;
        if self.seen > self.lasts_until {
            self.chosen = Some(item());
            self.lasts_until = self.seen / self.rng.random::<f64>();
        }
    }

    fn finish(self) -> impl Iterator<Item = T> {
        self.chosen.into_iter()
    }
}

/// Works with any engine, whoever wrote it.
fn show<'a, S: Sampler<&'a str>>(
    name: &str,
    sampler: S,
    text: &'a str,
    weigh: fn(&str) -> S::Weight,
) {
    for line in sampler.sample(text.lines().map(|line| (weigh(line), line))) {
        println!("{name}: {line}");
    }
}

fn main() -> io::Result<()> {
    let (text, seed) = (io::read_to_string(io::stdin())?, rand::random());
    show("skipper", Skipper::new(seed), &text, |_| ());
    show("algorithm R", AlgorithmR::new(1, seed), &text, |_| ());
    show("keys, by length", Keys::new(1, seed), &text, |line| Weight::from(line.len() as u32));
    Ok(())
}

#[test]
fn the_skipper_is_fair() {
    let mut counts = [0; 5];
    for seed in 0..50_000 {
        Skipper::new(seed).sample((0..5).map(|item| ((), item))).for_each(|item| counts[item] += 1);
    }
    // Five standard deviations.
    assert!(counts.iter().all(|count| (9_550..10_450).contains(count)), "{counts:?}");
}
