//! The library's [`Reader`], which feeds the records of files, or of any [`Read`] value, to a
//! [`Sampler`].
//!
//! The setters fill in the same `ReadOptions` that the command builds from its flags. The reading
//! itself is done by `inputs`, which the command also uses.

mod driver;
mod record;
mod settings;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::thread;

use driver::Driver;
pub use record::Record;
pub use settings::{DecimalMark, QuoteMode, TextEncoding};

use crate::read::bytes::{Relay, Source};
use crate::read::columns::Column;
use crate::read::detect::{BadRecords, HeaderRow, InputKind, Quotes, ReadOptions};
use crate::read::formats::Format;
use crate::read::inputs::{HeldWarnings, InputPlan, Inputs};
use crate::read::scan::Tuning;
use crate::read::syntax::{Error, Separator};
use crate::sampling::{Sampler, Weight};
use crate::sys::threads::Threads;

/// Reads records as the `rsample` command does, and offers each to a [`Sampler`].
///
/// The reader decompresses gzip and zstd, and decodes UTF-16. It detects whatever you do not set:
/// the format, the separator, the quoting, the decimal mark, title lines above a table, and the
/// header. A record is copied only if the engine keeps it.
///
/// A separator that you set overrides the format's own. If you set the separator, the quotes, the
/// header or the lines to skip, then `.csv` and `.tsv` are the only file extensions that still
/// select a format. Use [`format`](Self::format) to select any other.
///
/// The type parameter `W` is `()` at first, and becomes [`Weight`] when you name a
/// [weight column](Self::weight). Passing weighted records to an engine that would ignore the
/// weights is therefore a compile error.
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
    encoding: Option<TextEncoding>,
    options: ReadOptions,
    /// Converts a record's weight to the type `W` that is passed to the sampler. It returns the
    /// weight unchanged if a weight column was set, and otherwise returns `()`.
    weigh: fn(Weight) -> W,
}

/// What a [`Reader`] learned about its input: the header, the record count and any warnings.
#[derive(Debug)]
#[non_exhaustive]
#[must_use = "its warnings say where the input may have been misread"]
pub struct Summary {
    /// The header, which you write above the sampled records to make a valid file. It is empty if
    /// the input has no header.
    pub header: Vec<u8>,
    /// The number of records that were read, including bad records that were skipped.
    pub records: u64,
    /// One warning for each uncertain guess about the input, and one for each kind of line that was
    /// left out, such as empty rows. The list is empty for clean input.
    pub warnings: Vec<Error>,
}

impl Reader {
    /// Creates a reader that gives every record the same weight. By default, the extension of the
    /// first file selects the format, and input without a known extension is read as lines.
    pub fn new() -> Self {
        Self {
            format: None,
            encoding: None,
            options: ReadOptions::new(InputKind::LinesByDefault),
            weigh: |_| (),
        }
    }

    /// Takes each record's weight from a column. `column` is a name from the header, a column
    /// number counted from 1, a JSON field such as `user.score`, or a computed column such as
    /// `@bytes` for the record's length or `amount@abs`. The weights may share a currency or a
    /// unit, as `$5` and `28K` do.
    pub fn weight(self, column: &str) -> Reader<Weight> {
        let options = ReadOptions { weight: Some(Column(column.into())), ..self.options };
        Reader { format: self.format, encoding: self.encoding, options, weigh: |weight| weight }
    }
}

impl Default for Reader {
    fn default() -> Self {
        Self::new()
    }
}

