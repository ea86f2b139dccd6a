//! `--shard`: writes a partial sample, which `--merge` can later combine with others.
//!
//! A partial sample holds the shard's earliest arrivals, along with their times. It also describes
//! the options and the input, so that the merge can refuse shards that do not belong together.

use anyhow::Result;

use super::fixed_size;
use super::run::Run;
use crate::read::columns::ColumnSource;
use crate::read::detect::ReadOptions;
use crate::read::formats::Layout;
use crate::read::inputs::Tally;
use crate::read::syntax::{LineEnd, NumberRole, Separator};
use crate::run::partial::{
    InputShape, Member, Origin, PartialRecord, RecordBytes, Settings, Writer,
};
use crate::run::plan::ShardSize;
use crate::run::reservoir::{FilterThresholds, ReservoirDesign};
use crate::sampling::{Replacement, SampleSize};
use crate::write::records::{Outputs, PrintOptions};

pub fn write(run: &mut Run<'_>, outputs: &mut Outputs<'_>, size: ShardSize) -> Result<()> {
    let (size, replacement) = match size {
        ShardSize::Count(k, replacement) => (SampleSize::Count(k), replacement),
        ShardSize::All => (SampleSize::All, Replacement::Without),
    };
    // A shard always samples without replacement. Under `-r`, `--merge` later draws the repeats
    // from the shards' distinct records.
    let distinct = ReservoirDesign { size, replacement: Replacement::Without };
    let thresholds = FilterThresholds::new(run.plan.grouping);
    let mut candidates = fixed_size::candidates(run, distinct, &thresholds)?;

    let (seed, table) = (&run.plan.seed, &*thresholds.keys.read());
    let origin = |number| Origin { shard: seed.shard.as_str().into(), number };
    let mut writer = Writer::new(&mut outputs.sample, &seed.shard, size.of(u64::MAX));
    let records = run.inputs.tally().good_records();
    writer.member(Member { shard: seed.shard.clone(), seed: seed.number, records })?;
    candidates.winners(|stratum, winner, record| {
        writer.record(PartialRecord {
            time: winner.time,
            origin: origin(winner.number),
            weight: winner.weight(),
            key: if run.plan.grouping.has_groups() { table.key(stratum.key) } else { b"" }.into(),
            group_origin: origin(stratum.first_record),
            record: RecordBytes::Plain(record),
        })
    })?;
    let options = describe_options(&run.plan.read_options, run.inputs.layout());
    let shape = describe_input(run.inputs.tally(), &outputs.options);
    writer.finish(Settings { replacement, options, shape })
}

/// Describes the options that all the shards of a merge must share. The merge compares this text
/// with that of partial samples from earlier releases, so its form must never change.
fn describe_options(options: &ReadOptions, layout: Option<&Layout>) -> String {
    // Nothing can be detected from an empty input, but its description must still match those of
    // the other shards. So the number of lines per record is then taken from the flags and the
    // file's name.
    let framing =
        layout.map_or_else(|| options.expected_framing(), |layout| layout.dialect.framing);
    let lines = framing.rule().and_then(|rule| rule.line_count()).unwrap_or(1);
    let weights = usize::from(options.weight.is_some());
    let end = if options.line_end == Some(LineEnd::Nul) { "nul" } else { "line" };
    format!("weights={weights},keys={},lines={lines},end={end}", options.keys.len())
}

/// Describes the input's columns and header, or returns `None` for an empty input. As with
/// [`describe_options`], the form of the text must never change.
fn describe_input(tally: &Tally, printing: &PrintOptions<'_>) -> Option<InputShape> {
    let Layout { dialect, columns, header, format, column_signature, .. } =
        tally.layout.as_ref()?;
    let separator = match (columns.reader(), dialect.separator) {
        (Some(reader), _) => reader.stored_kind().into(),
        _ if !dialect.framing.is_table() && !columns.reads_fields() => "none".into(),
        (None, Separator::Blanks) => "blanks".into(),
        (None, Separator::Byte(byte)) => format!("{byte:02x}"),
    };
    let field = |index: usize| match columns.reader() {
        Some(reader) => reader.stored_column(index),
        None => (index + 1).to_string(),
    };
    let name = |source: &ColumnSource| match *source {
        ColumnSource::Field(index) => field(index),
        ColumnSource::File => "@file".into(),
        ColumnSource::Computed(computation, index) => {
            format!("{}@{}", index.map(field).unwrap_or_default(), computation.name())
        }
    };
    let list = |sources: &[ColumnSource]| sources.iter().map(name).collect::<Vec<_>>().join("+");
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
    let unit = tally.units[NumberRole::Weight as usize];
    Some(InputShape { columns: text, unit, header: printing.plain_header(tally, None), names })
}
