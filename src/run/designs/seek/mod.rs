//! Samples lines without reading the whole file, by probing it at random offsets.
//!
//! A probe chooses a byte at random, and succeeds if a line starts at that byte. Every line has
//! exactly one first byte, so all lines are equally likely, whatever their lengths. This is
//! rejection sampling, and each line drawn takes as many probes as the average line has bytes.
//!
//! After too many probes, the run gives up and reads the file instead. That adds no bias, because
//! whether the probes run out does not depend on which lines they have found.

mod joined_files;

use std::collections::HashSet;

use anyhow::{Result, bail};
use joined_files::JoinedFiles;

use super::fixed_size;
use super::run::{Basis, Run};
use crate::message::Usage;
use crate::read::inputs::FEW_INPUTS;
use crate::run::plan::{Plan, SeekDesign, SeekWhen};
use crate::run::reservoir::ReservoirDesign;
use crate::sampling::{Purpose, Replacement, SampleSize, Streams, below};
use crate::store::{RecordNumber, SortOrder, Sorted, Sorter};
use crate::write::records::{Arrangement, DrawnNumbers, Printer, Sample};

/// The cost of one probe that has to go to disk, as the number of bytes that could be scanned in
/// the same time. This pessimistic cost decides whether to probe when the user did not ask for
/// `--algorithm seek`.
const COLD_PROBE_COST: u64 = 256 << 10;
/// The cost of one probe of a cached file, as the number of bytes that could be scanned in the same
/// time. This decides when `--algorithm seek` gives up and scans the file.
const CACHED_PROBE_COST: u64 = 4 << 10;
/// `--algorithm seek` tries at least this many probes before it gives up and scans the file. They
/// take only a few milliseconds.
const FEWEST_PROBES_ALLOWED: u64 = 10_000;
/// An estimate of the bytes that it takes to remember where one line starts.
const MEMORY_PER_LINE: usize = 32;

/// Draws `k` lines by probing if that works, and otherwise by reading the whole input.
pub fn draw(run: &mut Run<'_>, design: SeekDesign) -> Result<Box<dyn Sample>> {
    let SeekDesign { k, replacement, .. } = design;
    match try_probing(run, design)? {
        Some(lines) => Ok(Box::new(lines)),
        None => fixed_size::draw(run, ReservoirDesign { size: SampleSize::Count(k), replacement }),
    }
}

/// Returns `None` if the whole input has to be read instead.
fn try_probing(run: &mut Run<'_>, design: SeekDesign) -> Result<Option<FoundLines>> {
    let (plan, SeekDesign { k, replacement, when }) = (run.plan, design);
    let is_worth_opening = match when {
        SeekWhen::Always => plan.sources.len() <= FEW_INPUTS,
        SeekWhen::Cheaper => {
            run.inputs.size_if_few().is_some_and(|size| size / COLD_PROBE_COST > k)
        }
    };
    if !is_worth_opening {
        return Ok(None);
    }
    let cannot_probe = |why: String| match when {
        SeekWhen::Always => bail!(Usage(format!("--algorithm seek {why}; leave --algorithm out"))),
        SeekWhen::Cheaper => Ok(None),
    };
    let files = match run.inputs.locate_records()? {
        Ok(found) => JoinedFiles::new(found, &run.inputs),
        Err(name) => {
            return cannot_probe(format!(
                "needs regular files that are neither compressed nor UTF-16, and {name} is not one"
            ));
        }
    };
    if let Some(name) = files.file_with_multiline_records() {
        return cannot_probe(format!(
            "can find only records of one line, and the records of {name} have several lines"
        ));
    }
    if !files.has_one_line_end()? {
        return Ok(None);
    }
    let Some((starts, probes)) = probe(&files, plan, design)? else {
        return Ok(None);
    };

    // Every line is read before any is printed, so that a run that fails prints no sample. The
    // sorter serves only as a buffer: all lines get the number 0, so they stay in the order in
    // which they were drawn.
    let memory_limit = plan.memory_for_each_store();
    let mut lines = Sorter::new(SortOrder::Number, plan.threads());
    for &start in &starts {
        let line = files.line_at(start, plan.read_options.max_record)?;
        lines.push_within(RecordNumber(0), &line, memory_limit)?;
    }
    let lines = lines.finish(memory_limit)?;
    files.into_warnings().for_each(|warning| run.observer.warn(warning));
    run.basis = Basis::Seek { probes };
    Ok(Some(FoundLines { replacement, starts, lines }))
}

/// Returns the number of probes to try before giving up and reading the whole input.
fn probes_allowed(files: &JoinedFiles<'_>, k: u64, when: SeekWhen) -> Result<u64> {
    let cost_of_scan = files.size / COLD_PROBE_COST;
    Ok(match when {
        SeekWhen::Always => FEWEST_PROBES_ALLOWED.max(files.size / CACHED_PROBE_COST),
        // The number of probes that it takes to find `k` lines varies from run to run, so the limit
        // is set well above the expected number.
        SeekWhen::Cheaper if k.saturating_mul(files.line_length()?) < cost_of_scan => {
            8 * cost_of_scan
        }
        SeekWhen::Cheaper => 0,
    })
}

/// Returns the offsets of `k` lines in order of drawing, and the number of probes that it took to
/// find them. Returns `None` if the probes allowed are not enough.
fn probe(
    files: &JoinedFiles<'_>,
    plan: &Plan,
    SeekDesign { k, replacement, when }: SeekDesign,
) -> Result<Option<(Vec<u64>, u64)>> {
    let allowed = probes_allowed(files, k, when)?;
    if files.size == 0 || k > allowed || !plan.memory_limit.allows(k as usize * MEMORY_PER_LINE) {
        return Ok(None);
    }
    let mut rng = Streams::new(&plan.seed, Purpose::Seek).get(0);
    let (mut starts, mut seen, mut probes) = (Vec::new(), HashSet::new(), 0);
    while (starts.len() as u64) < k {
        if probes == allowed {
            return Ok(None);
        }
        probes += 1;
        let offset = below(&mut rng, files.size);
        if files.has_record_at(offset, plan.read_options.max_record)?
            && (replacement == Replacement::With || seen.insert(offset))
        {
            starts.push(offset);
        }
    }
    Ok(Some((starts, probes)))
}

/// The lines that were found by reading at random offsets, in the order in which they were drawn.
struct FoundLines {
    replacement: Replacement,
    /// The byte offset of each line. Line numbers are unknown, so `--keep-order` sorts by these
    /// offsets.
    starts: Vec<u64>,
    lines: Sorted<RecordNumber>,
}

impl Sample for FoundLines {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Drawn(self.replacement)
    }

    fn list_numbers(&mut self, _: &mut DrawnNumbers) -> Result<()> {
        bail!("--rest needs record numbers, which seeking does not find; use --algorithm keys")
    }

    fn print_part(&mut self, _: usize, printer: &mut Printer<'_>) -> Result<()> {
        self.starts.iter().try_for_each(|&start| {
            self.lines.next()?.map_or(Ok(()), |(_, line)| printer.add(start, line))
        })
    }
}
