//! Reads each record's weight, key and cost. A record whose values cannot be read is called bad,
//! and is either counted and skipped or reported as an error.
//!
//! `Inputs` gives every reading thread a [`Filter`] from the caller and a [`Checker`]. The filter
//! asks the checker for the values in each batch of records. What the checker notices along the way
//! is collected in [`Findings`], which `Inputs` adds to the totals after each chunk.

use crate::message::Name;
use crate::read::columns::{ColumnValues, Columns, Scratch};
use crate::read::detect::{BadRecords, ReadOptions, head_quality};
use crate::read::formats::Layout;
use crate::read::framing::Batch;
use crate::read::scan::BatchConsumer;
use crate::read::syntax::{Error, Fault, Problem, RecordContext};
use crate::sampling::Weight;

/// Chooses records from the batches that one thread reads. A filter stores the records that it has
/// chosen until the end of the chunk, when the caller's `deliver` function collects them.
pub trait Filter {
    type Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), Self::Error>;
}

impl<F: Filter> Filter for &mut F {
    type Error = F::Error;

    fn filter(&mut self, batch: &Batch<'_>, checker: &mut Checker<'_>) -> Result<(), F::Error> {
        F::filter(self, batch, checker)
    }
}

/// Pairs a filter with its checker, to form the [`BatchConsumer`] that the read loop takes.
pub(super) struct CheckedFilter<'a, F> {
    pub filter: F,
    pub checker: Checker<'a>,
}

impl<F: Filter> BatchConsumer for CheckedFilter<'_, F> {
    type Error = F::Error;

    fn consume(&mut self, batch: &Batch<'_>) -> Result<(), F::Error> {
        let doubt = &mut self.checker.findings.quoting_doubt;
        *doubt = doubt.take().or_else(|| batch.quoting_doubt());
        self.filter.filter(batch, &mut self.checker)
    }
}

/// Counts and warnings that cover all the records of one chunk, whether or not they were chosen.
#[derive(Debug, Default)]
pub(super) struct Findings {
    /// The number of bad records that were skipped.
    pub bad: u64,
    pub first_bad: Option<Error>,
    pub total_weight: f64,
    /// The first sign that the quoting was detected wrongly.
    pub quoting_doubt: Option<Fault>,
}

/// Gives a filter the weights and keys of one input's records.
pub struct Checker<'a> {
    pub(super) name: &'a Name,
    layout: &'a Layout,
    options: &'a ReadOptions,
    values: ColumnValues,
    /// The working memory for reading row by row: one for weights and keys, and one for costs.
    scratch: [Scratch; 2],
    pub(super) findings: Findings,
}

impl<'a> Checker<'a> {
    pub(super) fn new(name: &'a Name, layout: &'a Layout, options: &'a ReadOptions) -> Self {
        Self {
            name,
            layout,
            options,
            values: ColumnValues::default(),
            scratch: Default::default(),
            findings: Findings::default(),
        }
    }

    /// Returns the columns to read. If there are none, every record is valid and has weight 1.
    pub fn columns(&self) -> &'a Columns {
        &self.layout.columns
    }

    pub fn layout(&self) -> &'a Layout {
        self.layout
    }

    /// Reads the values of the records in `batch`. If a bad record cannot be skipped, its error is
    /// returned along with the values of the records before it. The caller should handle those
    /// values first, so that a streaming job prints everything up to the error.
    pub fn read(&mut self, batch: &Batch<'_>) -> (&ColumnValues, Result<(), Error>) {
        if self.values.read(self.columns(), batch).is_some() {
            self.findings.total_weight += self.values.weights.total();
            return (&self.values, Ok(()));
        }
        let result = self.read_by_row(batch);
        (&self.values, result)
    }

    fn read_by_row(&mut self, batch: &Batch<'_>) -> Result<(), Error> {
        let (layout, options, columns) = (self.layout, self.options, self.columns());
        let [mut scratch, mut cost_scratch] = std::mem::take(&mut self.scratch);
        self.values.clear();
        batch.try_rows(
            columns.fields_needed(),
            // Inlining this saves a call for every row.
            #[inline(always)]
            |_, row| {
                let mut cost = Weight::ZERO;
                let read = columns.read(&row, &mut scratch).and_then(|values| {
                    if columns.cost.is_some() {
                        cost = columns.cost(&row, &mut cost_scratch)?;
                    }
                    Ok(values)
                });
                match read {
                    Ok((weight, _)) => self.findings.total_weight += weight.get(),
                    Err(bad) => self.add_bad(columns.is_undecided(bad), || Fault {
                        line: batch.line_of(&row),
                        problem: Problem::BadRecord {
                            flaw: columns.explain(bad, &row),
                            may_be_comment: row.may_be_comment(),
                            context: RecordContext {
                                is_header_assumed: columns.is_header_assumed,
                                head: head_quality(layout, options),
                            },
                        },
                    })?,
                }
                self.values.push(read.ok());
                self.values.costs.extend(columns.cost.map(|_| cost));
                Ok(())
            },
        )?;
        self.scratch = [scratch, cost_scratch];
        Ok(())
    }

    /// Counts a bad record as skipped, or returns its error if it cannot be skipped. A record with
    /// an ambiguous number such as `1,250` (`is_undecided`) is never skipped, because it may be
    /// valid.
    #[cold]
    fn add_bad(&mut self, is_undecided: bool, fault: impl FnOnce() -> Fault) -> Result<(), Error> {
        let error = || fault().in_input(self.name, 0);
        if is_undecided || self.options.bad_records == BadRecords::Fail {
            return Err(error());
        }
        self.findings.bad += 1;
        self.findings.first_bad.get_or_insert_with(error);
        Ok(())
    }
}
