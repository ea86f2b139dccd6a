//! Draws with a `Sampler`, whether it is built in or comes from another crate.
//!
//! Each stratum has an instance of its own. The instances see their records in input order, on one
//! thread, and keep their samples in memory.

use std::iter;
use std::ops::Range;

use anyhow::{Result, anyhow};

use super::census::Census;
use super::fixed_size::check_sizes;
use super::run::Run;
use super::shortfall::{SizeCheck, too_few};
use super::sizes::SampleSizes;
use crate::message::counted;
use crate::read::columns::Weights;
use crate::read::formats::{CountField, Layout};
use crate::read::framing::Batch;
use crate::read::inputs::{Checker, Filter};
use crate::read::syntax::Error;
use crate::reader::Record;
use crate::run::engines::{AnySampler, MakeRecord, SamplerKind};
use crate::run::filter::{KeyId, OriginAnnotator, Rank, Ranks, SharedKeyTable, key_ids};
use crate::run::plan::{CountDesign, Plan, Shortfall, Sizing};
use crate::run::reservoir::StratumOutcome;
use crate::sampling::{Purpose, Replacement, SampleSize, Streams, Weight};
use crate::sys::meter::MemoryMeter;
use crate::write::records::{Arrangement, DrawnNumbers, Printer, Sample};

/// An estimate of the bytes that an instance allocates for its first record, apart from the record
/// itself. A `Vec` starts with room for four items, which adds up when there are many groups.
const FIRST_ALLOCATION: usize = 128;

pub fn draw(
    run: &mut Run<'_>,
    kind: &SamplerKind,
    design: &CountDesign,
) -> Result<Box<dyn Sample>> {
    let (keys, replacement) = (SharedKeyTable::default(), design.draws.replacement());
    // An instance is told its size when it is made, so any size but a plain count takes a census.
    let (count, sizes) = match design.sizing {
        Sizing::Each(SampleSize::Count(k)) => (Some(k), Vec::new()),
        _ => {
            let strata = Census::take(run, &keys)?.populations;
            (None, SampleSizes::new(run, design, &strata, &keys)?.sizes)
        }
    };
    let size_of = |rank: Rank, _: &[u8]| count.or(sizes.get(rank.index()).copied()).unwrap_or(0);
    let mut instances = Instances::new(run.plan, kind, &keys, &size_of, 0);
    run.inputs.read_in_order(&mut instances, |instances, _| instances.check_memory())?;

    let check = SizeCheck::new(run, replacement, &keys);
    if let Some(k) = count {
        check_sizes(
            &check,
            SampleSize::Count(k),
            instances.all.list.iter().map(|each| each.outcome),
        )?;
    }
    if run.plan.shortfall == Shortfall::Accepted {
        return Ok(Box::new(instances.finish(replacement, run.inputs.layout())));
    }
    let counts = instances.count_field(run.inputs.layout());
    let checked = instances.all.list.into_iter().map(|instance| instance.finish_strictly(&check));
    let draws = checked.collect::<Result<Vec<_>>>()?.into_iter();
    Ok(Box::new(InstanceDraws::new(replacement, counts, draws)))
}

/// The instances of one period, or of the whole input. As a [`Filter`], it offers each record to
/// the instance of its stratum.
pub struct Instances<'a> {
    all: InstanceList<'a>,
    keys: &'a SharedKeyTable,
    meter: MemoryMeter,
    /// The number of records that the instances have asked to keep, though they may have dropped
    /// them since.
    kept: u64,
}

/// Makes the instance of each stratum when its first record is read.
struct InstanceList<'a> {
    plan: &'a Plan,
    kind: &'a SamplerKind,
    /// Returns the sample size of the stratum with this rank and key.
    size_of: &'a dyn Fn(Rank, &[u8]) -> u64,
    period: u64,
    seeds: Streams,
    ranks: Ranks,
    list: Vec<Instance>,
    /// The sum of the sample sizes.
    asked: u64,
    /// The bytes of the instances, without their records.
    memory: usize,
}

struct Instance {
    outcome: StratumOutcome,
    /// The number of records in the stratum, including those of weight 0.
    records: u64,
    /// This is `None` if the sample size is 0, or if the run is about to fail for lack of memory.
    sampler: Option<Box<dyn AnySampler>>,
}

