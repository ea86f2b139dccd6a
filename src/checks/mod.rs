//! Properties of the readers that must hold for any input bytes, valid or not.
//!
//! Each public function panics if its property fails. The property tests and the fuzz targets in
//! `.fuzz` both call these functions, so the two check the same things. A `choices` argument is an
//! arbitrary number from which the function derives its settings, such as the dialect, so that a
//! fuzzer can vary the settings as well as the text.

pub mod logs;
#[cfg(test)]
mod tests;

use std::num::NonZeroU64;
use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use crate::read::bytes::{Opener, Script, Source};
use crate::read::columns::{Column, Scratch, Weights};
use crate::read::detect::{Depth, Detector, Found, HeaderRow, InputKind, ReadOptions};
#[cfg(fuzzing)]
pub use crate::read::formats::json::checks::json_readers_agree;
use crate::read::formats::{Added, Annotator, FORMATS};
use crate::read::framing::{
    Batch, ColumnFinder, Coverage, Detail, Dialect, Framing, Index, Isa, MoreInput, Position, Row,
    RuleRef, Splitter, widen,
};
use crate::read::scan::{BatchConsumer, Tuning, scan};
use crate::read::syntax::{
    Amount, Decimal, Error, Escape, LineEnd, NumberUnit, Prefix, Quoting, Separator, Unusable,
    amount, number,
};
use crate::sys::threads::Threads;

/// A record as it was read: its record number, line number, bytes and field values.
type CollectedRecord = (u64, u64, Vec<u8>, Vec<Vec<u8>>);

/// A consumer that copies every record, and checks that all ways of accessing a batch agree.
#[derive(Default)]
struct Collector(Vec<CollectedRecord>);

impl BatchConsumer for Collector {
    type Error = Error;

    fn consume(&mut self, batch: &Batch<'_>) -> Result<(), Error> {
        // Every third record is also fetched by its record number from `records`, to test that a
        // lookup correctly skips the records in between.
        let mut records = batch.records();
        batch.try_rows(usize::MAX, |number, row| {
            assert!(number % 3 != 0 || records.get(number) == row.bytes());
            let values = row.values().map(Vec::from).collect();
            self.0.push((number, batch.line_of(&row), row.bytes().to_vec(), values));
            Ok(())
        })
    }
}

/// Checks that finding each column of `batch` at once gives the same fields as splitting each row.
fn assert_columns_match_rows(batch: &Batch<'_>) {
    let Some(finder) = ColumnFinder::new(batch) else { return };
    let (mut records, mut ends, mut spans) = (batch.records(), Vec::new(), Vec::new());
    let fields_of = |number| -> Vec<_> {
        let record = records.get(number);
        let row = Row::split(record, 0..record.len(), batch.dialect, usize::MAX, &mut ends);
        // A row includes the spaces before a word in the word's field, and a column does not.
        let is_gap = |&at: &usize| batch.dialect.separator.includes(record[at]);
        let trim = |span: Range<usize>| &record[span.clone()][span.take_while(is_gap).count()..];
        (0..).map_while(|column| row.span(column)).map(trim).collect()
    };
    let rows: Vec<_> = batch.numbers().map(fields_of).collect();
    let widths = rows.iter().map(Vec::len);
    let (Some(fewest), Some(most)) = (widths.clone().min(), widths.max()) else { return };
    assert!(finder.widths().is_none_or(|widths| widths == (fewest..=most)));
    for column in 0..=most {
        assert_eq!(finder.find(column, &mut spans) == Coverage::Complete, column < fewest);
        let found = spans.iter().map(|span| &batch.text[widen(span)]);
        assert!(found.eq(rows.iter().map(|row| row.get(column).copied().unwrap_or_default())));
    }
}

/// Selects the element of `options` at index `choices % options.len()`. Then divides `choices` by
/// that length, so that one number can drive several independent selections.
fn pick<T: Clone>(choices: &mut usize, options: &[T]) -> T {
    let chosen = options[*choices % options.len()].clone();
    *choices /= options.len();
    chosen
}

