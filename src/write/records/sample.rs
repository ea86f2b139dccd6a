//! The interface between a sampling design and the code that writes its result.

use anyhow::Result;

use super::drawn::DrawnNumbers;
use super::options::{Listing, PrintOptions};
use super::printer::{Arrangement, Printer};
use crate::read::inputs::Tally;
use crate::write::files::Output;

/// A sample that has been drawn but not yet written. It has one *part* for each output of `--split`
/// or `--folds`, and otherwise a single part.
pub trait Sample {
    /// Returns the order in which [`print_part`](Self::print_part) supplies the records.
    fn arrangement(&self) -> Arrangement;

    /// Adds the input position of every drawn record to `drawn`, in any order. This is called only
    /// for `--rest`, and before any of the sample is printed.
    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()>;

    /// Gives `printer` the records of the output with the index `part`. This is called once for
    /// each output, in order from 0.
    fn print_part(&mut self, part: usize, printer: &mut Printer<'_>) -> Result<()>;
}

/// Writes the header to `output`, followed by the records of `sample` that belong in that output.
pub(super) fn write_part(
    sample: &mut dyn Sample,
    part: usize,
    output: &mut Output,
    options: &PrintOptions<'_>,
    tally: &Tally,
) -> Result<()> {
    let header = options.header(tally, output.replaces());
    let mut printer =
        Printer::new(options, Listing::Sample(part as u64), sample.arrangement(), output, header)?;
    sample.print_part(part, &mut printer)?;
    printer.finish()
}
