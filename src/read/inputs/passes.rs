//! Makes passes over the inputs. A pass opens each input in turn, has `detect` find its layout, and
//! runs the read loop of `scan` on its records.
//!
//! [`Inputs`] numbers the records across all the inputs, keeps the [`Tally`], reports warnings, and
//! checks that a later pass finds as many records as the first did.

use std::ops::Range;
use std::{io, mem};

use super::checker::{CheckedFilter, Checker, Filter};
use super::tally::Tally;
use super::{InputPlan, Listener};
use crate::message::Name;
use crate::read::bytes::{Ending, Opener, Replay, Text};
use crate::read::detect::{Body, Detection, Detector, Found, Quotes};
use crate::read::formats::Layout;
use crate::read::framing::Batch;
use crate::read::scan::{Scanned, scan, scan_in_order};
use crate::read::syntax::{Error, Problem};
use crate::sys::file_id::FileId;

/// Describes the chunk that has just been filtered. The caller gets one after every chunk.
pub struct Delivery<'a> {
    /// All the records of the chunk, whether or not the filter chose them.
    pub batches: &'a [Batch<'a>],
    pub layout: &'a Layout,
    /// The totals for the inputs so far.
    pub tally: &'a Tally,
    pub name: &'a Name,
    /// The record number of this input's first record. Records are numbered across all the inputs.
    pub first_record: u64,
    /// True if the input is a stream, such as a pipe, whose next chunk may take a long time to
    /// arrive.
    pub may_wait: bool,
}

/// All the inputs of a run, which can be read one or more times.
///
/// Every pass gives each record the same number, and fails if an input's record count has changed.
/// Only the first pass reports warnings.
pub struct Inputs<'a> {
    pub(super) plan: InputPlan<'a>,
    pub(super) listener: &'a dyn Listener,
    pub(super) earlier: EarlierInputs,
    pub(super) opener: Opener,
    /// Whether a source may be opened more than once. This must be set before any source is opened,
    /// and the sources must then be opened in order.
    pub(super) may_reopen: bool,
    /// `replays[i]` holds what is needed to read source `i` again. If `may_reopen` is set, there is
    /// an entry for each source that has been opened so far.
    pub(super) replays: Vec<Replay>,
    /// The files that the run's outputs will overwrite. If one of them is also an input, its
    /// preamble and comments are saved, so that they can be written back.
    pub(super) replaced: Vec<FileId>,
    first_pass: FirstPass,
    pub(super) expects_another_pass: bool,
    current: CurrentInput,
    pub(super) tally: Tally,
}

/// What the first pass found, which every later pass has to reproduce.
#[derive(Default)]
struct FirstPass {
    /// `counts[i]` is the number of records in source `i`. If Ctrl-C ended the pass, the last entry
    /// is for the source that was being read, and later passes also stop after that source.
    counts: Vec<u64>,
    /// True once the inputs have been read to the end. `locate_records` reads only their first
    /// rows, so it does not set this.
    is_complete: bool,
}

/// What `read_in_any_order` supplies about the preceding files when it reads one file separately
/// from the others. For an ordinary pass it has its default value.
#[derive(Default)]
pub(super) struct EarlierInputs {
    /// The number to give to the file's first record.
    pub records: u64,
    /// The layout of the run's first input, which the file has to match.
    pub layout: Option<Layout>,
}

/// The state of the input that is being read. A slow pipe is read in several pieces, called
/// excerpts, and this state carries over from one to the next.
#[derive(Default)]
struct CurrentInput {
    /// The range of record numbers given to this input's records so far. It starts where the
    /// previous input's range ended.
    numbers: Range<u64>,
    /// The line number of the last record so far, if that record looks like a row of totals.
    totals_line: Option<u64>,
    /// True once this input has had its note about quoting, which is given only once.
    has_quoting_note: bool,
    /// The value of [`Delivery::may_wait`] for the text that is being scanned.
    may_wait: bool,
}

impl<'a> Inputs<'a> {
    pub fn new(plan: InputPlan<'a>, listener: &'a dyn Listener, replaced: Vec<FileId>) -> Self {
        Self {
            plan,
            listener,
            earlier: EarlierInputs::default(),
            opener: Opener {
                encoding: plan.encoding,
                terminator: plan.options.line_end.map_or(b'\n', |line_end| line_end.terminator()),
                progress: listener.progress(),
                interrupt: listener.interrupt(),
                threads: plan.tuning.threads,
            },
            may_reopen: false,
            replays: Vec::new(),
            replaced,
            first_pass: FirstPass::default(),
            expects_another_pass: false,
            current: CurrentInput::default(),
            tally: Tally::default(),
        }
    }

