//! Reading a record's weight and key, and saying what is wrong when that fails.

use std::borrow::Cow;
use std::sync::Arc;

use super::column::Place;
use super::field_reader::{FieldReader, Values};
use crate::framing::Row;
use crate::message::quoted;
use crate::sampling::Weight;
use crate::syntax::{Decimal, NumberRole, RecordFlaw, Unusable, number};

/// The columns that a run reads.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub weight: Option<Place>,
    pub keys: Vec<Place>,
    /// What a record counts for against a budget.
    pub cost: Option<Place>,
    pub decimal: Decimal,
    pub width: Width,
    /// The header's name for each field that is read, for messages.
    pub names: Vec<(usize, String)>,
    /// What finds the fields, unless they are a table's, with the index of each that is read.
    reader: Option<(Arc<dyn FieldReader>, Vec<usize>)>,
    /// The value of `@file`.
    pub file: Arc<[u8]>,
}

/// Buffers that are reused from record to record.
#[derive(Debug, Default)]
pub struct Scratch {
    key: Vec<u8>,
    values: Values,
}

/// The number of fields that a row must have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Width {
    #[default]
    Any,
    /// That of the header. A row may have more than `most` if all after `named` are empty.
    Header {
        /// The header's fields, less nameless ones at the end that most rows leave empty.
        named: usize,
        most: usize,
        short_rows: ShortRows,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShortRows {
    Bad,
    /// For a table whose writer leaves out the empty fields at the end of a row.
    Accepted,
}

impl Width {
    /// Whether a row of so many fields is good, whatever they hold.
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

/// Why a record cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bad {
    Width(usize),
    /// It completes the sentence "the record …".
    Unreadable(&'static str),
    Missing(Place),
    Weight(Place, Unusable),
    Cost(Place, Unusable),
}

impl Columns {
    pub fn new(weight: Option<Place>, keys: Vec<Place>, cost: Option<Place>) -> Self {
        Self { weight, keys, cost, ..Self::default() }
    }

    /// Has `reader` find the fields, if any is read and no other reader does.
    pub fn read_by(mut self, reader: Option<Box<dyn FieldReader>>) -> Self {
        if self.reader.is_none() && self.reads_fields() {
            self.reader = reader.map(|reader| {
                let in_read =
                    self.weight.iter().chain(&self.keys).filter_map(|place| place.field());
                (reader.into(), in_read.collect())
            });
        }
        self
    }

    pub fn reader(&self) -> Option<&dyn FieldReader> {
        self.reader.as_ref().map(|(reader, _)| &**reader)
    }

    pub fn any(&self) -> bool {
        self.weight.is_some() || !self.keys.is_empty() || self.cost.is_some()
    }

    /// The indices of the fields that are read: the weight's, the key's, then the cost's.
    pub fn fields(&self) -> impl Iterator<Item = usize> + Clone {
        self.weight.iter().chain(&self.keys).chain(&self.cost).filter_map(|place| place.field())
    }

    pub fn reads_fields(&self) -> bool {
        self.fields().next().is_some()
    }

    /// Whether rows must be split at their separators.
    pub fn splits_rows(&self) -> bool {
        self.reader.is_none() && self.reads_fields()
    }

    /// How many of a row's fields must be found.
    pub fn reach(&self) -> usize {
        match self.width {
            _ if !self.splits_rows() => 0,
            Width::Header { .. } => usize::MAX,
            Width::Any => self.fields().max().map_or(0, |last| last + 1),
        }
    }

    /// Checks the row, and returns its weight and its key.
    ///
    /// The weight is 1 if there is no weight column. The key is the values of the key columns, each
    /// but the last after its length in four little-endian bytes. Seeded cluster samples and stored
    /// partials depend on this form.
    #[inline(always)]
    pub fn read<'a>(
        &'a self,
        row: &Row<'a>,
        scratch: &'a mut Scratch,
    ) -> Result<(Weight, &'a [u8]), Bad> {
        let Scratch { key, values } = scratch;
        let Some((reader, fields)) = &self.reader else {
            self.width.check(row)?;
            let is_ragged =
                matches!(self.width, Width::Header { short_rows: ShortRows::Accepted, .. });
            let left_out = is_ragged.then_some(Cow::from(&b""[..]));
            let weight = self.number(self.weight, row, self.decimal, |index| {
                Some(&row.text[row.span(index)?])
            })?;
            return Ok((
                weight,
                self.key(row, key, |index| row.value(index).or(left_out.clone()))?,
            ));
        };
        values.clear();
        reader.read(row.content(), fields, values).map_err(Bad::Unreadable)?;
        let values = &*values;
        let mut in_order = (0..).map(|place| values.get(place));
        let decimal = if values.starts_with_number() { Decimal::Point } else { self.decimal };
        let weight = self.number(self.weight, row, decimal, |_| in_order.next()?)?;
        Ok((weight, self.key(row, key, |_| in_order.next()?.map(Cow::from))?))
    }

    /// The cost of a row that [`read`](Self::read) has accepted, or 1 if there is no such column.
    pub fn cost(&self, row: &Row<'_>, scratch: &mut Scratch) -> Result<Weight, Bad> {
        let cost = match (self.cost, self.reader()) {
            (Some(Place::Field(index)), Some(reader)) => {
                let values = &mut scratch.values;
                values.clear();
                reader.read(row.content(), &[index], values).map_err(Bad::Unreadable)?;
                let decimal =
                    if values.starts_with_number() { Decimal::Point } else { self.decimal };
                self.number(self.cost, row, decimal, |_| values.get(0))
            }
            _ => {
                self.number(self.cost, row, self.decimal, |index| Some(&row.text[row.span(index)?]))
            }
        };
        cost.map_err(
            |bad| if let Bad::Weight(place, why) = bad { Bad::Cost(place, why) } else { bad },
        )
    }

    #[inline(always)]
    fn number<'a>(
        &'a self,
        place: Option<Place>,
        row: &Row<'a>,
        decimal: Decimal,
        field: impl FnOnce(usize) -> Option<&'a [u8]>,
    ) -> Result<Weight, Bad> {
        let Some(place) = place else { return Ok(Weight::ONE) };
        let text = match place {
            Place::Field(index) => field(index).ok_or(Bad::Missing(place))?,
            Place::File => &self.file,
            Place::Bytes => {
                return Ok(Weight::new(row.bytes().len() as f64).unwrap_or(Weight::ZERO));
            }
        };
        let general = || number::weight(text, decimal).map_err(|why| Bad::Weight(place, why));
        number::whole_weight(text).map_or_else(general, Ok)
    }

    /// `field` is called for the key's fields in order.
    #[inline(always)]
    fn key<'a>(
        &'a self,
        row: &Row<'a>,
        scratch: &'a mut Vec<u8>,
        mut field: impl FnMut(usize) -> Option<Cow<'a, [u8]>>,
    ) -> Result<&'a [u8], Bad> {
        let Some((&last, others)) = self.keys.split_last() else { return Ok(b"") };
        scratch.clear();
        for &place in others {
            let value = self.value(place, row, &mut field)?;
            scratch.extend_from_slice(&(value.len() as u32).to_le_bytes());
            scratch.extend_from_slice(&value);
        }
        match self.value(last, row, &mut field)? {
            Cow::Borrowed(value) if others.is_empty() => Ok(value),
            value => {
                scratch.extend_from_slice(&value);
                Ok(scratch)
            }
        }
    }

    #[inline(always)]
    fn value<'a>(
        &'a self,
        place: Place,
        row: &Row<'a>,
        field: &mut impl FnMut(usize) -> Option<Cow<'a, [u8]>>,
    ) -> Result<Cow<'a, [u8]>, Bad> {
        match place {
            Place::Field(index) => field(index).ok_or(Bad::Missing(place)),
            Place::File => Ok(Cow::from(&*self.file)),
            Place::Bytes => Ok(row.bytes().len().to_string().into_bytes().into()),
        }
    }

    /// What is wrong with `row`.
    #[cold]
    pub fn explain(&self, bad: Bad, row: &Row<'_>) -> RecordFlaw {
        let fields = row.width();
        match bad {
            Bad::Width(header) if fields > header => RecordFlaw::Long { fields, header },
            Bad::Width(header) => RecordFlaw::Short { fields, header },
            Bad::Unreadable(flaw) => RecordFlaw::Unreadable(flaw),
            Bad::Missing(place) => RecordFlaw::Missing {
                column: self.label(place),
                fields: self.splits_rows().then_some(fields),
            },
            Bad::Weight(place, why) | Bad::Cost(place, why) => RecordFlaw::Number {
                role: if matches!(bad, Bad::Cost(..)) {
                    NumberRole::Cost
                } else {
                    NumberRole::Weight
                },
                value: quoted(self.text(place, row).trim_ascii()),
                column: self.label(place),
                why,
                decimal: self.decimal,
            },
        }
    }

    /// Whether a record that is `bad` may only want its decimal mark stated.
    pub fn is_undecided(&self, bad: Bad) -> bool {
        matches!(bad, Bad::Weight(_, why) | Bad::Cost(_, why) if why.is_undecided(self.decimal))
    }

    fn text(&self, place: Place, row: &Row<'_>) -> Vec<u8> {
        match (place, &self.reader) {
            (Place::Field(index), None) => row.value(index).unwrap_or_default().into(),
            (Place::Field(index), Some((reader, _))) => {
                let mut values = Values::default();
                let _ = reader.read(row.content(), &[index], &mut values);
                values.get(0).unwrap_or_default().into()
            }
            _ => self.file.to_vec(),
        }
    }

    fn label(&self, place: Place) -> String {
        let name =
            |column| self.names.iter().find(|(index, name)| *index == column && !name.is_empty());
        match (place, self.reader()) {
            (Place::File, _) => "@file".into(),
            (Place::Bytes, _) => "@bytes".into(),
            (Place::Field(column), Some(reader)) => reader.label(column),
            (Place::Field(column), None) => match name(column) {
                Some((_, name)) => format!("column {} ({name})", column + 1),
                None => format!("column {}", column + 1),
            },
        }
    }
}

/// A key cut after its first `columns` columns, which are not all that it has. What follows is the key
/// that the others alone would give.
pub fn split_key(key: &[u8], columns: usize) -> (&[u8], &[u8]) {
    key.split_at(key_values(key, usize::MAX).take(columns).map(|value| 4 + value.len()).sum())
}

/// The values in a key of so many columns.
pub fn key_values(mut key: &[u8], columns: usize) -> impl Iterator<Item = &[u8]> {
    (0..columns).rev().map_while(move |following| {
        if following == 0 {
            return Some(key);
        }
        let (length, rest) = key.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        key = rest;
        Some(value)
    })
}