impl<'a> Instances<'a> {
    /// `period` is the number of periods that have been printed before this one.
    pub fn new(
        plan: &'a Plan,
        kind: &'a SamplerKind,
        keys: &'a SharedKeyTable,
        size_of: &'a dyn Fn(Rank, &[u8]) -> u64,
        period: u64,
    ) -> Self {
        let (seeds, ranks) = (Streams::new(&plan.seed, Purpose::Instances), Ranks::default());
        let all = InstanceList {
            plan,
            kind,
            size_of,
            period,
            seeds,
            ranks,
            list: Vec::new(),
            asked: 0,
            memory: 0,
        };
        Self { all, keys, meter: MemoryMeter::default(), kept: 0 }
    }

    pub fn has_records(&self) -> bool {
        !self.all.list.is_empty()
    }

    pub fn check_memory(&self) -> Result<()> {
        let InstanceList { plan, asked, memory, ref ranks, .. } = self.all;
        // An instance that draws with replacement can hold one record many times, and the meter
        // counts that record only once. So a slot is added for each draw that may be held.
        let slots = asked.min(self.kept) as usize * size_of::<Record>();
        let tables = memory + ranks.memory() + self.keys.read().memory();
        let limit = plan.memory_for_each_store();
        if plan.grouping.has_groups() {
            limit.require(tables, "the table of groups")?;
        }
        let checked =
            limit.require(self.meter.bytes() + slots + tables, "the sample of this engine");
        // The default engine can spill unless it draws with replacement.
        checked.map_err(|error| match self.all.kind.replacement {
            Replacement::Without => anyhow!("{error}, or leave out --algorithm"),
            Replacement::With => error,
        })
    }

    fn count_field(&self, layout: Option<&Layout>) -> CountField {
        CountField::new(layout, self.all.plan.added_fields(), || {
            self.all.list.iter().map(|each| each.records).collect()
        })
    }

    /// Returns the draws of one stratum after another, in order of rank.
    pub fn finish(self, replacement: Replacement, layout: Option<&Layout>) -> InstanceDraws {
        let counts = self.count_field(layout);
        InstanceDraws::new(replacement, counts, self.all.list.into_iter().map(Instance::finish))
    }
}

impl Filter for Instances<'_> {
    type Error = Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Error> {
        let Self { all, keys, meter, kept } = self;
        let (numbers, mut records, mut lines) = (batch.numbers(), batch.records(), batch.lines());
        let mut annotator = OriginAnnotator::new(checker.layout(), all.plan.added_fields());
        let mut keep = |number, weight| {
            *kept += 1;
            let record = records.get(number);
            let annotated =
                annotator.as_mut().map(|annotator| annotator.annotate(record, lines.of(number)));
            Record::metered(number, weight, record, annotated, meter)
        };
        if numbers.is_empty() {
            return Ok(());
        }
        if !checker.columns().any() {
            all.of(KeyId::NO_KEY, b"").offer_all(numbers, None, &mut keep);
            return Ok(());
        }
        let (values, result) = checker.read(batch);
        let (weights, batch_keys) = (&values.weights, values.keys(batch));
        let has_groups = all.plan.grouping.has_groups();
        if !has_groups && batch_keys.spans.len() == batch.index.records {
            all.of(KeyId::NO_KEY, b"").offer_all(numbers, Some(weights), &mut keep);
            return result;
        }
        let ids = key_ids(has_groups.then_some(keys), batch_keys);
        for (index, (place, id)) in values.good_places().zip(ids).enumerate() {
            let (number, weight) = (numbers.start + place as u64, weights.get(place));
            all.of(id, batch_keys.get(index)).offer(weight, &mut || keep(number, weight));
        }
        result
    }
}

