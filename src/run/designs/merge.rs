//! `--merge`: combines the partial samples that `--shard` wrote into an exact sample of all their
//! inputs.
//!
//! The partial samples are read as lines. A [`Merger`] checks them, and keeps the earliest arrivals
//! in each group. The result is printed as a sample, or written as another partial sample.

use anyhow::{Error, Result, anyhow};

use super::notes;
use super::run::{Basis, Run};
use crate::read::formats::Sortedness;
use crate::run::filter::FilterRule;
use crate::run::partial::{Merged, Merger, PartialRecord, RecordBytes, Settings, Writer};
use crate::sampling::{Purpose, Repeats, Replacement, Streams, Weight};
use crate::write::files::Output;
use crate::write::records::{OutputOrder, Outputs};

pub fn write(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    k: Option<u64>,
    into_shard: Option<&str>,
) -> Result<()> {
    let (mut merger, memory_limit) = (Merger::new(k), run.plan.memory_for_each_store());
    run.read::<Weight>(FilterRule::All(None), |picks, delivery| {
        for (pick, line) in picks.iter() {
            let at_line =
                |what| Error::msg(delivery.name.at(pick.number - delivery.first_record + 1, what));
            merger.add(line).map_err(at_line)?;
        }
        memory_limit.require(merger.memory(), "--merge")
    })?;
    let merged = merger.finish().map_err(|what| anyhow!(what))?;
    if merged.as_ref().is_some_and(|merged| merged.headers_differ) {
        run.observer.note(
            "the shards have headers that differ in some lines, and only one of them is printed"
                .into(),
        );
    }
    let members = merged.iter().flat_map(|merged| &merged.members);
    let records = members.clone().fold(0, |sum: u64, member| sum.saturating_add(member.records));
    run.basis = Basis::Merge { shards: members.count() as u64, records };
    match (merged, into_shard) {
        (None, _) => Ok(()),
        (Some(merged), Some(name)) => write_partial(merged, name, &mut outputs.sample),
        (Some(merged), None) => {
            print_sample(&merged, outputs)?;
            if let Some(shape) = &merged.settings.shape {
                notes::about_order(run, shape.format(), &shape.header, outputs.sample.records());
            }
            Ok(())
        }
    }
}

fn write_partial(merged: Merged, name: &str, output: &mut Output) -> Result<()> {
    let mut writer = Writer::new(output, name, merged.k);
    merged.members.into_iter().try_for_each(|member| writer.member(member))?;
    for group in merged.groups {
        for kept in group.kept {
            let ((time, origin), (weight, held)) = (kept.rank, kept.item);
            let (key, group_origin) = (group.key[..].into(), group.origin.clone());
            writer.record(PartialRecord {
                time,
                origin,
                weight,
                key,
                group_origin,
                record: RecordBytes::Plain(held.record()),
            })?;
        }
    }
    writer.finish(merged.settings)
}

fn print_sample(merged: &Merged, outputs: &mut Outputs<'_>) -> Result<()> {
    let Settings { replacement, shape, .. } = &merged.settings;
    let sortedness = match (outputs.options.order, merged.members.len()) {
        (OutputOrder::Input, 1) => Sortedness::AsInput,
        _ => Sortedness::Unsorted,
    };
    let header = shape.as_ref().map_or(Vec::new(), |shape| shape.header_for(sortedness));
    // `--keep-order` sorts by record number, but numbers from different shards overlap. So the
    // records' origins (shard name and number) are sorted, and a record's index in that list is
    // used.
    let mut origins = Vec::new();
    if outputs.options.order == OutputOrder::Input {
        origins.extend(merged.groups.iter().flat_map(|group| &group.kept).map(|kept| &kept.rank.1));
        origins.sort_unstable();
    }
    outputs.options.shuffles = Streams::new(&merged.seed(), Purpose::Shuffle);
    let mut printer = outputs.printer(*replacement, header)?;
    let repeats = Streams::new(&merged.seed(), Purpose::Repeats);

    for (stream, group) in (0..).zip(&merged.groups) {
        let mut draw = |index: usize| {
            let kept = &group.kept[index];
            printer.add(
                origins.partition_point(|&origin| *origin < kept.rank.1) as u64,
                kept.item.1.record(),
            )
        };
        match replacement {
            Replacement::Without => (0..group.kept.len()).try_for_each(draw)?,
            Replacement::With => {
                let arrivals = group.kept.iter().map(|kept| (kept.rank.0, kept.item.0));
                Repeats::new(arrivals, repeats.get(stream))
                    .draws(merged.k)
                    .try_for_each(&mut draw)?;
            }
        }
    }
    printer.finish()
}
