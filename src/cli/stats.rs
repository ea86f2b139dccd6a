//! Formats the report that `--stats` prints after a run. Scripts read these lines, so their labels
//! and their order must not change.

use crate::read::bytes::Charset;
use crate::read::inputs::Tally;
use crate::read::syntax::{Decimal, NumberUnit};
use crate::run::designs::{Basis, Report};
use crate::run::plan::{Job, Plan};

/// Returns the report as lines of the form `label: value`.
pub fn lines(plan: &Plan, report: &Report) -> Vec<String> {
    let Report { tally, drawn, basis } = report;
    let mut lines = match *basis {
        Basis::Scan => vec![format!("records read: {}", tally.records)],
        Basis::Seek { probes } => vec![format!("probes: {probes}")],
        Basis::Merge { shards, records } => {
            return vec![
                format!("shards: {shards}"),
                format!("records read: {records}"),
                format!("records drawn: {drawn}"),
            ];
        }
    };
    let draws = !matches!(plan.job, Job::Chances { .. });
    lines.push(format!("records drawn: {}", if draws { *drawn } else { 0 }));
    lines.push(format!("records skipped: {}", tally.bad));
    if plan.read_options.weight.is_some() {
        lines.push(format!("total weight: {}", total(tally.total_weight)));
    }
    lines.extend(detected(tally).map(|detected| format!("detected: {detected}")));
    lines.extend(draws.then(|| format!("seed: {}", plan.seed.number)));
    lines
}

/// Formats the total weight to ten significant digits. Further digits would depend on the order in
/// which the threads added the weights.
fn total(weight: f64) -> String {
    match format!("{weight:.9e}").parse().unwrap_or(weight) {
        f64::INFINITY => "more than 1.7e308".into(),
        rounded @ (0.0 | 1e-6..1e15) => rounded.to_string(),
        rounded => format!("{rounded:e}"),
    }
}

fn detected(tally: &Tally) -> Option<String> {
    let layout = tally.layout.as_ref()?;
    let mut facts = vec![layout.dialect.to_string()];
    if layout.columns.splits_rows() && !layout.dialect.framing.is_table() {
        facts.push(format!("separator {}", layout.dialect.separator));
    }
    facts.push(if layout.header.is_some() { "header" } else { "no header" }.into());
    facts.extend((layout.columns.decimal == Decimal::Comma).then(|| "decimal comma".into()));
    let units = tally.units.into_iter().filter(|&unit| unit > NumberUnit::Plain);
    facts.extend(units.map(|unit| unit.to_string()));
    facts.extend(match tally.wrapping.charset {
        Charset::Bytes => None,
        Charset::MarkedUtf8 => Some("UTF-8 with a byte-order mark".into()),
        Charset::Decoded(encoding) => Some(encoding.name().into()),
    });
    facts.extend(tally.wrapping.compression.map(|compression| compression.to_string()));
    Some(facts.join(", "))
}
