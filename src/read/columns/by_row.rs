//! Reads the weight, key and cost of one record, and explains the failure if the record is bad.
//!
//! `detect` builds a [`Columns`] for each input, and later stages call [`Columns::read`] on its
//! rows. This path handles every format, and `by_column.rs` is the fast path.
//!
//! The functions that run for every row are `#[inline(always)]`, so that they compile into the
//! caller's loop over rows. That saves about a tenth of the instructions on short JSON records.

use std::borrow::Cow;
use std::sync::Arc;

use super::column::{ColumnSource, column_label};
use super::computed::{Computation, Scope, Untimed};
use super::field_reader::{Absence, FieldReader, ReaderMemory, Reason, Values};
use crate::message::quoted;
use crate::read::framing::Row;
use crate::read::syntax::{Decimal, Lack, NumberRole, NumberUnit, RecordFlaw, Unusable, amount};
use crate::sampling::Weight;

/// The columns that are read from each record of an input, and the settings for reading them.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub weight: Option<ColumnSource>,
    pub keys: Vec<ColumnSource>,
    /// The column that holds each record's cost, which counts against the total that `--budget`
    /// allows.
    pub cost: Option<ColumnSource>,
    pub decimal: Decimal,
    /// The units of the weights and of the costs, indexed by [`NumberRole`].
    pub units: [NumberUnit; 2],
    pub width: Width,
    /// Whether a record is accepted if `reader` does not find one of its key fields, as when a JSON
    /// object lacks the field. The missing value then counts as empty. Tables have the equivalent
    /// setting in `width`.
    pub short_records: ShortRows,
    /// The number of fields in the header, if each of the input's first records has one field more
    /// than the header, as when R writes row names. It is used only to give a better error message
    /// for a bad record.
    pub short_header: Option<usize>,
    /// True if the input has a header that no option asked for. It is used only for advice.
    pub is_header_assumed: bool,
    /// The index and header name of each field that is read, for use in messages.
    pub names: Vec<(usize, String)>,
    /// The reader for records that are not split at separators, such as JSON, and the indices of
    /// the weight and key fields to ask it for.
    reader: Option<(Arc<dyn FieldReader>, Vec<usize>)>,
    /// The name of the input, which is the value of the column `@file`.
    pub file: Arc<[u8]>,
}

/// Working buffers for [`Columns::read`], which are reused from record to record.
#[derive(Debug, Default)]
pub struct Scratch {
    key: Vec<u8>,
    values: Values,
    memory: ReaderMemory,
}

/// The number of fields that a row must have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Width {
    #[default]
    Any,
    /// A row must have about as many fields as the header: at least `named`, and at most `most`. A
    /// longer row is accepted if all its fields after the first `named` are empty.
    Header {
        /// The number of fields in the header, not counting unnamed ones at the end that most rows
        /// leave empty.
        named: usize,
        most: usize,
        short_rows: ShortRows,
    },
}

/// Whether a record with missing fields, such as a row that is shorter than the header, is rejected
/// or accepted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ShortRows {
    #[default]
    Bad,
    /// Missing fields are treated as empty, because some programs omit the empty fields at the end
    /// of a row.
    Accepted,
}

impl Width {
    /// Returns true if a row with this number of fields is acceptable, whatever the fields contain.
    #[inline]
    pub(super) fn is_met_by(self, fields: usize) -> bool {
        match self {
            Self::Any => true,
            Self::Header { named, most, short_rows } => {
                fields <= most && (fields >= named || short_rows == ShortRows::Accepted)
            }
        }
    }

    #[inline]
    fn check(self, row: &Row<'_>) -> Result<(), Bad> {
        match self {
            Self::Header { named, most, .. }
                if !self.is_met_by(row.width()) && row.without_padding(named).is_none() =>
            {
                Err(Bad::Width(most))
            }
            _ => Ok(()),
        }
    }
}

/// The reason why a record cannot be used, in a form that is cheap to create. [`Columns::explain`]
/// turns it into a message when one is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bad {
    /// The row has the wrong number of fields. Holds the number that the header has.
    Width(usize),
    /// The format's reader rejected the record.
    Unreadable(Reason),
    Missing(ColumnSource),
    Number(NumberRole, ColumnSource, Unusable),
    Untimed(ColumnSource, Untimed),
}

impl Columns {
    pub fn new(
        weight: Option<ColumnSource>,
        keys: Vec<ColumnSource>,
        cost: Option<ColumnSource>,
    ) -> Self {
        Self { weight, keys, cost, ..Self::default() }
    }

