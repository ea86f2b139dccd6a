//! Sampling lines without reading the file, by rejection sampling of offsets. A line drawn costs as
//! many probes as the mean line has bytes.
//!
//! A probe picks a byte at random, and wins if a line starts there. Every line has one first byte,
//! so all are equally likely whatever their lengths. Whether the probes run out before `k` wins
//! does not depend on which lines won, so giving up and scanning afresh adds no bias.

use std::cell::RefCell;
use std::collections::HashSet;

use anyhow::{Context, Result, bail};
use memchr::{memchr, memchr_iter};

use super::plan::{Design, Engine, Plan};
use super::{Basis, Run, sample};
use crate::input::Region;
use crate::message::Usage;
use crate::print::{Arrangement, DrawnNumbers, Printer, Sample};
use crate::records::{LineEnd, Role};
use crate::sampling::{Purpose, Replacement, SampleSize, Streams, below};
use crate::store::{RecordNumber, SortOrder, Sorted, Sorter};
use crate::stream::{FEW_INPUTS, Inputs, PlainFile};

/// The bytes that could be scanned in the time of one probe, when the probe has to go to disk and
/// when it does not. The first decides whether to try, and the second when to give up.
const COLD_PROBE: u64 = 256 << 10;
const CACHED_PROBE: u64 = 4 << 10;
/// So many probes take a few milliseconds, which any file can afford.
const FEWEST_PROBES: u64 = 10_000;

pub fn or_scan(run: &mut Run<'_>, design: Design, engine: Engine) -> Result<Box<dyn Sample>> {
    let plan = run.plan;
    let SampleSize::Count(k) = design.quota else { return sample::once(run, design) };
    let worth_opening = match engine {
        Engine::Seek => plan.sources.len() <= FEW_INPUTS,
        _ => run.inputs.size_if_few().is_some_and(|size| size / COLD_PROBE > k),
    };
    if !worth_opening {
        return sample::once(run, design);
    }
    let files = match run.inputs.locate_records()? {
        Ok(found) => Files::new(found, &run.inputs),
        Err(name) if engine == Engine::Seek => bail!(Usage(format!(
            "--algorithm seek needs regular files that are neither compressed nor UTF-16, \
             and {name} is not one; leave --algorithm out"
        ))),
        Err(_) => return sample::once(run, design),
    };
    if let Some(part) = files.parts.iter().find(|part| !part.has_records_of_one_line()) {
        if engine == Engine::Seek {
            bail!(Usage(format!(
                "--algorithm seek can find only records of one line, and those of {} have several; \
                 leave --algorithm out",
                part.file.name
            )));
        }
        return sample::once(run, design);
    }
    if !files.has_one_line_end()? {
        return sample::once(run, design);
    }
    let allowed = match engine {
        Engine::Seek => FEWEST_PROBES.max(files.size / CACHED_PROBE),
        _ if k.saturating_mul(files.line_length()?) < files.size / COLD_PROBE => {
            8 * (files.size / COLD_PROBE)
        }
        _ => 0,
    };
    let Some((starts, probes)) = files.probe(plan, k, design.replacement, allowed)? else {
        return sample::once(run, design);
    };

    // Read every line before printing any, so that a failure prints no sample.
    let (mut lines, memory_limit) =
        (Sorter::new(SortOrder::Number, plan.tuning.threads), plan.memory_for_each_store());
    for &start in &starts {
        lines.push_within(
            RecordNumber(0),
            &files.line_at(start, plan.read_options.max_record)?,
            memory_limit,
        )?;
    }
    let lines = lines.finish(memory_limit)?;
    files
        .parts
        .into_iter()
        .flat_map(|part| part.file.warnings)
        .for_each(|warning| run.observer.warn(warning));
    run.basis = Basis::Seek { probes };
    Ok(Box::new(FoundLines { replacement: design.replacement, starts, lines }))
}

/// The lines that the probes found, in order of drawing.
struct FoundLines {
    replacement: Replacement,
    /// The offset of each line, which stands in for its number when `--keep-order` sorts the lines.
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

/// The records of all inputs, end to end.
struct Files<'a> {
    parts: Vec<Part>,
    size: u64,
    inputs: &'a Inputs<'a>,
    /// The one part that is open, by its `start`. There may be more inputs than descriptors.
    open: RefCell<Option<(u64, Region)>>,
}

struct Part {
    file: PlainFile,
    /// Its offset in the whole.
    start: u64,
}

impl Part {
    fn size(&self) -> u64 {
        self.file.extent.end.saturating_sub(self.file.extent.start)
    }

    fn line_end(&self) -> LineEnd {
        self.file.dialect.line_end
    }

    fn has_records_of_one_line(&self) -> bool {
        self.file.dialect.framing.rule().is_none_or(|rule| rule.line_count() == Some(1))
    }
}

