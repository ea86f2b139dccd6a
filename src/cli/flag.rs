//! The name and a short description of each sampling flag, and the usage errors that are made of
//! them.
//!
//! When two flags cannot be combined, the error says what each of them does, and the user can see
//! why they disagree. Each flag therefore needs one description, and no pair needs its own.

use std::fmt;
use std::fmt::Display;

use crate::message::Usage;
use crate::run::engines::{Engine, Method};

/// A flag, or a flag with a particular value, such as `-k all`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flag {
    name: &'static str,
    /// The engine that `--algorithm` names. This is `None` for every other flag.
    engine: Option<&'static str>,
    /// What the flag does, as the rest of a sentence that starts with its name.
    effect: &'static str,
}

const fn flag(name: &'static str, effect: &'static str) -> Flag {
    Flag { name, engine: None, effect }
}

pub const COUNT: Flag = flag("-k", "draws a fixed number of records");
pub const SHARE: Flag = flag("-k with a share", "needs the size of the whole input");
pub const ALL: Flag = flag("-k all", "needs the whole input");
pub const SHUFFLE_ALL: Flag = flag("--shuffle", "draws all the records unless -k is given");
pub const SMALLEST: Flag = flag("-k min", "needs the sizes of all the groups");
pub const LARGEST: Flag =
    flag("-k max", "repeats records to make all groups as large as the largest");
pub const OVERSAMPLING: Flag = flag("a size over 100%", "takes every record at least once");
pub const BOOTSTRAP: Flag = flag("-r -k all", "needs the size of the whole input");
pub const RATE: Flag = flag("-p", "keeps each record with the same chance as soon as it is read");
pub const EVERY: Flag = flag("--every", "keeps records by their position as soon as they are read");
pub const SPLIT: Flag =
    flag("--split", "divides one shuffle of the input among the files it names");
pub const FOLDS: Flag = flag("--folds", "divides all the records evenly among several files");
pub const BUDGET: Flag = flag("--budget", "draws distinct records one by one until a limit is met");

pub const BALANCE: Flag = flag("--balance", "arranges whole clusters evenly among several files");
pub const STABLE: Flag = flag("--stable", "places each record without regard to any other record");

pub const ALLOCATE: Flag =
    flag("--allocate", "needs the sizes of all the groups to divide -k among them");
pub const QUOTA: Flag = flag("--quota", "sets the size of one group's sample");

pub const WINDOW: Flag = flag("--window", "samples each period of an input that may never end");
pub const CHANCES: Flag =
    flag("--chances", "prints each record's chance under -k and draws nothing");
pub const SHARD: Flag = flag("--shard", "stores unchanged records from one piece of the input");
pub const MERGE: Flag = flag("--merge", "reads only partial samples, and uses their settings");

pub const WEIGHT: Flag = flag("-w", "draws records in proportion to their weights");
pub const REPLACE: Flag = flag("-r", "can draw a record more than once");
pub const PPS: Flag = flag("--pps", "sets each record's chance of being in a sample of size -k");
pub const GROUP_BY: Flag = flag("-g", "draws a separate sample from each group");
pub const CLUSTER_BY: Flag = flag("--cluster-by", "draws whole clusters");
pub const WEIGHTED_CLUSTERS: Flag =
    flag("-w with --cluster-by", "can only draw -k clusters by their total weight in the input");
pub const CLUSTERS_IN_GROUPS: Flag =
    flag("-g with --cluster-by", "needs the whole input to count each group's clusters");

pub const SEED: Flag = flag("--seed", "sets the random numbers for a new draw");
pub const STRICT: Flag = flag("--strict", "checks the size of a sample against the whole input");
pub const KEEP_ORDER: Flag = flag("--keep-order", "sets the order of the final sample");
pub const SHUFFLE: Flag = flag("--shuffle", "mixes the records of the final sample");
pub const ADD: Flag = flag("--add", "appends fields to the records drawn");
pub const ADD_COUNT: Flag = flag("--add count", "needs all the records to have been read");
pub const ADD_CHANCE: Flag =
    flag("--add chance", "needs each record's chance of being in a single sample of the input");
