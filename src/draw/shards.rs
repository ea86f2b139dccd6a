//! `--shard` and `--merge`.

use anyhow::{Error, Result, anyhow};

use super::plan::{Design, Plan, Unit};
use super::{Basis, Run, sample};
use crate::filter::FilterRule;
use crate::output::Output;
use crate::partial::{
    InputShape, Member, Merged, Merger, Origin, PartialRecord, RecordBytes, Settings, Writer,
};
use crate::print::{OutputOrder, Outputs};
use crate::records::detect::Layout;
use crate::records::{ColumnSource, LineEnd, Separator};
use crate::reservoir::FilterThresholds;
use crate::sampling::{Purpose, Repeats, Replacement, Streams, Weight};
use crate::stream::Tally;

pub fn write(run: &mut Run<'_>, outputs: &mut Outputs<'_>, design: Design) -> Result<()> {
    // Repeats are drawn by the merge. A shard only has to supply the first arrivals.
    let (thresholds, distinct) =
        (FilterThresholds::new(), Design { replacement: Replacement::Without, ..design });
    let mut candidates = sample::candidates(run, distinct, &thresholds)?;
    run.observer.done_reading();

    let (seed, table) = (&run.plan.seed, &*thresholds.keys.read());
    let origin = |number| Origin { shard: seed.shard.as_str().into(), number };
    let mut writer = Writer::new(&mut outputs.sample, &seed.shard, design.quota.of(u64::MAX));
    let records = run.inputs.tally().good_records();
    writer.member(Member { shard: seed.shard.clone(), seed: seed.number, records })?;
    candidates.winners(|stratum, winner, record| {
        let grouped = design.unit == Unit::RecordInGroup;
        writer.record(PartialRecord {
            time: winner.time,
            origin: origin(winner.number),
            weight: winner.weight(),
            key: if grouped { table.key(stratum.key) } else { b"" }.into(),
            group_origin: origin(stratum.first_record),
            record: RecordBytes::Plain(record),
        })
    })?;
    let (options, shape) = (options(run.plan, run.inputs.layout()), shape(run.inputs.tally()));
    writer.finish(Settings { replacement: design.replacement, options, shape })
}

// Stored partials are compared with new ones by the text of `options` and `shape`.

fn options(plan: &Plan, layout: Option<&Layout>) -> String {
    let options = &plan.read_options;
    // An empty shard must agree with the others, so there it is the file's name that counts.
    let framing =
        layout.map_or_else(|| options.expected_framing(), |layout| layout.dialect.framing);
    let lines = framing.rule().and_then(|rule| rule.line_count()).unwrap_or(1);
    let weights = usize::from(options.weight.is_some());
    let end = if options.line_end == Some(LineEnd::Nul) { "nul" } else { "line" };
    format!("weights={weights},keys={},lines={lines},end={end}", options.keys.len())
}

fn shape(tally: &Tally) -> Option<InputShape> {
    let Layout { dialect, columns, header, format, column_signature } = tally.layout.as_ref()?;
    let separator = match (columns.reader(), dialect.separator) {
        (Some(reader), _) => reader.stored_kind().into(),
        _ if !dialect.framing.is_table() && !columns.reads_fields() => "none".into(),
        (None, Separator::Blanks) => "blanks".into(),
        (None, Separator::Byte(byte)) => format!("{byte:02x}"),
    };
    let name = |place: &ColumnSource| match (*place, columns.reader()) {
        (ColumnSource::Field(index), Some(reader)) => reader.stored_column(index),
        (ColumnSource::Field(index), None) => (index + 1).to_string(),
        (ColumnSource::File, _) => "@file".into(),
        (ColumnSource::Bytes, _) => "@bytes".into(),
    };
    let list = |places: &[ColumnSource]| places.iter().map(name).collect::<Vec<_>>().join("+");
    let mut text = format!(
        "separator={separator},weight={},keys={}",
        list(columns.weight.as_slice()),
        list(&columns.keys)
    );
    if let Some(rule) = dialect.framing.rule().filter(|rule| rule.line_count().is_none()) {
        let pattern = || format!("{:08x}", crc32fast::hash(rule.name().as_bytes()));
        text += &format!(",records={}", format.map_or_else(pattern, |format| format.name().into()));
    }
    let names = match format {
        Some(_) => header.iter().map(|_| column_signature.clone().into_bytes()).collect(),
        None => header.iter().flat_map(|header| header.names()).map(Vec::from).collect(),
    };
    Some(InputShape { columns: text, header: tally.text_above_records(None), names })
}

pub fn merge(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    k: Option<u64>,
    into_shard: Option<&str>,
) -> Result<()> {
    let (mut merger, memory_limit) = (Merger::new(k), run.plan.memory_for_each_store());
    run.select::<Weight>(FilterRule::All(None), |picks, delivery| {
        for (pick, line) in picks.iter() {
            let at =
                |what| Error::msg(delivery.name.at(pick.number - delivery.first_record + 1, what));
            merger.add(line).map_err(at)?;
        }
        memory_limit.require(merger.memory(), "--merge")
    })?;
    run.observer.done_reading();
    let merged = merger.finish().map_err(|what| anyhow!(what))?;
    if merged.as_ref().is_some_and(|merged| merged.headers_differ) {
        run.observer
            .note("the shards' headers have different lines, and only one is printed".into());
    }
    let members = merged.iter().flat_map(|merged| &merged.members);
    let records = members.clone().fold(0, |sum: u64, member| sum.saturating_add(member.records));
    run.basis = Basis::Merge { shards: members.count() as u64, records };
    match (merged, into_shard) {
        (None, _) => Ok(()),
        (Some(merged), Some(name)) => write_merged(merged, name, &mut outputs.sample),
        (Some(merged), None) => print_merged(&merged, outputs),
    }
}

fn write_merged(merged: Merged, name: &str, output: &mut Output) -> Result<()> {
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

fn print_merged(merged: &Merged, outputs: &mut Outputs<'_>) -> Result<()> {
    let Settings { replacement, shape, .. } = &merged.settings;
    let header = shape.as_ref().map(|shape| shape.header.clone()).unwrap_or_default();
    let mut origins = Vec::new();
    if outputs.options.order == OutputOrder::Input {
        origins.extend(merged.groups.iter().flat_map(|group| &group.kept).map(|kept| &kept.rank.1));
        origins.sort_unstable();
    }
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
                let firsts = group.kept.iter().map(|kept| (kept.rank.0, kept.item.0));
                Repeats::new(firsts, repeats.get(stream))
                    .draws(merged.k)
                    .try_for_each(&mut draw)?;
            }
        }
    }
    printer.finish()
}
