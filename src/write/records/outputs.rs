//! Manages all the outputs of a run, from opening them to moving the finished files to their final
//! paths.

use anyhow::Result;

use super::later_parts::{LaterParts, leaving_parts_unwritten};
use super::open::{finish, open};
use super::options::{Destinations, Listing, PrintOptions};
use super::printer::{Arrangement, Printer, Sample, write_part};
use super::rest::{self, RestWriting};
use crate::read::bytes::Source;
use crate::read::inputs::{Inputs, Tally};
use crate::sampling::Replacement;
use crate::sys::file_id::FileId;
use crate::write::files::{Closed, Finished, Output, ReplacedInput};

/// The open outputs. No file is replaced unless [`write_sample`](Self::write_sample) or
/// [`finish`](Self::finish) gets far enough to replace all of them.
pub struct Outputs<'a> {
    pub options: PrintOptions<'a>,
    /// The output for the sample. With `--split` or `--folds`, this is the first of their outputs.
    pub sample: Output,
    later_parts: LaterParts<'a>,
    pub rest: Option<Output>,
}

impl<'a> Outputs<'a> {
    /// Fails if an output cannot be written, or would change one of `sources` while it is being read.
    pub fn open(
        destinations: Destinations<'a>,
        options: PrintOptions<'a>,
        sources: &[Source],
    ) -> Result<Self> {
        let open = |to| open(to, ReplacedInput::find(to, sources), &options, sources);
        let sample = open(destinations.first)?;
        let rest = destinations.rest.map(open).transpose()?;
        let later_parts = LaterParts::check(destinations.later_parts, &options, sources)?;
        Ok(Self { options, sample, later_parts, rest })
    }

    /// Returns the input files that will be overwritten by one of these outputs.
    pub fn replaced(&self) -> Vec<FileId> {
        let open = [&self.sample].into_iter().chain(&self.rest).filter_map(Output::replaces);
        open.chain(self.later_parts.replaced()).collect()
    }

    /// Writes `sample` and the output of `--rest`, and then moves the files to their final paths.
    /// Returns the number of records written, not counting `--rest`.
    ///
    /// `--rest` is written first, because that takes another pass over `inputs`, which may fail. A
    /// failed run then prints no sample.
    pub fn write_sample(
        mut self,
        sample: &mut dyn Sample,
        rest_writing: RestWriting,
        inputs: &mut Inputs<'_>,
    ) -> Result<u64> {
        if let (Some(output), RestWriting::Pending) = (&mut self.rest, rest_writing) {
            rest::write(sample, inputs, output, &self.options)?;
        }
        let (options, tally) = (self.options, inputs.tally());
        let result = write_part(sample, 0, &mut self.sample, &options, tally);
        let in_first_part = self.sample.records();
        let (finished, later_parts) = self.finish_open_outputs(result, tally)?;
        let write = |part, output: &mut Output| write_part(sample, part, output, &options, tally);
        Ok(in_first_part + later_parts.write_and_commit(write, finished, &options, tally)?)
    }

    /// Ends a job that wrote its records directly to these outputs, where `result` is the outcome
    /// of that writing. On success, moves the files to their final paths, and returns the number of
    /// records written, not counting `--rest`.
    pub fn finish(self, result: Result<()>, tally: &Tally) -> Result<u64> {
        let (in_first_part, options) = (self.sample.records(), self.options);
        let (finished, later_parts) = self.finish_open_outputs(result, tally)?;
        Ok(in_first_part
            + later_parts.write_and_commit(|_, _| Ok(()), finished, &options, tally)?)
    }

    /// Writes the sample of the period with this index, from 0, and lets the reader see it at once.
    pub fn write_period(
        &mut self,
        index: u64,
        sample: &mut dyn Sample,
        tally: &Tally,
    ) -> Result<()> {
        write_part(sample, index as usize, &mut self.sample, &self.options, tally)?;
        self.sample.flush()
    }

    pub fn printer(&mut self, replacement: Replacement, header: Vec<u8>) -> Result<Printer<'_>> {
        let arrangement = Arrangement::Drawn(replacement);
        Printer::new(&self.options, Listing::Sample(0), arrangement, &mut self.sample, header)
    }

    /// Writes the header of every open part that does not have one yet.
    pub fn write_part_headers(&mut self, tally: &Tally) -> Result<()> {
        let mut parts = [&mut self.sample].into_iter().chain(self.later_parts.open_outputs());
        parts.try_for_each(|part| part.header(|replaced| self.options.header(tally, replaced)))
    }

    pub fn write_rest_header(&mut self, tally: &Tally) -> Result<()> {
        let header = |replaced| self.options.plain_header(tally, replaced);
        self.rest.as_mut().map_or(Ok(()), |rest| rest.header(header))
    }

    /// This is 1 for a job without `--split` or `--folds`.
    pub fn parts(&self) -> usize {
        1 + self.later_parts.len()
    }

    /// Opens all the parts, so that they can be written side by side instead of one after another.
    /// Returns false if there are too many, or if another program could see the difference. A
    /// program that reads two FIFOs in turn would wait for ever, for example.
    pub fn try_to_open_all_parts(&mut self) -> bool {
        self.sample.is_unwatched() && self.later_parts.try_to_open_all(&self.options)
    }

    /// Returns the output of each part in order, followed by that of `--rest` if there is one. All
    /// the parts must be open.
    pub fn all_open(&mut self) -> Vec<&mut Output> {
        let parts = [&mut self.sample].into_iter().chain(self.later_parts.open_outputs());
        parts.chain(&mut self.rest).collect()
    }

    /// Completes the first sample output and the output of `--rest`. `result` is the outcome of
    /// writing their records.
    fn finish_open_outputs(
        self,
        result: Result<()>,
        tally: &Tally,
    ) -> Result<(Vec<Finished>, LaterParts<'a>)> {
        let Self { sample, later_parts, rest, .. } = self;
        // A `Closed` error here means that the program reading the sample has quit, as `head` does.
        // The output of `--rest` is still complete, and is kept. A closed pipe that cut `--rest`
        // short has already been turned into a different error.
        let result = match result {
            Err(error) if !error.is::<Closed>() => return Err(error),
            written_or_closed => written_or_closed,
        };
        let rest = rest.map(|rest| finish(rest, tally).map_err(rest::leaving_rest_incomplete));
        let rest = rest.transpose()?;
        // `finish` can also meet a closed pipe, because a compressor writes its last bytes only
        // when it is finished.
        match result.and_then(|()| finish(sample, tally)) {
            Ok(sample) => Ok(([sample].into_iter().chain(rest).collect(), later_parts)),
            Err(error) if !later_parts.is_empty() => Err(leaving_parts_unwritten(error)),
            Err(error) if error.is::<Closed>() => Finished::commit(rest).and(Err(error)),
            Err(error) => Err(error),
        }
    }
}
