//! Builds the whole `rsample` command with one more engine, `--algorithm recent`.
//!
//! The engine favours recent records, however long the input is. That suits a log, whose last hours
//! matter most but whose history should still show.
//!
//! ```sh
//! cargo run --example custom_command -- --algorithm recent -k 5 -g level --keep-order app.jsonl
//! ```

use std::process::ExitCode;

use rsample::{Engine, Keys, Sampler, Weight};

/// Gives the `n`th item the weight `n³`, so that about half of a small sample comes from the last
/// sixth of the stream.
struct Recent<T> {
    keys: Keys<T>,
    seen: f64,
}

impl<T> Sampler<T> for Recent<T> {
    type Weight = ();

    fn offer(&mut self, (): (), item: impl FnOnce() -> T) {
        self.seen += 1.0;
        let weight = Weight::new(self.seen * self.seen * self.seen).expect("the cube is finite");
        self.keys.offer(weight, item);
    }

    fn finish(self) -> impl Iterator<Item = T> {
        self.keys.finish()
    }
}

fn main() -> ExitCode {
    let make = |k, seed| Recent { keys: Keys::new(k, seed), seen: 0.0 };
    rsample::main_with([Engine::unweighted("recent", "Favour recent records", make)])
}

#[test]
fn chances_grow_with_the_cube_of_the_position() {
    let is_within_five_deviations = |seen: f64| {
        let mut counts = [0.0; 4];
        for seed in 0..20_000 {
            let engine = Recent { keys: Keys::new(1, seed), seen };
            engine.sample(rsample::unweighted(0..4)).for_each(|item| counts[item] += 1.0);
        }
        let expected = [0.01, 0.08, 0.27, 0.64].map(|chance: f64| 20_000.0 * chance);
        counts.iter().zip(expected).all(|(count, mean)| (count - mean).abs() < 5.0 * mean.sqrt())
    };
    assert!(is_within_five_deviations(0.0));
    // An engine that counts from the wrong position is biased, and the test must notice.
    assert!(!is_within_five_deviations(1.0));
}