impl<W> Reader<W> {
    /// Sets the format, such as [`Format::CSV`], whatever the file's extension is.
    ///
    /// ```
    /// use rsample::{Format, Keys, Reader};
    ///
    /// let notes = "id,note\n1,\"two\nlines\"\n";
    /// let reader = Reader::new().format(Format::CSV);
    /// assert_eq!(reader.read(notes.as_bytes(), &mut Keys::new(1, 42))?.records, 1);
    /// # Ok::<(), rsample::Error>(())
    /// ```
    pub fn format(mut self, format: &'static Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the byte that separates a table's fields. A space means any run of spaces and tabs.
    ///
    /// # Panics
    ///
    /// Panics if `byte` is a double quote, a carriage return or a line feed.
    pub fn separator(mut self, byte: u8) -> Self {
        assert!(!b"\"\r\n".contains(&byte), "a quote or a line end cannot separate fields");
        self.options.separator =
            Some(if byte == b' ' { Separator::Blanks } else { Separator::Byte(byte) });
        self
    }

    /// Sets what quotes mean in a table, as the command's `--no-quotes` and `--escape` do.
    ///
    /// [`QuoteMode::Doubled`] and [`QuoteMode::Backslash`] imply that the input is a table, unless
    /// you set another format. The quote mode has no effect on a format that is not a table, such
    /// as [`Format::LINES`] or [`Format::JSONL`].
    ///
    /// ```
    /// use rsample::{Format, Keys, QuoteMode, Reader};
    ///
    /// // Each quote is a ditto mark here, so the two must not be paired up into one field.
    /// let orders = "item,units\ntea,1\n\",2\n\",3\n";
    /// let reader = Reader::new().format(Format::CSV).quotes(QuoteMode::Literal);
    /// assert_eq!(reader.read(orders.as_bytes(), &mut Keys::new(1, 42))?.records, 3);
    /// # Ok::<(), rsample::Error>(())
    /// ```
    pub fn quotes(mut self, mode: QuoteMode) -> Self {
        self.options.quotes = Quotes::Stated(mode.quoting());
        self
    }

    /// Decodes the input from `encoding`, as the command's `--encoding` does. The records and the
    /// header are then UTF-8. Bytes that cannot be decoded cause an error of kind
    /// [`Undecodable`](crate::ErrorKind::Undecodable).
    ///
    /// A UTF-8 byte-order mark overrides this setting. A UTF-16 byte-order mark overrides it unless
    /// `encoding` is compatible with ASCII. Without this setting, UTF-16 is detected and decoded,
    /// and any other bytes are passed through unchanged.
    ///
    /// ```
    /// use rsample::{Keys, Reader, Sampler, TextEncoding};
    ///
    /// let mut sampler = Keys::new(1, 42);
    /// let reader = Reader::new().encoding(TextEncoding::WINDOWS_1252);
    /// let _ = reader.read(&b"caf\xe9\n"[..], &mut sampler)?;
    /// assert_eq!(sampler.finish().next().unwrap().bytes(), "café\n".as_bytes());
    /// # Ok::<(), rsample::Error>(())
    /// ```
    pub fn encoding(mut self, encoding: TextEncoding) -> Self {
        self.encoding = Some(encoding);
        self
    }

    /// Sets the decimal mark of the [weights](Reader::weight), as the command's `--decimal` does.
    ///
    /// Without this setting, the mark is detected from the first rows. If those rows leave it
    /// unclear, a weight such as `1,250` is an error. A JSON number that is not in quotes always
    /// has a decimal point.
    ///
    /// ```
    /// use rsample::{DecimalMark, Keys, Reader, Sampler};
    ///
    /// let mut sampler = Keys::new(1, 42);
    /// let reader = Reader::new().weight("kg").decimal_mark(DecimalMark::Comma);
    /// let _ = reader.read("item;kg\nrice;1,250\n".as_bytes(), &mut sampler)?;
    /// assert_eq!(sampler.finish().next().unwrap().weight().get(), 1.25);
    /// # Ok::<(), rsample::Error>(())
    /// ```
    pub fn decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.options.decimal = Some(mark.decimal());
        self
    }

    /// Sets whether the first row is a header.
    pub fn header(mut self, is_present: bool) -> Self {
        self.options.header = Some(if is_present { HeaderRow::Present } else { HeaderRow::Absent });
        self
    }

    /// Drops `count` lines from the top of each input, and turns off the detection of title lines.
    pub fn skip_lines(mut self, count: u64) -> Self {
        self.options.skip = Some(count);
        self
    }

    /// Reports a bad record as a warning instead of an error, and offers it with weight 0. A record
    /// is bad if it has no usable weight or has the wrong number of fields.
    ///
    /// An ambiguous weight such as `1,250` is still an error, because the record may be valid. Set
    /// the [decimal mark](Self::decimal_mark) to resolve it.
    pub fn skip_bad_records(mut self) -> Self {
        self.options.bad_records = BadRecords::Skip;
        self
    }

    /// Reads the files in order, as one stream, and offers their records to `sampler`.
    ///
    /// # Errors
    ///
    /// Reading stops at the first [`Error`]. The sampler may already have been offered some of the
    /// earlier records, so its sample is not a sample of the whole input.
    pub fn read_paths<S: Sampler<Record, Weight: From<W>>>(
        &self,
        paths: impl IntoIterator<Item: AsRef<Path>>,
        sampler: &mut S,
    ) -> Result<Summary, Error> {
        let sources: Vec<_> =
            paths.into_iter().map(|path| Source::Path(path.as_ref().into())).collect();
        self.read_sources(&sources, sampler)
    }

    /// Reads `input` and offers its records to `sampler`. The input is read on another thread, in
    /// large blocks, so it does not need a `BufReader`.
    ///
    /// # Errors
    ///
    /// Fails in the same way as [`read_paths`](Self::read_paths).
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
            encoding: self.encoding.map(|encoding| encoding.0),
            options: &options,
            tuning: Tuning::new(Threads::ONE),
        };
        let warnings = HeldWarnings::new(Arc::default());
        let mut inputs = Inputs::new(plan, &warnings, Vec::new());
        let mut driver = Driver { sampler, weigh: |weight| (self.weigh)(weight).into() };
        inputs.read_in_order(&mut driver, |_, _| Ok::<_, Error>(()))?;
        let tally = inputs.finish();
        Ok(Summary {
            header: tally.text_above_records(None),
            records: tally.records,
            warnings: warnings.into_vec(),
        })
    }
}