impl InstanceList<'_> {
    #[inline]
    fn of(&mut self, id: KeyId, key: &[u8]) -> &mut Instance {
        let (rank, is_new) = self.ranks.assign(id);
        if is_new {
            self.add(id, rank, key);
        }
        &mut self.list[rank.index()]
    }

    #[cold]
    fn add(&mut self, id: KeyId, rank: Rank, key: &[u8]) {
        let seed = match self.period {
            0 if !self.plan.grouping.has_groups() => self.plan.seed.number,
            period => self.seeds.hasher().hash(&[&period.to_le_bytes(), key].concat()),
        };
        let asked = (self.size_of)(rank, key);
        // One chunk can have many thousands of new groups, so no instance is made once the memory is
        // full. `check_memory` then ends the run after this chunk.
        let fits = self.plan.memory_for_each_store().allows(self.memory);
        let sampler = (asked > 0 && fits).then(|| (self.kind.make)(asked, seed));
        self.asked = self.asked.saturating_add(asked);
        let boxed = sampler.as_deref().map_or(0, |sampler| size_of_val(sampler) + FIRST_ALLOCATION);
        self.memory += size_of::<Instance>() + boxed;
        let outcome = StratumOutcome { key: id, asked, drawable: 0 };
        self.list.push(Instance { outcome, records: 0, sampler });
    }
}

impl Instance {
    #[inline]
    fn offer(&mut self, weight: Weight, record: &mut dyn FnMut() -> Record) {
        self.records += 1;
        self.outcome.drawable += u64::from(weight != Weight::ZERO);
        if let Some(sampler) = self.sampler.as_mut().filter(|_| weight != Weight::ZERO) {
            sampler.offer(weight, record);
        }
    }

    fn offer_all(
        &mut self,
        numbers: Range<u64>,
        weights: Option<&Weights>,
        record: MakeRecord<'_>,
    ) {
        let weightless = weights
            .map_or(0, |weights| weights.values().iter().filter(|&&weight| weight == 0.0).count());
        self.records += numbers.end - numbers.start;
        self.outcome.drawable += numbers.end - numbers.start - weightless as u64;
        if let Some(sampler) = &mut self.sampler {
            sampler.offer_all(numbers, weights, record);
        }
    }

    fn finish(self) -> impl Iterator<Item = Record> {
        let (k, draws) =
            (self.outcome.asked, self.sampler.into_iter().flat_map(AnySampler::finish));
        draws.zip(1..).map(move |(record, count)| {
            assert!(count <= k, "the engine's `finish` returned more than k = {k} records");
            record
        })
    }

    /// Fails if the instance draws too few records although its stratum has enough, as an engine that
    /// leaves out duplicates may.
    fn finish_strictly(
        self,
        check: &SizeCheck<'_>,
    ) -> Result<impl Iterator<Item = Record> + use<>> {
        let (StratumOutcome { key, asked, drawable }, mut draws) = (self.outcome, self.finish());
        // Draws with replacement may be too many to hold, and the first shows that there are some.
        let expected = asked.min(if check.replacement == Replacement::With {
            drawable.min(1)
        } else {
            drawable
        });
        let first: Vec<_> = draws.by_ref().take(expected as usize).collect();
        let found = first.len() as u64;
        if found < expected {
            let finding = format!("the engine drew only {}", counted(found, "record"));
            return Err(too_few(&finding, check.group_name(key), asked));
        }
        Ok(first.into_iter().chain(draws))
    }
}

/// The records that the instances drew. They are taken from the iterator lazily if possible, since
/// with replacement they may be too many to hold in memory.
pub struct InstanceDraws {
    replacement: Replacement,
    /// The draws that have been taken out of `unlisted` but not yet printed, because `--rest` needs
    /// all their record numbers first.
    listed: Vec<(usize, Record)>,
    /// Each record comes with the index of its stratum.
    unlisted: Box<dyn Iterator<Item = (usize, Record)>>,
    counts: CountField,
}

impl InstanceDraws {
    fn new(
        replacement: Replacement,
        counts: CountField,
        strata: impl Iterator<Item: Iterator<Item = Record>> + 'static,
    ) -> Self {
        let unlisted = strata.enumerate().flat_map(|(index, draws)| iter::repeat(index).zip(draws));
        Self { replacement, listed: Vec::new(), unlisted: Box::new(unlisted), counts }
    }
}

impl Sample for InstanceDraws {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Drawn(self.replacement)
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        self.listed.extend(&mut self.unlisted);
        self.listed.iter().try_for_each(|(_, record)| drawn.add(record.number()))
    }

    fn print_part(&mut self, _: usize, printer: &mut Printer<'_>) -> Result<()> {
        let mut draws = self.listed.drain(..).chain(&mut self.unlisted);
        draws.try_for_each(|(stratum, record)| {
            printer.add(record.number(), self.counts.add(stratum, record.printed()))
        })
    }
}
