//! Passes over the inputs: opening each, finding its layout and running the read loop on it.

use std::mem;
use std::ops::Range;

use super::checker::{CheckedFilter, Checker, Filter, Findings};
use super::tally::{KeptLines, Tally};
use super::{InputPlan, Listener};
use crate::detect::{Body, Depth, Detection, Detector, Found, Quotes, ReadOptions};
use crate::formats::Layout;
use crate::framing::Dialect;
use crate::input::{Ending, Opener, Region, Replay, Source};
use crate::message::Name;
use crate::scan::{Batches, Scanned, scan, scan_in_order};
use crate::syntax::{Error, Problem, Quoting};
use crate::sys::file_id::FileId;

/// The most inputs that are worth opening one more time in order to locate their records.
pub const FEW_INPUTS: usize = 200;

/// An input that can be read at any offset.
pub struct PlainFile {
    index: usize,
    pub name: Name,
    /// Where its records lie.
    pub extent: Range<u64>,
    pub dialect: Dialect,
    /// What a pass over it would have had to say of its layout.
    pub warnings: Vec<Error>,
}

/// Where one chunk's picks are from.
pub struct Delivery<'a> {
    /// All its records, picked or not.
    pub batches: &'a Batches<'a>,
    pub layout: &'a Layout,
    /// What has been found so far.
    pub tally: &'a Tally,
    pub name: &'a Name,
    /// The number of this input's first record.
    pub first_record: u64,
    /// Whether the next chunk may be long in coming.
    pub may_wait: bool,
}

/// Every pass gives the same records the same numbers, or fails. Only the first gives warnings.
pub struct Inputs<'a> {
    pub(super) plan: InputPlan<'a>,
    pub(super) listener: &'a dyn Listener,
    pub(super) earlier: Earlier,
    opener: Opener,
    /// The files that outputs replace.
    pub(super) replaced: Vec<FileId>,
    /// If there is to be another pass, `replays[i]` reopens source `i`. It has all opened so far.
    replays: Option<Vec<Replay>>,
    /// `counts[i]` is the number of records in source `i`, for each that the first pass finished.
    counts: Vec<u64>,
    /// The source that Ctrl-C made the last. Later passes stop there too.
    interrupted_in: Option<usize>,
    pub(super) expects_another_pass: bool,
    /// True once the inputs have been read to the end. `locate_records` reads only their first rows,
    /// so it does not set this.
    is_rereading: bool,
    /// The input being read.
    current: CurrentInput,
    pub(super) tally: Tally,
}

/// What came before these inputs, if they are only some of a run's.
#[derive(Default)]
pub(super) struct Earlier {
    pub records: u64,
    pub layout: Option<Layout>,
}

/// What is known of an input, from one excerpt of it to the next.
#[derive(Default)]
struct CurrentInput {
    /// The numbers of its records so far. They go on from the input before.
    numbers: Range<u64>,
    totals_line: Option<u64>,
    has_open_quote: bool,
}

/// What stays the same while one body is scanned.
struct BodyOrigin {
    name: Name,
    layout: Layout,
    may_wait: bool,
}

impl<'a> Inputs<'a> {
    pub fn new(plan: InputPlan<'a>, listener: &'a dyn Listener, replaced: Vec<FileId>) -> Self {
        let opener = Opener {
            encoding: plan.encoding,
            terminator: plan.options.line_end.map_or(b'\n', |line_end| line_end.terminator()),
            progress: listener.progress(),
            interrupt: listener.interrupt(),
            threads: plan.tuning.threads,
        };
        Self {
            plan,
            listener,
            earlier: Earlier::default(),
            opener,
            replaced,
            replays: None,
            counts: Vec::new(),
            interrupted_in: None,
            expects_another_pass: false,
            is_rereading: false,
            current: CurrentInput::default(),
            tally: Tally::default(),
        }
    }