    /// Announces that the inputs will be read one more time. The first call must come before any
    /// input is opened, because a pipe has to be saved as it is read.
    pub fn expect_another_pass(&mut self) {
        self.may_reopen = true;
        self.expects_another_pass = true;
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    pub fn layout(&self) -> Option<&Layout> {
        self.tally.layout.as_ref()
    }

    /// Makes one pass on several threads, each with its own filter from `new_filter`. After a
    /// thread has filtered a chunk, `deliver` is called with that thread's filter. These calls are
    /// made one at a time, in input order.
    pub fn read<F: Filter, E: From<F::Error> + From<Error> + Send>(
        &mut self,
        new_filter: impl Fn() -> F + Sync,
        mut deliver: impl FnMut(&mut F, Delivery<'_>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let InputPlan { options, tuning, .. } = self.plan;
        self.pass(|inputs, body, name, layout| {
            let new_checker = || Checker::new(name, layout, options);
            let new_consumer = || CheckedFilter { filter: new_filter(), checker: new_checker() };
            scan(body, inputs.current.numbers.end, tuning, new_consumer, |consumer, batches| {
                deliver(&mut consumer.filter, inputs.receive(&mut consumer.checker, batches))
            })
        })
    }

    /// Makes one pass on this thread, so that `filter` sees every record in order.
    pub fn read_in_order<F: Filter, E: From<F::Error> + From<Error>>(
        &mut self,
        filter: &mut F,
        mut after_chunk: impl FnMut(&mut F, Delivery<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let InputPlan { options, tuning, .. } = self.plan;
        self.pass(|inputs, body, name, layout| {
            let checker = Checker::new(name, layout, options);
            let consumer = CheckedFilter { filter: &mut *filter, checker };
            let first = inputs.current.numbers.end;
            scan_in_order(body, first, tuning, consumer, |consumer, batches| {
                after_chunk(consumer.filter, inputs.receive(&mut consumer.checker, batches))
            })
        })
    }

    /// Reports the warnings that cover all the inputs, such as the count of skipped records, and
    /// returns the totals.
    pub fn finish(self) -> Tally {
        for problem in self.tally.omissions(self.plan.options) {
            self.listener.warn(Error::new(None, None, problem));
        }
        self.tally
    }

    /// Makes one pass, and calls `scan` to run the read loop on the records of each input.
    fn pass<E: From<Error>>(
        &mut self,
        mut scan: impl FnMut(&mut Self, Body, &Name, &Layout) -> Result<Scanned, E>,
    ) -> Result<(), E> {
        self.start_pass();
        self.listener.pass_started();
        for (index, source) in self.plan.sources.iter().enumerate() {
            let first = self.current.numbers.end;
            self.current = CurrentInput { numbers: first..first, ..CurrentInput::default() };
            let ending = self.read_input(index, &mut scan)?;
            let count = self.current.numbers.end - first;
            if !self.first_pass.is_complete {
                self.first_pass.counts.push(count);
                self.tally.interrupted =
                    self.opener.was_interrupted() || ending == Ending::Interrupted;
            } else if self.first_pass.counts[index] != count {
                return Err(Error::new(Some(&source.name()), None, Problem::Changed).into());
            }
            if self.tally.interrupted && index + 1 == self.first_pass.counts.len() {
                break;
            }
        }
        self.first_pass.is_complete = true;
        self.listener.pass_ended();
        Ok(())
    }

    /// Resets the state for a new pass. The layout is cleared so that it is detected again.
    /// Otherwise the first input would be treated as a later one, and be checked against itself.
    pub(super) fn start_pass(&mut self) {
        let EarlierInputs { records, ref layout } = self.earlier;
        self.current = CurrentInput { numbers: records..records, ..CurrentInput::default() };
        if !self.first_pass.is_complete {
            // Reset the totals, but keep the titles and comments that were saved from files that
            // will be overwritten. If such a file is standard input, they could not be read a
            // second time.
            self.tally.kept = mem::take(&mut self.tally).kept;
        }
        self.tally.layout = layout.clone();
    }

    /// Opens the source at `index` and starts to detect its layout.
    pub(super) fn open(&mut self, index: usize) -> Result<Detection<'a>, Error> {
        let source = &self.plan.sources[index];
        self.preview_if_replaced(source)?;
        let text = self.open_text(index).map_err(|error| Error::io(&source.name(), error))?;
        let detection = Detector::new(text, self.plan.options, self.layout()).start()?;
        if let (Found::Body(body) | Found::Excerpt(body, _), None) =
            (&detection.found, self.layout())
        {
            self.tally.set_layout(body);
            // Check the headers of any later inputs that an output will overwrite, and save their
            // title lines. This needs the first input's layout to compare with, so it cannot be
            // done sooner.
            for later in &self.plan.sources[index + 1..] {
                self.preview_if_replaced(later)?;
            }
        }
        Ok(detection)
    }

    /// Opens the source at `index`, or opens it again if an earlier pass has read it.
    fn open_text(&mut self, index: usize) -> io::Result<Text> {
        let source = &self.plan.sources[index];
        match self.replays.get(index) {
            Some(replay) => self.opener.reopen(source, replay),
            None if self.may_reopen => {
                let (text, replay) = self.opener.open_for_replay(source)?;
                self.replays.push(replay);
                Ok(text)
            }
            None => self.opener.open(source),
        }
    }

    /// Reads one input to its end. A slow pipe may not yet have supplied enough text to be sure of
    /// its layout. Until it has, the detector hands over the records in short pieces (excerpts),
    /// and `scan` is called on each piece.
    fn read_input<E: From<Error>>(
        &mut self,
        index: usize,
        scan: &mut impl FnMut(&mut Self, Body, &Name, &Layout) -> Result<Scanned, E>,
    ) -> Result<Ending, E> {
        let (source, is_first) = (&self.plan.sources[index], self.layout().is_none());
        let mut detection = self.open(index)?;
        loop {
            detection.notes.into_iter().for_each(|note| self.warn(note));
            let (mut body, rest) = match detection.found {
                Found::Nothing(ending) => return Ok(ending),
                Found::Body(body) => (body, None),
                Found::Excerpt(body, rest) => (body, Some(rest)),
            };
            if is_first {
                self.tally.set_layout(&body);
            }
            if rest.is_none() {
                self.tally.join_units(body.layout.columns.units, &body.text.name)?;
            }
            self.keep_comments_if_replaced(source, &mut body);
            let region = body.text.region();
            self.current.may_wait = region.is_none();
            let (name, layout) = (body.text.name.clone(), body.layout.clone());
            let scanned = scan(self, *body, &name, &layout)?;
            self.count(&scanned, &layout, self.replaced_file(source).is_some());
            if let Some(rest) = rest {
                detection = rest.resume()?;
                continue;
            }
            if let Some(line) = self.current.totals_line {
                self.warn(Error::new(Some(&name), Some(line), Problem::Total));
            }
            if region.is_some_and(|region| region.has_shrunk()) {
                self.warn(Error::new(Some(&name), None, Problem::Truncated));
            }
            self.store_comments(source, scanned.saved_comments);
            return Ok(scanned.ending);
        }
    }

    /// Moves one chunk's findings from `checker` to the totals, warns about doubtful quoting, and
    /// returns the description of the chunk for the caller.
    fn receive<'b>(
        &'b mut self,
        checker: &'b mut Checker<'_>,
        batches: &'b [Batch<'b>],
    ) -> Delivery<'b> {
        let (name, layout) = (checker.name, checker.layout());
        let mut findings = mem::take(&mut checker.findings);
        let quotes = self.plan.options.quotes;
        if let Some(doubt) = findings.quoting_doubt.take()
            && !matches!(quotes, Quotes::Stated(_))
            && (quotes != Quotes::Count || doubt.problem != Problem::MergedRows)
            && !mem::replace(&mut self.current.has_quoting_note, true)
        {
            self.warn(doubt.in_input(name, 0));
        }
        if !self.first_pass.is_complete {
            self.tally.add(findings);
        }
        let (first_record, may_wait) = (self.current.numbers.start, self.current.may_wait);
        Delivery { batches, layout, tally: &self.tally, name, first_record, may_wait }
    }

    /// Adds the counts from one run of the read loop to the current input and to the totals.
    /// `is_replaced` is true if an output will replace the input.
    fn count(&mut self, scanned: &Scanned, layout: &Layout, is_replaced: bool) {
        self.current.numbers.end += scanned.records;
        if scanned.records > 0 {
            self.current.totals_line = scanned.totals_line;
        }
        if self.first_pass.is_complete {
            return;
        }
        self.tally.records += scanned.records;
        // Blank lines are normal between records that span several lines, so they get no warning.
        if layout.dialect.framing.rule().is_none_or(|rule| rule.line_count() == Some(1)) {
            self.tally.empty_rows += scanned.empty_rows;
        }
        // Skipped lines that the user declared as comments with `--comment` get no warning. In a
        // format such as VCF, the count also includes lines that are skipped for other reasons,
        // such as a repeated header, so it is always reported.
        if is_replaced && layout.format.is_some() {
            self.tally.kept_lines += scanned.comments;
        } else if self.plan.options.comment.is_none() || layout.format.is_some() {
            self.tally.comments += scanned.comments;
        }
    }

    /// Reports a warning, unless this is a later pass, which would only repeat it.
    fn warn(&self, warning: Error) {
        if !self.first_pass.is_complete {
            self.listener.warn(warning);
        }
    }
}