/// Checks that the vector (SIMD) splitter finds the same records and fields as the exact reference
/// splitter, in every instruction set that this processor has.
pub fn splitters_agree(choices: u16, text: &[u8]) {
    const BACKSLASHED: Quoting = Quoting::Csv(Escape::Backslash);
    let choices = &mut usize::from(choices);
    let rules = FORMATS
        .iter()
        .filter_map(|format| Some(Framing::Grouped(RuleRef(format.syntax()?.records))));
    let rules: Vec<_> = rules.chain(NonZeroU64::new(3).map(Framing::Lines)).collect();
    let grouped = pick(choices, &rules);
    let framing = pick(choices, &[Framing::Table, Framing::Table, Framing::SINGLE_LINES, grouped]);
    let quoting =
        pick(choices, &[Quoting::STANDARD, Quoting::STANDARD, BACKSLASHED, Quoting::None]);
    let dialect = Dialect {
        framing,
        quoting: if framing.is_table() { quoting } else { Quoting::None },
        line_end: pick(
            choices,
            &[LineEnd::Lf, LineEnd::Lf, LineEnd::Cr, LineEnd::CrOnly, LineEnd::Nul],
        ),
        comment: pick(choices, &[None, None, Prefix::new(b"aa")]),
        separator: pick(
            choices,
            &[Separator::COMMA, Separator::COMMA, Separator::TAB, Separator::Blanks],
        ),
    };
    let max_record = pick(choices, &[usize::MAX, 100]);
    let describe = |index: &Index| {
        let mut records = Collector::default();
        let batch = Batch {
            text,
            index,
            dialect: &dialect,
            first: Position::default(),
            isa: Isa::Baseline,
        };
        assert!(records.consume(&batch).is_ok());
        (
            records.0,
            index.last(),
            index.length,
            index.lines,
            index.empty_rows,
            index.comments.clone(),
            index.open_quote,
        )
    };
    for isa in Isa::available() {
        for detail in [Detail::Records, Detail::Fields] {
            let splitter = Splitter { dialect, detail, max_record, isa };
            let (mut fast, mut plain) = Default::default();
            splitter.split(text, &mut fast);
            splitter.split_exactly(text, &mut plain);
            assert_eq!(describe(&fast), describe(&plain), "{splitter:?}");
            let first = Position::default();
            assert_columns_match_rows(&Batch { text, index: &fast, dialect: &dialect, first, isa });
            // The fast splitter stops after the last complete record, and does not report an error
            // in the text that follows. Parse that text as the read loop does when it joins two
            // chunks, and expect the error that the reference splitter found.
            let tail = splitter.next_row(
                &mut Default::default(),
                &text[fast.length..],
                MoreInput::Possible,
            );
            assert_eq!(
                tail.map_err(|fault| fault.after(fast.lines)),
                plain.fault.map_or(Ok(None), Err)
            );
        }
    }
}

/// Checks that reading a batch of records by column gives the same weights and keys as reading it
/// by row. The column reader may give up on a batch and leave it to the row reader, and must do so
/// if the batch has an invalid record. Returns false if it gave up.
#[cfg(test)]
pub fn column_readers_agree(
    text: &[u8],
    dialect: Dialect,
    columns: &crate::read::columns::Columns,
    isa: Isa,
) -> bool {
    let mut index = Index::default();
    Splitter { dialect, detail: Detail::Fields, max_record: usize::MAX, isa }
        .split(text, &mut index);
    let batch = Batch { text, index: &index, dialect: &dialect, first: Position::default(), isa };
    let mut values = crate::read::columns::ColumnValues::default();
    if values.read(columns, &batch).is_none() {
        return false;
    }
    let keys = values.keys(&batch).map(<[u8]>::to_vec);
    let (mut records, mut ends) = (batch.records(), Vec::new());
    assert_eq!([keys.len(), values.weights.iter().count()], [index.records; 2]);
    for (number, (weight, key)) in (0..).zip(values.weights.iter().zip(&keys)) {
        let record = records.get(number);
        let row = Row::split(record, 0..record.len(), &dialect, usize::MAX, &mut ends);
        assert_eq!(columns.read(&row, &mut Scratch::default()), Ok((weight, &key[..])));
    }
    true
}