impl<'a> Files<'a> {
    fn new(found: Vec<PlainFile>, inputs: &'a Inputs<'a>) -> Self {
        let mut files = Self { parts: Vec::new(), size: 0, inputs, open: RefCell::default() };
        for file in found {
            let part = Part { file, start: files.size };
            files.size += part.size();
            files.parts.push(part);
        }
        files
    }

    /// Reads from `offset` in the whole, but not past the end of `part`.
    fn read<'b>(&self, part: &Part, buffer: &'b mut [u8], offset: u64) -> Result<&'b [u8]> {
        let mut open = self.open.borrow_mut();
        let region = match open.take().filter(|(start, _)| *start == part.start) {
            Some((_, region)) => region,
            None => self.inputs.region(&part.file)?,
        };
        let length =
            region.read_at(buffer, offset - part.start).with_context(|| part.file.name.clone())?;
        *open = Some((part.start, region));
        Ok(&buffer[..length])
    }

    fn part(&self, offset: u64) -> &Part {
        &self.parts[self.parts.partition_point(|part| part.start <= offset) - 1]
    }

    /// Probes look for one byte, so they would miss the LFs of a file whose lines end in CR.
    fn has_one_line_end(&self) -> Result<bool> {
        for part in self.parts.iter().filter(|part| part.line_end().is_cr()) {
            let mut buffer = vec![0; 256 << 10];
            for offset in (0..part.size()).step_by(buffer.len()) {
                if memchr(b'\n', self.read(part, &mut buffer, part.start + offset)?).is_some() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The mean length of the first lines of the largest input.
    fn line_length(&self) -> Result<u64> {
        let Some(part) =
            self.parts.iter().filter(|part| part.size() > 0).max_by_key(|part| part.size())
        else {
            return Ok(1);
        };
        let mut buffer = [0; 16 << 10];
        let head = self.read(part, &mut buffer, part.start)?;
        let lines = memchr_iter(part.line_end().terminator(), head).count();
        Ok(head.len().checked_div(lines).map_or(u64::MAX, |length| length as u64))
    }

    /// The offsets of `k` lines in order of drawing, and the probes spent, unless they run out.
    fn probe(
        &self,
        plan: &Plan,
        k: u64,
        replacement: Replacement,
        allowed: u64,
    ) -> Result<Option<(Vec<u64>, u64)>> {
        const MEMORY_PER_LINE: usize = 32;
        if self.size == 0 || k > allowed || !plan.memory_limit.allows(k as usize * MEMORY_PER_LINE)
        {
            return Ok(None);
        }
        let mut rng = Streams::new(&plan.seed, Purpose::Seek).get(0);
        let (mut starts, mut seen, mut probes) = (Vec::new(), HashSet::new(), 0);
        while (starts.len() as u64) < k {
            if probes == allowed {
                return Ok(None);
            }
            probes += 1;
            let offset = below(&mut rng, self.size);
            let part = self.part(offset);
            let starts_line = offset == part.start
                || self.read(part, &mut [0], offset - 1)? == [part.line_end().terminator()];
            if starts_line
                && self.starts_record(offset, plan.read_options.max_record)?
                && (replacement == Replacement::With || seen.insert(offset))
            {
                starts.push(offset);
            }
        }
        Ok(Some((starts, probes)))
    }

    /// Whether the line at `start` is a record. Some formats have blank lines and comments too.
    fn starts_record(&self, start: u64, max_record: usize) -> Result<bool> {
        let part = self.part(start);
        let Some(rule) = part.file.dialect.framing.rule() else { return Ok(true) };
        let line = self.line_at(start, max_record)?;
        Ok(rule.role(part.line_end().strip(&line), &mut Default::default()) == Ok(Role::Ends))
    }

    fn line_at(&self, start: u64, max_record: usize) -> Result<Vec<u8>> {
        let (part, mut line, mut buffer) = (self.part(start), Vec::new(), [0; 4096]);
        loop {
            let piece = self.read(part, &mut buffer, start + line.len() as u64)?;
            let end = memchr(part.line_end().terminator(), piece);
            line.extend_from_slice(&piece[..end.map_or(piece.len(), |end| end + 1)]);
            if line.len() > max_record {
                let (name, offset) = (&part.file.name, start - part.start);
                bail!(
                    "{name}: the line {offset} bytes into its records is longer than {max_record} \
                     bytes; raise --max-record-size to read it"
                );
            }
            match (end, piece.is_empty()) {
                (Some(_), _) => return Ok(line),
                (None, true) if line.is_empty() => {
                    bail!("{}: was truncated while it was read; run again", part.file.name)
                }
                (None, true) => {
                    part.line_end().complete(&mut line);
                    return Ok(line);
                }
                (None, false) => {}
            }
        }
    }
}