    /// Announces one more pass. The first call must come before any input is opened.
    pub fn expect_another_pass(&mut self) {
        self.replays.get_or_insert_default();
        self.expects_another_pass = true;
        self.listener.another_pass();
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    pub fn layout(&self) -> Option<&Layout> {
        self.tally.layout.as_ref()
    }

    /// Makes one pass on as many threads as help, each with a filter of its own. After every chunk
    /// its filter goes to `deliver`, in input order.
    pub fn read<F: Filter, E: From<F::Error> + From<Error> + Send>(
        &mut self,
        new_filter: impl Fn() -> F + Sync,
        mut deliver: impl FnMut(&mut F, Delivery<'_>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let InputPlan { options, tuning, .. } = self.plan;
        self.pass(|inputs, body, origin| {
            let new_consumer =
                || CheckedFilter { filter: new_filter(), checker: origin.checker(options) };
            scan(body, inputs.current.numbers.end, tuning, new_consumer, |consumer, batches| {
                let findings = mem::take(&mut consumer.checker.findings);
                deliver(&mut consumer.filter, inputs.receive(findings, batches, origin))
            })
        })
    }

    /// Makes one pass on this thread, so that `filter` sees every record in order.
    pub fn read_in_order<F: Filter, E: From<F::Error> + From<Error>>(
        &mut self,
        mut filter: F,
        mut after_chunk: impl FnMut(Delivery<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let InputPlan { options, tuning, .. } = self.plan;
        self.pass(|inputs, body, origin| {
            let consumer = CheckedFilter { filter: &mut filter, checker: origin.checker(options) };
            scan_in_order(
                body,
                inputs.current.numbers.end,
                tuning,
                consumer,
                |consumer, batches| {
                    after_chunk(inputs.receive(
                        mem::take(&mut consumer.checker.findings),
                        batches,
                        origin,
                    ))
                },
            )
        })
    }

    /// Gives the warnings that sum up all inputs.
    pub fn finish(self) -> Tally {
        for problem in self.tally.omissions(self.plan.options) {
            self.listener.warn(Error::new(None, None, problem));
        }
        self.tally
    }

    fn pass<E: From<Error>>(
        &mut self,
        mut scan: impl FnMut(&mut Self, Body, &BodyOrigin) -> Result<Scanned, E>,
    ) -> Result<(), E> {
        self.start_pass();
        for (index, source) in self.plan.sources.iter().enumerate() {
            let first = self.current.numbers.end;
            self.current = CurrentInput { numbers: first..first, ..CurrentInput::default() };
            let detection = self.open(index)?;
            let ending = self.read_input(source, detection, &mut scan)?;
            let count = self.current.numbers.end - first;
            if !self.is_rereading {
                self.counts.push(count);
                if self.opener.was_interrupted() || ending == Ending::Interrupted {
                    self.interrupted_in = Some(index);
                }
            } else if self.counts[index] != count {
                return Err(Error::new(Some(&source.name()), None, Problem::Changed).into());
            }
            if self.interrupted_in == Some(index) {
                self.tally.interrupted = true;
                break;
            }
        }
        self.is_rereading = true;
        Ok(())
    }

    /// The layout is found afresh on each pass, since later inputs are checked against the first's.
    fn start_pass(&mut self) {
        let Earlier { records, ref layout } = self.earlier;
        self.current = CurrentInput { numbers: records..records, ..CurrentInput::default() };
        if !self.is_rereading {
            self.tally = Tally::default();
        }
        self.tally.layout = layout.clone();
    }

    fn open(&mut self, index: usize) -> Result<Detection<'a>, Error> {
        let source = &self.plan.sources[index];
        let text = match &mut self.replays {
            None => self.opener.open(source),
            Some(replays) if index < replays.len() => self.opener.reopen(source, &replays[index]),
            Some(replays) => self.opener.open_for_replay(source).map(|(text, replay)| {
                replays.push(replay);
                text
            }),
        };
        let text = text.map_err(|error| Error::io(&source.name(), error))?;
        let replaced =
            self.replaced_file(source).filter(|&file| self.tally.kept(Some(file)).is_none());
        let mut detector = Detector::new(text, self.plan.options, self.layout());
        if replaced.is_some() {
            detector = detector.keeping_all_lines();
        }
        let mut detection = detector.start()?;
        if let Some(file) = replaced {
            let preamble = mem::take(&mut detection.preamble);
            let has_printed =
                self.plan.options.depth == Depth::FirstRecord && self.layout().is_some();
            if has_printed && !preamble.is_empty() {
                return Err(Error::new(Some(&source.name()), None, Problem::LatePreamble));
            }
            self.tally.kept.push(KeptLines { file, preamble, comments: Vec::new() });
        }
        if let (Found::Body(body), None) = (&detection.found, self.layout()) {
            self.tally.set_layout(body);
        }
        Ok(detection)
    }

    fn replaced_file(&self, source: &Source) -> Option<FileId> {
        if self.replaced.is_empty() {
            return None;
        }
        source.file_id().filter(|file| self.replaced.contains(file))
    }

    /// Reads one input: in excerpts while its layout is a guess, and then to its end.
    fn read_input<E: From<Error>>(
        &mut self,
        source: &Source,
        mut detection: Detection<'_>,
        scan: &mut impl FnMut(&mut Self, Body, &BodyOrigin) -> Result<Scanned, E>,
    ) -> Result<Ending, E> {
        let is_first = self.layout().is_none();
        loop {
            detection.notes.into_iter().for_each(|note| self.warn(note));
            let (body, rest) = match detection.found {
                Found::Nothing(ending) => return Ok(ending),
                Found::Body(body) => (body, None),
                Found::Excerpt(body, rest) => (body, Some(rest)),
            };
            if is_first {
                self.tally.set_layout(&body);
            }
            let region = body.text.region();
            let origin = BodyOrigin {
                name: body.text.name.clone(),
                layout: body.layout.clone(),
                may_wait: region.is_none(),
            };
            let scanned = scan(self, *body, &origin)?;
            self.count(&scanned, &origin.layout);
            if let Some(rest) = rest {
                detection = rest.resume()?;
                continue;
            }
            if let Some(line) = self.current.totals_line {
                self.warn(Error::new(Some(&origin.name), Some(line), Problem::Total));
            }
            if region.is_some_and(|region| region.has_shrunk()) {
                self.warn(Error::new(Some(&origin.name), None, Problem::Truncated));
            }
            if let Some(comments) = scanned.comments.lines
                && let Some(file) = source.file_id()
                && let Some(kept) = self.tally.kept.iter_mut().find(|kept| kept.file == file)
            {
                kept.comments = comments;
            }
            return Ok(scanned.ending);
        }
    }

    /// Takes in what one chunk's records showed.
    fn receive<'b>(
        &'b mut self,
        findings: Findings,
        batches: &'b Batches<'b>,
        origin: &'b BodyOrigin,
    ) -> Delivery<'b> {
        let BodyOrigin { name, layout, may_wait } = origin;
        if let Some(line) = findings.open_quote_line
            && !matches!(self.plan.options.quotes, Quotes::Stated(_))
            && !mem::replace(&mut self.current.has_open_quote, true)
        {
            let is_bare = layout.dialect.quoting == Quoting::NoneSeen;
            let problem = if is_bare { Problem::OpenQuote } else { Problem::UnpairedQuotes };
            self.warn(Error::new(Some(name), Some(line), problem));
        }
        if !self.is_rereading {
            self.tally.add(findings);
        }
        let first_record = self.current.numbers.start;
        Delivery { batches, layout, tally: &self.tally, name, first_record, may_wait: *may_wait }
    }