    /// Sets the format-specific `reader`, such as the JSON one, that extracts fields from a record.
    /// Does nothing if a reader is already set, or if the run needs no fields.
    pub fn read_by(mut self, reader: Option<Box<dyn FieldReader>>) -> Self {
        if let Some(reader) = reader.filter(|_| self.splits_rows()) {
            let sources = self.weight.iter().chain(&self.keys);
            self.reader =
                Some((reader.into(), sources.filter_map(|source| source.field()).collect()));
        }
        self
    }

    pub fn reader(&self) -> Option<&dyn FieldReader> {
        self.reader.as_ref().map(|(reader, _)| &**reader)
    }

    /// Returns true if any column is read, including a computed one.
    pub fn any(&self) -> bool {
        self.weight.is_some() || !self.keys.is_empty() || self.cost.is_some()
    }

    /// Returns the indices of the fields that are read: the weight first, then the keys, then the
    /// cost.
    pub fn fields(&self) -> impl Iterator<Item = usize> + Clone {
        self.weight.iter().chain(&self.keys).chain(&self.cost).filter_map(|source| source.field())
    }

    pub fn reads_fields(&self) -> bool {
        self.fields().next().is_some()
    }

    /// Returns true if rows must be split at their separators to read the columns.
    pub fn splits_rows(&self) -> bool {
        self.reader.is_none() && self.reads_fields()
    }

    /// Returns true if the columns are the text between the dialect's separators, so that they can
    /// be found for a whole batch at once. That is so in tables, and in formats such as VCF.
    pub fn are_delimited(&self) -> bool {
        self.reader().map_or(self.reads_fields(), FieldReader::is_tab_separated)
    }

    /// Returns true if a key field that a record lacks counts as empty, and is not an error.
    pub(super) fn accept_missing_keys(&self) -> bool {
        match self.reader {
            Some(_) => self.short_records == ShortRows::Accepted,
            None => matches!(self.width, Width::Header { short_rows: ShortRows::Accepted, .. }),
        }
    }

    /// Returns how many leading fields of each row must be located. If rows are checked against the
    /// header's width, all fields are needed, and the result is `usize::MAX`.
    pub fn fields_needed(&self) -> usize {
        match self.width {
            _ if !self.splits_rows() => 0,
            Width::Header { .. } => usize::MAX,
            Width::Any => self.fields().max().map_or(0, |last| last + 1),
        }
    }

