//! Shows how to write your own sampling engine and plug it into rsample's reader.
//!
//! The program prints one random record from the files named on the command line. The first file's
//! extension decides the format, and the files may be compressed.
//!
//! ```sh
//! cargo run --example custom_sampler sales.csv.gz
//! ```

use std::io::{self, Write};
use std::{env, error};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rsample::{Reader, Sampler};

/// An engine that draws one item, and needs a random number only when its choice changes.
///
/// An item chosen at position `n` is still the choice after position `m` with chance `n / m`, so
/// the position of the next change can be drawn directly.
struct Skipper<T> {
    chosen: Option<T>,
    seen: u64,
    /// The position, counting from 1, of the last item that will not replace `chosen`.
    lasts_until: u64,
    rng: StdRng,
}

impl<T> Skipper<T> {
    fn new(seed: u64) -> Self {
        Self { chosen: None, seen: 0, lasts_until: 0, rng: StdRng::seed_from_u64(seed) }
    }
}

impl<T> Sampler<T> for Skipper<T> {
    type Weight = ();

    fn offer(&mut self, (): (), item: impl FnOnce() -> T) {
        self.seen += 1;
        if self.seen > self.lasts_until {
            self.chosen = Some(item());
            self.lasts_until = (self.seen as f64 / self.rng.random::<f64>()) as u64;
        }
    }

    /// Skips the items before the next change of choice. Implementing this method is optional, but
    /// makes reading about as fast as counting lines.
    fn pass_over(&mut self, most: u64) -> u64 {
        let passed = most.min(self.lasts_until - self.seen);
        self.seen += passed;
        passed
    }

    fn finish(self) -> impl Iterator<Item = T> {
        self.chosen.into_iter()
    }
}

fn main() -> Result<(), Box<dyn error::Error>> {
    let mut sampler = Skipper::new(rand::random());
    let summary = Reader::new().read_paths(env::args_os().skip(1), &mut sampler)?;
    for warning in &summary.warnings {
        eprintln!("{warning}");
    }
    io::stdout().write_all(&summary.header)?;
    for record in sampler.finish() {
        io::stdout().write_all(record.bytes())?;
    }
    Ok(())
}

#[test]
fn every_item_is_equally_likely() {
    let mut counts = [0; 5];
    for seed in 0..50_000 {
        Skipper::new(seed).sample(rsample::unweighted(0..5)).for_each(|item| counts[item] += 1);
    }
    // Each count should be near 10,000. The range allows five standard deviations on either side.
    assert!(counts.iter().all(|count| (9_550..10_450).contains(count)), "{counts:?}");
}

#[test]
fn skipping_items_does_not_change_the_sample() {
    let lines = "x\n".repeat(1000);
    for seed in 0..100 {
        let mut sampler = Skipper::new(seed);
        assert_eq!(Reader::new().read(lines.as_bytes(), &mut sampler).unwrap().records, 1000);
        let offered = Skipper::new(seed).sample((0..1000).map(|number| ((), number)));
        assert!(sampler.finish().map(|record| record.number()).eq(offered));
    }
}