    fn count(&mut self, scanned: &Scanned, layout: &Layout) {
        self.current.numbers.end += scanned.records;
        if scanned.records > 0 {
            self.current.totals_line = scanned.totals_line;
        }
        if self.is_rereading {
            return;
        }
        self.tally.records += scanned.records;
        // Blank lines between records of several lines are a matter of style.
        if layout.dialect.framing.rule().is_none_or(|rule| rule.line_count() == Some(1)) {
            self.tally.empty_rows += scanned.empty_rows;
        }
        if self.plan.options.comment.is_none() || layout.format.is_some() {
            self.tally.comments += scanned.comments.count;
        }
    }

    fn warn(&self, warning: Error) {
        if !self.is_rereading {
            self.listener.warn(warning);
        }
    }
}

impl BodyOrigin {
    fn checker(&self, options: &ReadOptions) -> Checker<'_> {
        Checker::new(&self.name, &self.layout, options.bad_records)
    }
}

/// Looking the inputs over without reading their records.
impl Inputs<'_> {
    /// The size of the inputs, if all are regular files and there are few.
    pub fn size_if_few(&self) -> Option<u64> {
        let sources = Some(self.plan.sources).filter(|sources| sources.len() <= FEW_INPUTS)?;
        sources.iter().map(Source::size).sum()
    }

    /// Finds where each input's records lie, without keeping any input open. Returns the name of the
    /// first that cannot be read at any offset, if there is one.
    pub fn locate_records(&mut self) -> Result<Result<Vec<PlainFile>, Name>, Error> {
        let sources = self.plan.sources;
        if let Some(stream) = sources.iter().find(|source| source.size().is_none()) {
            return Ok(Err(stream.name()));
        }
        self.replays.get_or_insert_default();
        self.start_pass();
        let mut files = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            let Detection { found, notes: warnings, .. } = self.open(index)?;
            let Found::Body(body) = found else { continue };
            let is_file = matches!(self.replay(index), Replay::File { .. });
            let Some(region) = body.text.region().filter(|_| is_file) else {
                return Ok(Err(source.name()));
            };
            let extent = region.start()..region.start() + region.size();
            let dialect = body.layout.dialect;
            files.push(PlainFile { index, name: source.name(), extent, dialect, warnings });
        }
        Ok(Ok(files))
    }

    /// Opens regular files until one has a layout, and returns its index.
    pub(super) fn find_layout(&mut self) -> Result<usize, Error> {
        self.start_pass();
        for index in 0..self.plan.sources.len() {
            self.open(index)?;
            if self.layout().is_some() {
                return Ok(index);
            }
        }
        Ok(self.plan.sources.len())
    }

    /// Opens again a file that [`locate_records`](Self::locate_records) found.
    pub fn region(&self, file: &PlainFile) -> Result<Region, Error> {
        let region = self.opener.region(&self.plan.sources[file.index], self.replay(file.index));
        Ok(region.map_err(|error| Error::io(&file.name, error))?.starting_at(file.extent.start))
    }

    /// For a source that `locate_records` has opened.
    fn replay(&self, index: usize) -> &Replay {
        &self.replays.as_deref().unwrap_or_default()[index]
    }
}
