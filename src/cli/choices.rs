//! The sampling flags, sorted into independent choices.
//!
//! Each choice has one [`Slot`], which holds at most one flag. Two flags that make the same choice,
//! such as `-k` and `-p` for the size, therefore conflict. The module `jobs` then removes from the
//! slots whatever the job can use. A flag that is still in its slot afterwards would have no
//! effect, so it is a usage error.

use std::num::NonZeroU64;
use std::path::Path;
use std::time::Duration;

use super::args::{AllocationStyle, Args};
use super::flag::{self, Flag, conflict, one_of, require};
use super::values::Count;
use crate::message::Usage;
use crate::read::formats::Added;
use crate::run::engines::Method;
use crate::run::filter::Quota;
use crate::run::plan::{Allocation, Budget, Draws, Split};
use crate::sampling::{Replacement, SampleSize};
use crate::write::records::OutputOrder;

/// A slot is empty if no flag made that choice, and the default then applies.
pub struct Choices<'a> {
    pub product: Slot<Product<'a>>,
    /// This is empty for `auto` and `keys`, which support every job.
    pub engine: Slot<&'a Method>,
    pub size: Slot<Size<'a>>,
    pub group_sizes: Slot<GroupSizes<'a>>,
    pub assignment: Slot<Assignment>,
    pub draws: Slot<Draws>,
    pub order: Slot<OutputOrder>,
    pub output: Slot<&'a Path>,
    pub rest: Slot<&'a Path>,
    /// The order of the output. The field `order` has the same value, but is emptied once a job has
    /// accepted the flag. This copy stays readable.
    pub output_order: OutputOrder,
    /// The flags that exclude no other, and that a job only has to [`allow`](Self::allow). Their
    /// values, if they have any, are stored in the `Plan` and not in the `Job`.
    switches: Vec<Flag>,
}

/// What the run produces, if that is not simply a sample of the whole input.
pub enum Product<'a> {
    Windows(Duration),
    Chances,
    Shard,
    Merge { into_shard: Option<&'a str> },
}