/// Checks that the fast weight parsers agree with the plain parser on `field`, and that the plain
/// parser agrees with the standard library's and with [`common_amount`].
pub fn weight_parsers_agree(field: &[u8]) {
    // The fast parsers load bytes on both sides of the field, which must not affect its value.
    let (before, after) = (b"9.9,9.99".repeat(5), b"9e9,9.9,".repeat(8));
    let text = [&before, field, &after].concat();
    let span = before.len() as u32..(before.len() + field.len()) as u32;
    let unit = Amount::of(field).map_or(NumberUnit::Plain, |amount| amount.unit);
    let decimals = [Decimal::Point, Decimal::Comma, Decimal::Unknown, Decimal::Doubtful];
    let dollars = NumberUnit::Currency(*b"$\0\0\0\0\0\0\0");
    let units = [unit, dollars, NumberUnit::Seconds];
    for (decimal, unit) in units.iter().flat_map(|&unit| decimals.map(|decimal| (decimal, unit))) {
        let plain = amount::weight(field, decimal, unit);
        let usual = amount::usual_weight(field.trim_ascii_start(), decimal, unit);
        assert!(usual.is_none_or(|weight| Ok(weight) == plain), "{decimal:?}");
        for isa in Isa::available() {
            // Parse 65 copies of the field, so that both code paths run: the SIMD loop takes the
            // first 64, and the scalar loop takes the last.
            let (mut weights, spans) = (Weights::default(), vec![span.clone(); 65]);
            assert_eq!(
                weights.read(&text, &spans, decimal, unit, isa),
                plain.is_ok(),
                "{decimal:?}"
            );
            assert!(
                plain.is_err() || weights.iter().all(|weight| Ok(weight) == plain),
                "{decimal:?}"
            );
        }
    }
    if let Some(value) = str::from_utf8(field).ok().and_then(|text| text.parse::<f64>().ok())
        && value > 0.0
        && value.is_finite()
    {
        assert_eq!(number::weight(field, Decimal::Point).map(|weight| weight.get()), Ok(value));
    }
    if let Some(expected) = common_amount(field) {
        let read =
            |field: &[u8]| amount::weight(field, Decimal::Point, unit).map(|weight| weight.get());
        let is_negative = expected < 0.0;
        assert_eq!(read(field), if is_negative { Err(Unusable::Negative) } else { Ok(expected) });
        let mut unsigned = Vec::new();
        amount::write_unsigned(field, &mut unsigned);
        assert_eq!(read(&unsigned), Ok(expected.abs()));
    }
}

/// The reference for amounts, which knows only a few of the currencies and units. Returns the
/// signed value of `field`, or `None` if it is not in one of those forms.
fn common_amount(field: &[u8]) -> Option<f64> {
    const NUMBER: &str = r"(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]{1,15})(?:\.[0-9]{1,9})?";
    static PATTERNS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
        let money = format!(r"(?:US\$|\$|€|EUR )-?{NUMBER}");
        let other = format!("{NUMBER}(?: ?(?:K|kB|MiB|%|kg|€))?|(?:{NUMBER} ?(?:ms|m|h))+");
        let whole = format!(r"^(?:[+-]?(?:{money}|{other})|\((?:{money}|{other})\)|(?:{other})-)$");
        [whole, format!("({NUMBER}) ?([a-zA-Z]*)")].map(|pattern| Regex::new(&pattern).unwrap())
    });
    let ([whole, term], text) = (&*PATTERNS, str::from_utf8(field).ok()?);
    let terms = term.captures_iter(text).map(|found| {
        let number: f64 = found[1].replace(',', "").parse().unwrap();
        match &found[2] {
            "K" => number * 1024.0,
            "kB" => number * 1000.0,
            "MiB" => number * 1_048_576.0,
            "ms" => number / 1000.0,
            "m" => number * 60.0,
            "h" => number * 3600.0,
            _ => number,
        }
    });
    let sign = if text.contains(['-', '(']) { -1.0 } else { 1.0 };
    let is_known = whole.is_match(text) && text.matches(['+', '-', '(']).count() < 2;
    is_known.then(|| sign * terms.sum::<f64>())
}

/// Checks that detecting and reading `text` as lines or a table gives the same records, or the same
/// error, however a pipe divides the bytes between reads. If reading starts early on a guessed
/// layout, it must give those same records or fail.
pub fn detection_is_steady(choices: u16, text: &[u8]) {
    let choices = &mut usize::from(choices);
    let column = |name: &str| Some(Column(name.into()));
    const TWO: NonZeroU64 = NonZeroU64::new(2).unwrap();
    let two_lines = InputKind::Lines(TWO);
    let format = pick(
        choices,
        &[
            InputKind::Table,
            InputKind::Unstated,
            InputKind::LinesByDefault,
            two_lines,
            InputKind::List,
        ],
    );
    let weight = pick(choices, &[None, column("1"), column("2"), column("w")]);
    let key = pick(choices, &[None, None, column("1"), column("a")]);
    let options = ReadOptions {
        header: pick(
            choices,
            &[None, None, None, Some(HeaderRow::Present), Some(HeaderRow::Lines(TWO))],
        ),
        comment: pick(choices, &[None, None, Prefix::new(b"#")]),
        skip: pick(choices, &[None, Some(1)]),
        separator: (format == InputKind::List).then_some(Separator::Byte(b'/')),
        weight: weight.filter(|_| format != two_lines),
        keys: key.filter(|_| format != two_lines).into_iter().collect(),
        ..ReadOptions::new(format)
    };
    assert_independent_of_reads(&options, text);
}

