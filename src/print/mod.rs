//! Where records go once they are drawn: in what order, under what header, and to which output.

mod drawn;
mod parts;
mod printer;
mod rest;

use anyhow::{Result, bail};
pub use drawn::Drawn;
use parts::{LaterOutputs, leaving_parts_unwritten};
pub use parts::{Parts, Router};
pub use printer::{Printer, Sequence};
pub use rest::leaving_rest_incomplete;

use crate::input::Source;
use crate::output::{Closed, Destination, Direct, Finished, Output};
use crate::records::detect::Layout;
use crate::records::{Added, Annotator};
use crate::sampling::Replacement;
use crate::store::MemoryLimit;
use crate::stream::{Inputs, Tally};
use crate::sys::file_id::FileId;
use crate::sys::threads::Threads;

/// What to write, and how.
#[derive(Clone, Copy)]
pub struct OutputPlan<'a> {
    pub sample: &'a Destination,
    /// If the sample has several parts, `sample` is for the first.
    pub later_parts: &'a [Destination],
    pub rest: Option<&'a Destination>,
    /// The fields that drawn records get, and the rest do not.
    pub added: &'a [Added],
    pub timing: Timing,
    pub sequence: Sequence,
    /// For each store of records that wait to be printed.
    pub memory_limit: MemoryLimit,
    pub threads: Threads,
}

impl OutputPlan<'_> {
    /// What goes above the drawn records in an output, which may replace a file.
    pub fn top(&self, tally: &Tally, replaced: Option<FileId>) -> Vec<u8> {
        match tally.layout.as_ref().and_then(|layout| Annotator::chain(layout, self.added).pop()) {
            Some(last) => tally.top_with(&last.header(), replaced),
            None => tally.top(replaced),
        }
    }
}

/// When records are first written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    AfterReading,
    /// While the input is read again, up to where it ended the first time.
    OnLaterPass,
    AsRecordsCome,
}

pub struct Outputs<'a> {
    pub plan: OutputPlan<'a>,
    pub sample: Output,
    later: LaterOutputs,
    pub rest: Option<Output>,
}

impl<'a> Outputs<'a> {
    /// Fails if writing to an output would change one of `sources` while it is still being read.
    pub fn open(plan: OutputPlan<'a>, sources: &[Source]) -> Result<Self> {
        let sample = open(&plan, plan.sample, sources)?;
        let rest = plan.rest.map(|rest| open(&plan, rest, sources)).transpose()?;
        Ok(Self { plan, sample, later: LaterOutputs::check(&plan, sources)?, rest })
    }

    /// The inputs that these outputs replace.
    pub fn replaced(&self) -> Vec<FileId> {
        let open = [&self.sample].into_iter().chain(&self.rest).filter_map(Output::replaces);
        open.chain(self.later.replaced.iter().copied()).collect()
    }

    /// The number of records in the sample.
    pub fn drawn(&self) -> u64 {
        self.sample.records() + self.later.records()
    }

    pub fn router(&self, layout: Option<&Layout>) -> Router {
        Router::new(&self.plan, layout)
    }

    /// Writes the rest, if it is wanted, leaving out what `list` says was drawn. That comes before
    /// the sample, so that a failure in it leaves no sample printed.
    pub fn write_rest(
        &mut self,
        inputs: &mut Inputs<'_>,
        list: impl FnOnce(&mut Drawn) -> Result<()>,
    ) -> Result<()> {
        let Some(rest) = &mut self.rest else { return Ok(()) };
        let mut drawn =
            Drawn::new(inputs.tally().records, self.plan.memory_limit, self.plan.threads);
        list(&mut drawn)?;
        rest::write(inputs, drawn, rest).map_err(leaving_rest_incomplete)
    }

    /// Parts after the first wait for [`finish`](Self::finish).
    pub fn print_parts(&mut self, tally: &Tally, mut parts: Parts) -> Result<()> {
        let header = self.plan.top(tally, self.sample.replaces());
        parts.write(0, &mut self.sample, header)?;
        self.later.parts = Some(parts);
        Ok(())
    }

    pub fn each(&mut self) -> impl Iterator<Item = &mut Output> {
        [&mut self.sample].into_iter().chain(&mut self.rest)
    }

    /// A printer of one sample under `header`.
    pub fn printer(&mut self, replacement: Replacement, header: Vec<u8>) -> Result<Printer<'_>> {
        Printer::new(&self.plan, replacement, &mut self.sample, header)
    }

    /// Puts the files in place if `result` says that they are whole.
    pub fn finish(self, result: Result<()>, tally: &Tally) -> Result<()> {
        let Self { plan, mut sample, later, mut rest } = self;
        let is_rest_whole = result.as_ref().err().is_none_or(|error| error.is::<Closed>());
        if let (Some(rest), true) = (&mut rest, is_rest_whole) {
            keep_other_lines(rest, tally)?;
        }
        let result = result.and_then(|()| keep_other_lines(&mut sample, tally));
        match result.and_then(|()| sample.flush()) {
            Ok(()) => later.commit_with([sample].into_iter().chain(rest).collect(), &plan, tally),
            Err(error) if !plan.later_parts.is_empty() => Err(leaving_parts_unwritten(error)),
            // The rest is written before the sample, so it is whole by now.
            Err(error) if error.is::<Closed>() => {
                Finished::commit(rest.map(Output::finish).transpose()?).and(Err(error))
            }
            Err(error) => Err(error),
        }
    }
}

fn open(plan: &OutputPlan<'_>, destination: &Destination, sources: &[Source]) -> Result<Output> {
    let reading = |file| sources.iter().find(|source| source.file_id() == Some(file));
    let output = Output::open(destination, plan.threads, |file| reading(file).is_some())?;
    let (file, problem) = match (output.direct(), plan.timing) {
        (Some(Direct::Pipe(pipe)), _) => (pipe, "it would never end; write to another file"),
        (Some(Direct::Appended(file) | Direct::Overwritten(file)), Timing::AsRecordsCome) => {
            (file, "it would never end; name it with -o or --rest to replace it")
        }
        (Some(Direct::Overwritten(file)), Timing::OnLaterPass) => {
            (file, "it would be overwritten as it is read; name it with -o or --rest to replace it")
        }
        _ => return Ok(output),
    };
    match reading(file) {
        Some(source) => bail!("{}: is also the output, so {problem}", source.name()),
        None => Ok(output),
    }
}

/// Finishes an output that replaces an input, with that input's lines that are no records.
fn keep_other_lines(output: &mut Output, tally: &Tally) -> Result<()> {
    // An input with no rows has brought no header with it.
    output.header(|replaced| tally.top_with(b"", replaced))?;
    output.write(tally.bottom(output.replaces()))
}