/// The option that decides how many records are drawn: `-k`, `-p`, `--every`, `--split`, `--folds`
/// or `--budget`.
#[derive(Clone, Copy)]
pub enum Size<'a> {
    Count(Count),
    Rate(f64),
    Every(NonZeroU64),
    Splits(&'a [Split]),
    Folds(u64),
    Budget(&'a Budget),
}

/// The option that decides the size of each group's sample, if that is not simply the number given
/// to `-k`.
pub enum GroupSizes<'a> {
    Smallest,
    Largest,
    Allocated(Allocation),
    Quotas(&'a [Quota<String>]),
}

/// How `--split` or `--folds` assigns records to its outputs, if not by a plain shuffle: by a hash
/// (`--stable`), or by a search for even sizes (`--balance`).
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Assignment {
    Stable,
    Balanced,
}

/// Holds one choice made on the command line, such as the sample's size, together with the flag
/// that made it. It is empty if no such flag was given, or once a job has accepted the flag.
pub struct Slot<T>(Option<(Flag, T)>);

impl<T> Slot<T> {
    fn of(flag: Flag, value: Option<T>) -> Self {
        Self(value.map(|value| (flag, value)))
    }

    pub fn flag(&self) -> Option<Flag> {
        self.0.as_ref().map(|(flag, _)| *flag)
    }

    pub fn value(&self) -> Option<&T> {
        self.0.as_ref().map(|(_, value)| value)
    }

    /// Returns the value, and empties the slot to record that the flag has been used.
    pub fn take(&mut self) -> Option<T> {
        self.0.take().map(|(_, value)| value)
    }

    /// Calls `usable` with the stored value. If that returns `Some`, marks the flag as used and
    /// returns the result. Otherwise the flag stays unused.
    pub fn take_if<U>(&mut self, usable: impl FnOnce(&T) -> Option<U>) -> Option<U> {
        let used = usable(self.value()?)?;
        self.0 = None;
        Some(used)
    }

    /// Marks the flag as used, so that it is not reported as a conflict. Returns whether it was given.
    pub fn allow(&mut self) -> bool {
        self.0.take().is_some()
    }
}

impl<'a> Choices<'a> {
    pub fn new(args: &'a Args) -> Result<Self, Usage> {
        check_added_fields(&args.add)?;
        let switches = [
            (flag::CLUSTER_BY, !args.cluster_by.is_empty()),
            (flag::GROUP_BY, !args.group_by.is_empty()),
            (flag::ADD_CHANCE, args.add.contains(&Added::Chance)),
            (flag::WEIGHT, args.weight_col.is_some()),
            (flag::ADD, args.add.iter().any(|field| field.is_origin())),
            (flag::ADD_COUNT, args.add.contains(&Added::Count)),
            (flag::STRICT, args.strict),
            (flag::SEED, args.seed.is_some()),
        ];

        let order = order(args)?;
        let choices = Self {
            output_order: order.value().copied().unwrap_or(OutputOrder::Drawn),
            product: product(args)?,
            engine: Slot(Flag::of_engine(&args.algorithm).zip(Some(&args.algorithm.method))),
            size: size(args)?,
            group_sizes: group_sizes(args)?,
            assignment: assignment(args)?,
            draws: draws(args)?,
            order,
            output: Slot::of(flag::OUTPUT, args.output.as_deref()),
            rest: Slot::of(flag::REST, args.rest.as_deref()),
            switches: switches
                .into_iter()
                .filter_map(|(flag, given)| given.then_some(flag))
                .collect(),
        };
        choices.refuse_what_no_job_accepts()?;
        Ok(choices)
    }

    /// Returns the switch `flag` if it was given and has not been allowed yet.
    pub fn given(&self, flag: Flag) -> Option<Flag> {
        self.switches.contains(&flag).then_some(flag)
    }

    /// Marks the switch `flag` as used, and returns whether it was given.
    pub fn allow(&mut self, flag: Flag) -> bool {
        self.switches.extract_if(.., |given| *given == flag).count() > 0
    }

    fn refuse_what_no_job_accepts(&self) -> Result<(), Usage> {
        let pps = self.draws.flag().filter(|&flag| flag == flag::PPS);
        if let (Some(clusters), Some(pps)) = (self.given(flag::CLUSTER_BY), pps) {
            return Err(clusters.conflict_with(pps));
        }
        let other_job = Some(self.leading_flag()).filter(|&flag| flag != flag::CLUSTER_BY);
        if let Some(other) = other_job.or(self.given(flag::ADD_CHANCE))
            && self.given(flag::CLUSTER_BY).and(self.given(flag::WEIGHT)).is_some()
        {
            return Err(other.conflict_with(flag::WEIGHTED_CLUSTERS));
        }
        if self.draws.flag() != Some(flag::REPLACE) {
            return Ok(());
        }
        let (flag, reason) = match (self.rest.flag(), self.given(flag::ADD_CHANCE)) {
            (Some(rest), _) => (rest, "the sample and the rest would not add up to the input"),
            (_, Some(chance)) => (chance, "totals estimated as value / chance would be biased"),
            (None, None) => return Ok(()),
        };
        Err(conflict(flag, flag::REPLACE, format_args!("if records can repeat, {reason}")))
    }

    /// Returns the size of the sample if no flag sets it.
    pub fn default_size(&self) -> SampleSize {
        match self.output_order {
            OutputOrder::Shuffled => SampleSize::All,
            OutputOrder::Drawn | OutputOrder::Input => SampleSize::Count(1),
        }
    }

    /// Returns the flag that selects the kind of job, so that a conflict error can name it. The
    /// flags are tried in the same order as in `jobs::build`. Call this before any flag has been
    /// marked as used.
    pub fn leading_flag(&self) -> Flag {
        let is_count = matches!(self.size.value(), Some(Size::Count(_)));
        let special_size = self.size.flag().filter(|_| !is_count);
        let leaders = [
            self.product.flag(),
            self.engine.flag(),
            self.assignment.flag(),
            special_size,
            self.given(flag::CLUSTER_BY),
        ];
        leaders.into_iter().flatten().next().unwrap_or(flag::COUNT)
    }

    /// Returns a flag that was given but has not been used, if there is one.
    pub fn unused_flag(&self) -> Option<Flag> {
        // The pattern names every field, so that a field added to `Choices` is a compile error here
        // until it is handled.
        let Self {
            product,
            engine,
            size,
            group_sizes,
            assignment,
            draws,
            output,
            rest,
            order,
            switches,
            output_order: _,
        } = self;
        let flags = [
            product.flag(),
            engine.flag(),
            size.flag(),
            group_sizes.flag(),
            assignment.flag(),
            draws.flag(),
            output.flag(),
            rest.flag(),
            order.flag(),
        ];
        flags.into_iter().flatten().chain(switches.iter().copied()).next()
    }
}

fn product(args: &Args) -> Result<Slot<Product<'_>>, Usage> {
    let partial = match (args.merge, args.shard.as_deref()) {
        (true, into_shard) => Some((flag::MERGE, Product::Merge { into_shard })),
        (false, Some(_)) => Some((flag::SHARD, Product::Shard)),
        (false, None) => None,
    };
    let alternatives = [
        args.window.map(|period| (flag::WINDOW, Product::Windows(period))),
        args.chances.then_some((flag::CHANCES, Product::Chances)),
        partial,
    ];
    one_of(alternatives, "asks for a different kind of output").map(Slot)
}