/// Checks the same property as [`detection_is_steady`] for the fixed formats, such as FASTQ and
/// VCF. Also checks that reading their columns and adding fields to their records never panics.
pub fn formats_are_steady(choices: u16, text: &[u8]) {
    let choices = &mut usize::from(choices);
    let fixed: Vec<_> = FORMATS.iter().filter(|format| format.syntax().is_some()).collect();
    let format = pick(choices, &fixed);
    let options = ReadOptions {
        keys: pick(choices, &[None, Some("a"), Some("1"), Some("2")])
            .map(|name| Column(name.into()))
            .into_iter()
            .collect(),
        comment: pick(choices, &[None, Prefix::new(b"#")]),
        max_record: pick(choices, &[1 << 20, 40]),
        named_format: Some(format),
        ..ReadOptions::new(pick(choices, &[InputKind::Fixed(format), InputKind::Unstated]))
    };
    assert_independent_of_reads(&options, text);
}

/// Checks that the records do not depend on how the input is divided between reads. Reads `text` in
/// one piece, in small pieces, and in small pieces with the layout guessed early, as on a slow
/// pipe. The sizes are arbitrary. A piece of size 0 stands for a pause in the pipe.
fn assert_independent_of_reads(options: &ReadOptions, text: &[u8]) {
    let read = |script, chunk_size, depth| {
        let tuning = Tuning { chunk_size, ..Tuning::new(Threads::Exactly(1)) };
        read_all(&Source::Scripted(script), &ReadOptions { depth, ..options.clone() }, tuning)
    };
    let whole = read(Script::new(text), 4096, Depth::Head);
    assert_eq!(whole, read(Script::new(text).cut(&[3, 0, 70]), 41, Depth::Head));
    let (records, outcome) = read(Script::new(text).cut(&[3, 0, 9, 0]), 41, Depth::FirstRecord);
    if outcome.is_ok() {
        // A layout that was guessed early may split a record into different fields, which is
        // harmless if the requested columns agree. So compare only each record's number, line and
        // bytes.
        let places = |records: &[CollectedRecord]| -> Vec<_> {
            records.iter().map(|(number, line, bytes, _)| (*number, *line, bytes.clone())).collect()
        };
        assert_eq!((places(&records), outcome), (places(&whole.0), whole.1));
    }
}

/// Detects the layout of `source` and reads it. Returns the records before any error, and the
/// error's message if there is one.
fn read_all(
    source: &Source,
    options: &ReadOptions,
    tuning: Tuning,
) -> (Vec<CollectedRecord>, Result<(), String>) {
    let opener = Opener {
        encoding: None,
        terminator: b'\n',
        progress: Default::default(),
        interrupt: None,
        threads: tuning.threads,
    };
    let mut records = Vec::new();
    let mut read = || {
        let mut detection = Detector::new(
            opener.open(source).map_err(|error| Error::io(&source.name(), error))?,
            options,
            None,
        )
        .start()?;
        loop {
            let (body, rest) = match detection.found {
                Found::Nothing(_) => return Ok(()),
                Found::Body(body) => (body, None),
                Found::Excerpt(body, rest) => (body, Some(rest)),
            };
            let first = records.len() as u64;
            let layout = body.layout.clone();
            // Adding fields and explaining bad records are run only to check that they never panic.
            let annotators = Annotator::chain(&layout, &Added::ALL);
            annotators[Added::ALL.len() - 1].header();
            scan(*body, first, tuning, Collector::default, |collector: &mut Collector, _| {
                for (_, _, bytes, _) in &collector.0 {
                    annotators.iter().fold(bytes.clone(), |record, annotator| {
                        let mut longer = Vec::new();
                        annotator.with_origin(&record, 1, &mut longer);
                        longer
                    });
                    let mut ends = Vec::new();
                    let row =
                        Row::split(bytes, 0..bytes.len(), &layout.dialect, usize::MAX, &mut ends);
                    if let Err(bad) = layout.columns.read(&row, &mut Scratch::default()) {
                        assert!(!layout.columns.explain(bad, &row).to_string().is_empty());
                    }
                }
                records.append(&mut collector.0);
                Ok::<_, Error>(())
            })?;
            let Some(rest) = rest else { return Ok::<_, Error>(()) };
            detection = rest.resume()?;
        }
    };
    let outcome = read().map_err(|error| format!("{error:#}"));
    (records, outcome)
}
