//! The table of the engines that `--algorithm` offers.
//!
//! The help, the shell completions and the refusals of other flags all follow from an engine's row.
//! Another crate adds rows through [`main_with`](crate::main_with).

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::read::columns::Weights;
use crate::reader::Record;
use crate::sampling::{AlgorithmR, Replacement, RunningTotal, Sampler, Weight, offer_equally};

#[rustfmt::skip]
pub fn built_in() -> Vec<Engine> {
    vec![
        Engine::row("auto", Method::Auto,
            "Use keys, or use seek on a large file when there is no --seed or --stats"),
        Engine::row("keys", Method::Keys,
            "Give each record a random key and keep the smallest; works with every option"),
        Engine::unweighted("r",
            "Use Algorithm R; it takes no weights and draws without replacement",
            AlgorithmR::new).in_random_order(),
        Engine::weighted("running-total",
            "Let each record replace the one held, with a chance equal to its share of the weight \
             read so far; needs -r to draw more than one",
            RunningTotal::new).with_replacement().in_random_order(),
        Engine::row("seek", Method::Seek,
            "Read at random offsets; only for unweighted lines in uncompressed files"),
    ]
}

/// A [`Sampler`] under a name, which [`main_with`](crate::main_with) offers as `--algorithm NAME`.
///
/// The command calls the engine's `make(k, seed)` once for each group of `-g` in each period of
/// `--window`, or just once without those flags. A lone instance gets the seed of `--seed`, and the
/// others get independent seeds that are derived from it. `k` is at least 1. It may be far larger
/// than the input, so an instance should not reserve memory for `k` records in advance.
///
/// An instance is offered its records in input order, on one thread. Records that are bad or have
/// weight 0 are not offered. Each item is a [`Record`], so an engine that implements
/// `Sampler<Record>` can read its [bytes](Record::bytes). A record has no columns, so an engine that
/// needs a number from one should take it from `-w`.
///
/// The command prints whatever [`finish`](Sampler::finish) returns. More than `k` records is a bug in
/// the engine, so the command panics. Fewer is an error only under `--strict`. The command does not
/// check for repeats, so an engine that can return a record twice must be declared
/// [`with_replacement`](Self::with_replacement).
///
/// The records that an instance holds count towards `--max-memory`, and cannot be moved to disk.
/// Flags that need more than a choice of `k` records, such as `--shard`, `--split`, `--cluster-by`
/// and `--chances`, are usage errors that say so.
#[derive(Clone, Debug)]
pub struct Engine {
    pub(crate) name: &'static str,
    pub(crate) help: &'static str,
    pub(crate) method: Method,
}

/// How an engine draws.
#[derive(Clone, Debug)]
pub enum Method {
    /// As `Keys`, or as `Seek` if that is faster and the user cannot tell.
    Auto,
    /// By arrival times, which every design can use.
    Keys,
    /// By probing files at random offsets.
    Seek,
    Sampler(SamplerKind),
}

/// What a [`Sampler`] supports, and how to make an instance of it.
#[derive(Clone)]
pub struct SamplerKind {
    pub takes_weights: bool,
    pub replacement: Replacement,
    /// True if records of equal weight are drawn in a uniformly random order, which leaves nothing
    /// for `--shuffle` to do.
    pub has_random_order: bool,
    pub make: Arc<dyn Fn(u64, u64) -> Box<dyn AnySampler> + Send + Sync>,
}

impl Engine {
    /// Creates an engine that takes no weights, so the command refuses `-w` with it. `help` is its
    /// line in `--help`, and `make` creates an instance from a sample size and a seed.
    pub fn unweighted<S: Sampler<Record, Weight = ()> + 'static>(
        name: &'static str,
        help: &'static str,
        make: impl Fn(u64, u64) -> S + Send + Sync + 'static,
    ) -> Self {
        Self::row(name, Method::Sampler(SamplerKind::new(make, |_| ())), help)
    }

    /// Creates an engine that is given the weights of `-w`, and the weight 1 without that flag. The
    /// arguments are those of [`unweighted`](Self::unweighted).
    pub fn weighted<S: Sampler<Record, Weight = Weight> + 'static>(
        name: &'static str,
        help: &'static str,
        make: impl Fn(u64, u64) -> S + Send + Sync + 'static,
    ) -> Self {
        let kind = SamplerKind { takes_weights: true, ..SamplerKind::new(make, |weight| weight) };
        Self::row(name, Method::Sampler(kind), help)
    }

    /// Declares that the engine can draw a record more than once. The command then requires `-r` for
    /// a sample of more than one record. Without this declaration, it refuses `-r`.
    #[must_use]
    pub fn with_replacement(mut self) -> Self {
        if let Method::Sampler(kind) = &mut self.method {
            kind.replacement = Replacement::With;
        }
        self
    }

    fn in_random_order(mut self) -> Self {
        if let Method::Sampler(kind) = &mut self.method {
            kind.has_random_order = true;
        }
        self
    }

    fn row(name: &'static str, method: Method, help: &'static str) -> Self {
        Self { name, help, method }
    }
}

impl SamplerKind {
    fn new<S: Sampler<Record> + 'static>(
        make: impl Fn(u64, u64) -> S + Send + Sync + 'static,
        weigh: impl Fn(Weight) -> S::Weight + Copy + Send + Sync + 'static,
    ) -> Self {
        Self {
            takes_weights: false,
            replacement: Replacement::Without,
            has_random_order: false,
            make: Arc::new(move |k, seed| Box::new(Adapter { sampler: make(k, seed), weigh })),
        }
    }
}

impl fmt::Debug for SamplerKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("SamplerKind").finish_non_exhaustive()
    }
}

/// Copies the record that has this number and weight out of the read buffer.
pub type MakeRecord<'a> = &'a mut dyn FnMut(u64, Weight) -> Record;

/// [`Sampler`] as a trait object, so that the command needs only one copy of the code that runs it.
pub trait AnySampler {
    fn offer(&mut self, weight: Weight, record: &mut dyn FnMut() -> Record);

    /// Offers a whole batch in one call, which is faster. The records of weight 0 are left out.
    /// Without `weights`, the sampler may also pass over records.
    fn offer_all(&mut self, numbers: Range<u64>, weights: Option<&Weights>, record: MakeRecord<'_>);

    fn finish(self: Box<Self>) -> Box<dyn Iterator<Item = Record>>;
}

struct Adapter<S, W> {
    sampler: S,
    /// Converts a weight to the type that the sampler takes.
    weigh: W,
}

impl<S: Sampler<Record> + 'static, W: Fn(Weight) -> S::Weight> AnySampler for Adapter<S, W> {
    fn offer(&mut self, weight: Weight, record: &mut dyn FnMut() -> Record) {
        self.sampler.offer((self.weigh)(weight), record);
    }

    fn offer_all(
        &mut self,
        numbers: Range<u64>,
        weights: Option<&Weights>,
        record: MakeRecord<'_>,
    ) {
        let Self { sampler, weigh } = self;
        let Some(weights) = weights else {
            let one = Weight::ONE;
            return offer_equally(sampler, numbers, || weigh(one), |number| record(number, one));
        };
        for (number, weight) in
            numbers.zip(weights.iter()).filter(|&(_, weight)| weight != Weight::ZERO)
        {
            sampler.offer(weigh(weight), || record(number, weight));
        }
    }

    fn finish(self: Box<Self>) -> Box<dyn Iterator<Item = Record>> {
        Box::new(self.sampler.finish())
    }
}