    /// Checks the row, and returns its weight and its [key](super::key). The weight is 1 if there
    /// is no weight column.
    #[inline(always)]
    pub fn read<'a>(
        &'a self,
        row: &Row<'a>,
        scratch: &'a mut Scratch,
    ) -> Result<(Weight, &'a [u8]), Bad> {
        let Scratch { key, values, memory } = scratch;
        let Some((reader, fields)) = &self.reader else {
            self.width.check(row)?;
            let left_out = self.accept_missing_keys().then_some(Cow::from(&b""[..]));
            let field = |index| Some(&row.text[row.span(index)?]);
            let weight = self.number(NumberRole::Weight, row, self.decimal, key, field)?;
            let key = self.key(row, key, |index| row.value(index).or(left_out.clone()))?;
            return Ok((weight, key));
        };
        values.clear();
        reader.read_row(row, fields, values, memory).map_err(Bad::Unreadable)?;
        let values = &*values;
        let mut in_order = (0..).map(|index| values.get(index));
        let decimal = values.first_decimal(self.decimal);
        let weight = self.number(NumberRole::Weight, row, decimal, key, |_| in_order.next()?)?;
        let left_out = || (self.short_records == ShortRows::Accepted).then_some(&b""[..]);
        Ok((weight, self.key(row, key, |_| in_order.next()?.or_else(left_out).map(Cow::from))?))
    }

    /// Returns the cost of a row that [`read`](Self::read) has accepted, or 1 if there is no cost
    /// column.
    pub fn cost(&self, row: &Row<'_>, scratch: &mut Scratch) -> Result<Weight, Bad> {
        let Scratch { key, values, memory } = scratch;
        let Some((index, reader)) = self.cost.and_then(ColumnSource::field).zip(self.reader())
        else {
            let field = |index| Some(&row.text[row.span(index)?]);
            return self.number(NumberRole::Cost, row, self.decimal, key, field);
        };
        values.clear();
        reader.read_row(row, &[index], values, memory).map_err(Bad::Unreadable)?;
        let decimal = values.first_decimal(self.decimal);
        self.number(NumberRole::Cost, row, decimal, key, |_| values.get(0))
    }

    /// Reads the weight or the cost, which is 1 if there is no such column. `field` returns the
    /// text of a field, given its index. In a table, that text still has its quotes.
    #[inline(always)]
    fn number<'a>(
        &'a self,
        role: NumberRole,
        row: &Row<'a>,
        decimal: Decimal,
        computed: &mut Vec<u8>,
        field: impl FnOnce(usize) -> Option<&'a [u8]>,
    ) -> Result<Weight, Bad> {
        let source = if role == NumberRole::Weight { self.weight } else { self.cost };
        let Some(source) = source else { return Ok(Weight::ONE) };
        let text = match source {
            ColumnSource::Field(index) => field(index).ok_or(Bad::Missing(source))?,
            ColumnSource::Computed(Computation::Bytes, None) => {
                return Ok(Weight::new(row.bytes().len() as f64).unwrap_or(Weight::ZERO));
            }
            _ => self.computed_number(source, row, source.field().and_then(field), computed)?,
        };
        let unit = self.units[role as usize];
        match amount::usual_weight(text.trim_ascii_start(), decimal, unit) {
            Some(weight) => Ok(weight),
            None => {
                amount::weight(text, decimal, unit).map_err(|why| Bad::Number(role, source, why))
            }
        }
    }

    /// Returns the text of a weight or a cost in a computed column. For `COL@NAME`, `field` is the
    /// text of `COL`. In a table that text still has its quotes, so the value is taken from `row`.
    #[inline(never)]
    fn computed_number<'a>(
        &self,
        source: ColumnSource,
        row: &Row<'_>,
        field: Option<&[u8]>,
        computed: &'a mut Vec<u8>,
    ) -> Result<&'a [u8], Bad> {
        let value =
            |index| if self.reader.is_some() { field.map(Cow::from) } else { row.value(index) };
        computed.clear();
        self.append(source, &self.text(source, row, value)?, computed)?;
        Ok(computed)
    }

    /// Builds the row's key. `field` is called once for each key field, in order, to get its value.
    #[inline(always)]
    fn key<'a>(
        &'a self,
        row: &Row<'a>,
        scratch: &'a mut Vec<u8>,
        mut field: impl FnMut(usize) -> Option<Cow<'a, [u8]>>,
    ) -> Result<&'a [u8], Bad> {
        let Some((&last, others)) = self.keys.split_last() else { return Ok(b"") };
        scratch.clear();
        for &source in others {
            scratch.extend_from_slice(&[0; 4]);
            let start = scratch.len();
            self.append(source, &self.text(source, row, &mut field)?, scratch)?;
            let length = (scratch.len() - start) as u32;
            scratch[start - 4..start].copy_from_slice(&length.to_le_bytes());
        }
        match (last, self.text(last, row, field)?) {
            (ColumnSource::Field(_) | ColumnSource::File, Cow::Borrowed(value))
                if others.is_empty() =>
            {
                Ok(value)
            }
            (_, text) => self.append(last, &text, scratch).map(|()| &scratch[..]),
        }
    }

    /// Returns the value of a column or, if it is computed, the text that it is computed from.
    #[inline(always)]
    fn text<'a>(
        &'a self,
        source: ColumnSource,
        row: &Row<'a>,
        field: impl FnOnce(usize) -> Option<Cow<'a, [u8]>>,
    ) -> Result<Cow<'a, [u8]>, Bad> {
        match source {
            ColumnSource::Field(index) | ColumnSource::Computed(_, Some(index)) => {
                field(index).ok_or(Bad::Missing(source))
            }
            ColumnSource::File => Ok(Cow::from(&*self.file)),
            ColumnSource::Computed(Computation::Bytes, None) => Ok(row.bytes().into()),
            ColumnSource::Computed(_, None) => Ok(row.content().into()),
        }
    }

    /// Appends the value of a column to `out`, given its [`text`](Self::text).
    #[inline(always)]
    fn append(&self, source: ColumnSource, text: &[u8], out: &mut Vec<u8>) -> Result<(), Bad> {
        let ColumnSource::Computed(computation, field) = source else {
            out.extend_from_slice(text);
            return Ok(());
        };
        match computation.apply(text, field.map_or(Scope::Record, |_| Scope::Column), out) {
            Err(Untimed::Absent) if self.short_records == ShortRows::Accepted => Ok(()),
            result => result.map_err(|why| Bad::Untimed(source, why)),
        }
    }

    /// Turns `bad` into a full description of what is wrong with `row`, for a message.
    #[cold]
    pub fn explain(&self, bad: Bad, row: &Row<'_>) -> RecordFlaw {
        let fields = row.width();
        if let Some(header) =
            self.short_header.filter(|&header| is_caused_by_header(bad, row, header))
        {
            return RecordFlaw::ShortHeader { header };
        }
        match bad {
            Bad::Width(header) if fields > header => RecordFlaw::Long { fields, header },
            Bad::Width(header) => RecordFlaw::Short { fields, header },
            Bad::Unreadable(flaw) => RecordFlaw::Unreadable(flaw),
            Bad::Missing(source) => self.explain_missing(source, fields),
            Bad::Untimed(source @ ColumnSource::Computed(unit, field), Untimed::Absent) => {
                RecordFlaw::NoTimestamp {
                    unit: unit.name(),
                    column: field.map(|_| self.label(source)),
                }
            }
            Bad::Untimed(source, _) => RecordFlaw::DayOrMonth(quoted(&self.written(source, row))),
            Bad::Number(role, source, why) => RecordFlaw::Number {
                role,
                value: quoted(self.written(source, row).trim_ascii()),
                column: self.label(source),
                why,
                decimal: self.decimal,
            },
        }
    }

    /// Describes a record that has no value in column `source`. `fields` is the width of its row.
    fn explain_missing(&self, source: ColumnSource, fields: usize) -> RecordFlaw {
        let mut numbers = self.weight.iter().chain(&self.cost);
        let lack = |is_required| if is_required { Lack::Required } else { Lack::KeyOnly };
        let lack = match self.reader().map_or(Absence::Omission, FieldReader::absence) {
            Absence::Damage => Lack::Required,
            Absence::Omission => lack(numbers.any(|&number| number == source)),
            Absence::Mismatch => {
                return RecordFlaw::Unmatched(lack(numbers.any(|number| number.field().is_some())));
            }
        };
        let fields = self.splits_rows().then_some(fields);
        RecordFlaw::Missing { column: self.label(source), fields, lack }
    }

    /// Returns true if the failure `bad` is only an ambiguous number or date, such as `1,250`. The
    /// record may well be valid, so skipping it would bias the sample.
    pub fn is_undecided(&self, bad: Bad) -> bool {
        matches!(bad, Bad::Number(.., why) if why.is_undecided(self.decimal))
            || matches!(bad, Bad::Untimed(_, Untimed::DayOrMonth))
    }

    /// Returns a copy of a column's value for a message or for detection, or no bytes if `row`
    /// lacks the column. For a computed column, it is the text that the value is computed from.
    pub fn written(&self, source: ColumnSource, row: &Row<'_>) -> Vec<u8> {
        let field = |index| {
            let Some(reader) = self.reader() else { return row.value(index) };
            let mut values = Values::default();
            reader.read(row.content(), &[index], &mut values).ok()?;
            Some(values.get(0)?.to_vec().into())
        };
        self.text(source, row, field).unwrap_or_default().into()
    }

    /// Returns the name of a column for a message, such as `column 2 (price)`.
    fn label(&self, source: ColumnSource) -> String {
        match (source.field(), self.reader()) {
            (None, _) if source == ColumnSource::File => "@file".into(),
            (None, _) => "the record".into(),
            (Some(column), Some(reader)) => reader.label(column),
            (Some(column), None) => {
                let named = self.names.iter().find(|(at, name)| *at == column && !name.is_empty());
                column_label(column, named.map(|(_, name)| name))
            }
        }
    }
}

/// Returns whether `row` failed with `bad` because the header, which has `header` fields, lacks a
/// name for the first column.
fn is_caused_by_header(bad: Bad, row: &Row<'_>, header: usize) -> bool {
    match bad {
        Bad::Width(_) => row.width() == header + 1,
        // The header line has no field for the requested column, so it was taken for a record.
        // `row` is that line if it has as many fields as the header.
        Bad::Missing(_) => row.width() == header,
        // The header's names are shifted one column to the left, so its first name selected the
        // column of row labels, which are not numbers. In a table that is separated by spaces, row
        // widths are usually not checked, so this is how the fault shows up.
        Bad::Number(_, ColumnSource::Field(0), Unusable::NotANumber) => true,
        _ => false,
    }
}
