//! Reading each record's weight and key, and keeping count of the records that have none.

use crate::columns::{ColumnValues, Columns, Scratch};
use crate::detect::BadRecords;
use crate::formats::Layout;
use crate::framing::{Batch, Row};
use crate::message::Name;
use crate::sampling::Weight;
use crate::scan::BatchConsumer;
use crate::syntax::{Error, Fault, Problem};

/// One thread's way of picking records. It holds its picks until they are delivered.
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

/// A filter and its checker, as the read loop wants them.
pub(super) struct CheckedFilter<'a, F> {
    pub filter: F,
    pub checker: Checker<'a>,
}

impl<F: Filter> BatchConsumer for CheckedFilter<'_, F> {
    type Error = F::Error;

    fn consume(&mut self, batch: &Batch<'_>) -> Result<(), F::Error> {
        let line = &mut self.checker.findings.open_quote_line;
        *line = line.or_else(|| batch.line_with_open_quote());
        self.filter.filter(batch, &mut self.checker)
    }
}

/// What was noticed in one chunk's records, picked or not.
#[derive(Debug, Default)]
pub(super) struct Findings {
    pub bad: u64,
    pub first_bad: Option<Error>,
    pub total_weight: f64,
    pub open_quote_line: Option<u64>,
}

/// What the columns of a good record hold.
#[derive(Clone, Copy)]
pub struct RowValues<'a> {
    pub weight: Weight,
    pub key: &'a [u8],
    pub cost: Option<Weight>,
}

/// Gives a filter the weights and keys of one input's records.
pub struct Checker<'a> {
    name: &'a Name,
    layout: &'a Layout,
    bad_records: BadRecords,
    values: ColumnValues,
    pub(super) findings: Findings,
}

impl<'a> Checker<'a> {
    pub(super) fn new(name: &'a Name, layout: &'a Layout, bad_records: BadRecords) -> Self {
        Self {
            name,
            layout,
            bad_records,
            values: ColumnValues::default(),
            findings: Findings::default(),
        }
    }

    /// If no column is read, every record is good and weighs 1.
    pub fn columns(&self) -> &'a Columns {
        &self.layout.columns
    }

    pub fn layout(&self) -> &'a Layout {
        self.layout
    }

    /// The weights and keys of a whole batch at once, if it is regular and has no bad record.
    #[inline]
    pub fn read_all(&mut self, batch: &Batch<'_>) -> Option<&mut ColumnValues> {
        self.values.read(self.columns(), batch)?;
        self.findings.total_weight += self.values.weights.total();
        Some(&mut self.values)
    }

    /// Visits the records of any batch, each with its number and values. A bad record has no
    /// values, and is an error unless such records are to be skipped.
    #[inline(always)]
    pub fn for_each(
        &mut self,
        batch: &Batch<'_>,
        mut visit: impl FnMut(u64, &Row<'_>, Option<RowValues<'_>>),
    ) -> Result<(), Error> {
        let columns = self.columns();
        let [mut scratch, mut cost_scratch] = <[Scratch; 2]>::default();
        batch.try_rows(
            columns.reach(),
            #[inline(always)]
            |number, row| {
                let read = columns.read(&row, &mut scratch).and_then(|(weight, key)| {
                    let cost =
                        columns.cost.map(|_| columns.cost(&row, &mut cost_scratch)).transpose()?;
                    Ok(RowValues { weight, key, cost })
                });
                let values = match read {
                    Ok(values) => {
                        self.findings.total_weight += values.weight.get();
                        Some(values)
                    }
                    Err(bad) => {
                        self.add_bad(columns.is_undecided(bad), || Fault {
                            line: batch.line_of(&row),
                            problem: Problem::BadRecord {
                                flaw: columns.explain(bad, &row),
                                may_be_comment: row.may_be_comment(),
                            },
                        })?;
                        None
                    }
                };
                visit(number, &row, values);
                Ok(())
            },
        )
    }

    /// A number that can be read two ways is never skipped: the record may be good.
    #[cold]
    fn add_bad(&mut self, is_undecided: bool, fault: impl FnOnce() -> Fault) -> Result<(), Error> {
        let error = || fault().in_input(self.name, 0);
        if is_undecided || self.bad_records == BadRecords::Fail {
            return Err(error());
        }
        self.findings.bad += 1;
        self.findings.first_bad.get_or_insert_with(error);
        Ok(())
    }
}