fn size(args: &Args) -> Result<Slot<Size<'_>>, Usage> {
    let count_flag = |count| match count {
        Count::Size(SampleSize::Count(_)) => flag::COUNT,
        Count::Size(SampleSize::Share(_)) => flag::SHARE,
        Count::Size(SampleSize::All) => flag::ALL,
        Count::Smallest => flag::SMALLEST,
        Count::Largest => flag::LARGEST,
    };
    let alternatives = [
        args.rate.map(|rate| (flag::RATE, Size::Rate(rate))),
        args.every.map(|step| (flag::EVERY, Size::Every(step))),
        (!args.split.is_empty()).then_some((flag::SPLIT, Size::Splits(&args.split))),
        args.folds.map(|count| (flag::FOLDS, Size::Folds(count))),
        args.budget.as_ref().map(|budget| (flag::BUDGET, Size::Budget(budget))),
        args.count.map(|count| (count_flag(count), Size::Count(count))),
    ];
    one_of(alternatives, "sets the size of the sample").map(Slot)
}

fn group_sizes(args: &Args) -> Result<Slot<GroupSizes<'_>>, Usage> {
    let allocation = args.allocate.map(|style| match style {
        AllocationStyle::Proportional => Allocation::Proportional,
        AllocationStyle::Equal => Allocation::Equal,
    });
    let alternatives = [
        allocation.map(|allocation| (flag::ALLOCATE, GroupSizes::Allocated(allocation))),
        (!args.quota.is_empty()).then_some((flag::QUOTA, GroupSizes::Quotas(&args.quota))),
        (args.count == Some(Count::Smallest)).then_some((flag::SMALLEST, GroupSizes::Smallest)),
        (args.count == Some(Count::Largest)).then_some((flag::LARGEST, GroupSizes::Largest)),
    ];
    one_of(alternatives, "sets how many records are drawn from each group").map(Slot)
}

fn assignment(args: &Args) -> Result<Slot<Assignment>, Usage> {
    let alternatives = [
        args.stable.then_some((flag::STABLE, Assignment::Stable)),
        args.balance.then_some((flag::BALANCE, Assignment::Balanced)),
    ];
    let assignment =
        Slot(one_of(alternatives, "selects a different way to assign records to parts")?);
    match assignment.flag() {
        Some(flag) if args.split.is_empty() && args.folds.is_none() => Err(Usage(format!(
            "{flag} needs --split or --folds: it changes how records are assigned to their parts"
        ))),
        _ => Ok(assignment),
    }
}

fn draws(args: &Args) -> Result<Slot<Draws>, Usage> {
    let alternatives = [
        args.pps.then_some((flag::PPS, Draws::Pps)),
        args.replace.then_some((flag::REPLACE, Draws::Successive(Replacement::With))),
    ];
    one_of(alternatives, "selects a different method of drawing").map(Slot)
}

fn order(args: &Args) -> Result<Slot<OutputOrder>, Usage> {
    let alternatives = [
        args.keep_order.then_some((flag::KEEP_ORDER, OutputOrder::Input)),
        args.shuffle.then_some((flag::SHUFFLE, OutputOrder::Shuffled)),
    ];
    one_of(alternatives, "sets the order of the output").map(Slot)
}

fn check_added_fields(fields: &[Added]) -> Result<(), Usage> {
    let is_first = |(index, field)| !fields[..index].contains(field);
    require(
        fields.iter().enumerate().all(is_first),
        "--add needs each field only once: two added fields cannot have the same name",
    )?;
    require(
        fields.is_sorted_by_key(|&field| if field.is_origin() { 0 } else { field as usize }),
        "--add needs count and chance to come last, in that order: they are known only at the end, \
         when the other fields have already been added",
    )
}
