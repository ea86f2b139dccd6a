//! The library's way in: from files, or anything that can be read, into any [`Sampler`].

use std::io::Read;
use std::mem;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use crate::columns::Column;
use crate::detect::{BadRecords, HeaderRow, InputKind, ReadOptions};
use crate::formats::Format;
use crate::input::{Relay, Source};
use crate::sampling::{Sampler, Weight};
use crate::scan::Tuning;
use crate::stream::{Driver, InputPlan, Inputs, Listener};
use crate::syntax::{Error, Separator};
use crate::sys::threads::Threads;

/// Reads records as the `rsample` command does, and offers each to a [`Sampler`].
///
/// It unpacks gzip and zstd, decodes UTF-16, and detects whatever is not stated: the format, the
/// separator, quoting, titles and the header. A record is copied only if the engine keeps it.
///
/// A stated separator overrules that of a format. Stating it, the header or the lines to skip also
/// means that no extension but `.csv` and `.tsv` selects a format.
///
/// `W` is [`Weight`] once a [weight column](Self::weight) is named, so that weights cannot be given
/// to an engine that would ignore them.
///
/// ```
/// use rsample::{Keys, Reader, Sampler};
///
/// let stock = "item,units\ntea,0\n\"rice, long\",20\n";
/// let mut sampler = Keys::new(1, 42);
/// let summary = Reader::new().weight("units").read(stock.as_bytes(), &mut sampler)?;
///
/// assert_eq!(summary.header, b"item,units\n");
/// assert!(summary.warnings.is_empty());
/// assert_eq!(sampler.finish().next().unwrap().bytes(), b"\"rice, long\",20\n");
/// # Ok::<(), rsample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reader<W = ()> {
    format: Option<&'static Format>,
    options: ReadOptions,
    weigh: fn(Weight) -> W,
}

/// A record that an engine has kept. Its clones share its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    number: u64,
    bytes: Arc<[u8]>,
}

/// What a [`Reader`] found besides records.
#[derive(Debug)]
#[non_exhaustive]
#[must_use = "its warnings say where the input may have been misread"]
pub struct Summary {
    /// What goes above the records to make a valid file of them. It may be empty.
    pub header: Vec<u8>,
    /// The number of records, skipped ones included.
    pub records: u64,
    /// Each doubtful guess, and each kind of thing left out. Clean input has none.
    pub warnings: Vec<Error>,
}

impl Record {
    /// Its place among the records of all the inputs, from 0.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Its text with a line end: the bytes of the input, or UTF-8 if that was UTF-16.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl Reader {
    /// A reader with no weights. It goes by the first file's extension, and otherwise reads lines.
    pub fn new() -> Self {
        Self { format: None, options: ReadOptions::new(InputKind::LinesByDefault), weigh: |_| () }
    }

    /// Takes weights from a column: a name, a number from 1, a JSON field such as `user.score`, or
    /// `@bytes` for the record's length.
    pub fn weight(self, column: &str) -> Reader<Weight> {
        let options = ReadOptions { weight: Some(Column(column.into())), ..self.options };
        Reader { format: self.format, options, weigh: |weight| weight }
    }
}

impl Default for Reader {
    fn default() -> Self {
        Self::new()
    }
}

impl<W> Reader<W> {
    /// States the format.
    pub fn format(mut self, format: &'static Format) -> Self {
        self.format = Some(format);
        self
    }

    /// States the byte between a table's fields. A space stands for any run of blanks.
    ///
    /// # Panics
    ///
    /// If it is a quote or a line end.
    pub fn separator(mut self, byte: u8) -> Self {
        assert!(!b"\"\r\n".contains(&byte), "a quote or a line end cannot separate fields");
        self.options.separator =
            Some(if byte == b' ' { Separator::Blanks } else { Separator::Byte(byte) });
        self
    }

    /// States whether the first row is a header.
    pub fn header(mut self, is_present: bool) -> Self {
        self.options.header = Some(if is_present { HeaderRow::Present } else { HeaderRow::Absent });
        self
    }

    /// Drops so many lines from the top of each input, instead of looking for titles.
    pub fn skip_lines(mut self, count: u64) -> Self {
        self.options.skip = Some(count);
        self
    }

    /// Makes a record with no usable weight, or the wrong number of fields, a warning instead of an
    /// error. It is offered with weight 0. A weight such as `1,250` that can be read two ways stays an
    /// error.
    pub fn skip_bad_records(mut self) -> Self {
        self.options.bad_records = BadRecords::Skip;
        self
    }

    /// Offers the records of these files, as one stream.
    ///
    /// # Errors
    ///
    /// Stops at the first [`Error`], by when the engine has seen some of the records before it.
    pub fn read_paths<S: Sampler<Record, Weight: From<W>>>(
        &self,
        paths: impl IntoIterator<Item: AsRef<Path>>,
        sampler: &mut S,
    ) -> Result<Summary, Error> {
        let sources: Vec<_> =
            paths.into_iter().map(|path| Source::Path(path.as_ref().into())).collect();
        self.read_sources(&sources, sampler)
    }

    /// Offers the records in `input`, which is read on another thread and needs no buffer.
    ///
    /// # Errors
    ///
    /// As for [`read_paths`](Self::read_paths).
    pub fn read<S: Sampler<Record, Weight: From<W>>>(
        &self,
        input: impl Read + Send,
        sampler: &mut S,
    ) -> Result<Summary, Error> {
        thread::scope(|scope| {
            let (relay, serve, _stop_serving) = Relay::new(input);
            let source = Source::Relayed(relay);
            let spawned = thread::Builder::new().spawn_scoped(scope, serve);
            spawned.map_err(|error| Error::io(&source.name(), error))?;
            self.read_sources(&[source], sampler)
        })
    }

    fn read_sources<S: Sampler<Record, Weight: From<W>>>(
        &self,
        sources: &[Source],
        sampler: &mut S,
    ) -> Result<Summary, Error> {
        let mut options = self.options.clone();
        let first_path = match sources.first() {
            Some(Source::Path(path)) => Some(&**path),
            _ => None,
        };
        options.settle_kind(self.format, first_path);
        options.max_record = options.usual_max_record();

        let plan = InputPlan {
            sources,
            encoding: None,
            options: &options,
            tuning: Tuning::new(Threads::ONE),
        };
        let warnings = CollectedWarnings::default();
        let mut inputs = Inputs::new(plan, &warnings, Vec::new());
        let driver = Driver {
            sampler,
            weigh: |weight| (self.weigh)(weight).into(),
            keep: |number, bytes: &[u8]| Record { number, bytes: bytes.into() },
        };
        inputs.read_in_order(driver, |_| Ok::<_, Error>(()))?;
        let tally = inputs.finish();
        Ok(Summary { header: tally.top(None), records: tally.records, warnings: warnings.take() })
    }
}

#[derive(Default)]
struct CollectedWarnings(Mutex<Vec<Error>>);

impl CollectedWarnings {
    fn take(&self) -> Vec<Error> {
        mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Listener for CollectedWarnings {
    fn warn(&self, warning: Error) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(warning);
    }
}