pub const OUTPUT: Flag = flag("-o", "names a single file for the sample");
pub const REST: Flag = flag("--rest", "writes the records of the whole input that were not drawn");

impl Flag {
    /// Returns `None` if the engine supports every other flag.
    pub fn of_engine(engine: &Engine) -> Option<Self> {
        let effect = match engine.method {
            Method::Auto | Method::Keys => return None,
            Method::Seek => "reads only a few random lines of a file",
            Method::Sampler(_) => {
                "can only choose -k records, without ranking them or stating their chances"
            }
        };
        Some(Self { name: "--algorithm", engine: Some(engine.name), effect })
    }

    /// Returns this flag with a description that fits one particular conflict.
    pub fn which(self, effect: &'static str) -> Self {
        Self { effect, ..self }
    }

    /// Returns the error for combining this flag with `other`.
    pub fn conflict_with(self, other: Self) -> Usage {
        let remedy = self.remedy(other).map_or(String::new(), |remedy| format!("; {remedy}"));
        let (effect, other_effect) = (self.effect, other.effect);
        conflict(self, other, format_args!("{self} {effect}, but {other} {other_effect}{remedy}"))
    }

    /// Returns another way to get what the user probably wanted, if there is one.
    fn remedy(self, other: Self) -> Option<&'static str> {
        Some(match (self, other) {
            (RATE, GROUP_BY) => "add --quota KEY=RATE to give a group its own rate, or use -k",
            (RATE | EVERY, WEIGHT | REPLACE | GROUP_BY | PPS) => {
                "use -k, which also takes a share such as 10%"
            }
            (WINDOW, OVERSAMPLING) => "add -r to draw with replacement",
            (STABLE, GROUP_BY) => "leave out -g, and each group still gets its share on average",
            (RATE | EVERY, ADD_COUNT) => "use -k, with --window for a live input",
            (EVERY, CLUSTER_BY) => "use -p",
            (SHARD | MERGE, RATE | EVERY) => "sample each piece separately, and join the outputs",
            (SHARD | MERGE, CLUSTER_BY) => "use -p, which takes the same keys from every piece",
            (SHARD | MERGE, SHARE | BOOTSTRAP) => "give a count",
            (SHARD, KEEP_ORDER) => "give --keep-order to the last --merge",
            (SHARD, SHUFFLE) => "give --shuffle to the last --merge",
            (_, SHUFFLE_ALL) => "give -k a count, or leave out --algorithm",
            _ if self.engine.or(other.engine).is_some() => "leave out --algorithm",
            _ => return None,
        })
    }
}

impl Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        self.engine.map_or(Ok(()), |engine| write!(f, " {engine}"))
    }
}

/// Returns the error for two flags that have no meaning together.
pub fn conflict(first: impl Display, second: impl Display, reason: impl Display) -> Usage {
    Usage(format!("{first} cannot be used with {second}: {reason}"))
}

/// Returns the one flag among `alternatives` that was given, with its value, if any. The flags are
/// mutually exclusive, so giving two is an error. `question` completes that error's sentence "each
/// of them ...", as in "sets the size of the sample".
pub fn one_of<F: Display, T, const N: usize>(
    alternatives: [Option<(F, T)>; N],
    question: &str,
) -> Result<Option<(F, T)>, Usage> {
    let mut given = alternatives.into_iter().flatten();
    match (given.next(), given.next()) {
        (Some((first, _)), Some((second, _))) => {
            Err(conflict(first, second, format_args!("each of them {question}")))
        }
        (only, _) => Ok(only),
    }
}

/// Fails with `message` unless `condition` holds.
pub fn require(condition: bool, message: &str) -> Result<(), Usage> {
    if condition { Ok(()) } else { Err(Usage(message.into())) }
}
