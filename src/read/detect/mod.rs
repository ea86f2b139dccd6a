//! Works out how to read an input, from the user's [`ReadOptions`] and the input's first bytes.
//!
//! `inputs` creates a [`Detector`] for each input. The detector buffers the head, and finds the
//! layout from it. The result is a [`Body`], which is the input positioned at its first record,
//! together with that layout. `inputs` passes it to `scan`.
//!
//! # The steps
//!
//! [`chain`] runs these steps in order. Anything that the user stated with a flag is not detected.
//!
//! 1. [`line_end`] decides whether lines end in LF, CRLF or CR.
//! 2. [`mod@format`] recognises fixed formats such as FASTQ and VCF. For those, and for
//!    `--record-start`, [`fixed`] finds the header and columns, and the other steps are skipped.
//!    Plain lines usually stop here too.
//! 3. [`separator`] parses the head once with each candidate separator, and picks the one that
//!    gives the most convincing table. Input that nobody called a table is split at blanks, unless
//!    [`table_evidence`] shows that it is one. For each candidate, [`quoting`] decides how fields
//!    are quoted.
//! 4. [`preamble`] finds the titles and comments above the table.
//! 5. [`header`] decides whether the table's first row is a header or a record.
//! 6. [`columns`] finds the requested columns, and the number of fields that a row must have. In
//!    text that is padded with blanks, [`alignment`] matches names to columns.
//! 7. [`numbers`] finds the unit and the decimal mark of the weights.
//! 8. [`comments`] decides whether lines that start with `#` among the records are comments.
//!
//! Two more steps apply to every input, and do not change how it is read. [`mistakes`] warns about
//! the likes of a tar archive, a table that is read as lines, or a regex that matches nothing.
//! [`first_records`] learns how the sample must be written.
//!
//! Each step is a pure function of the head and the options. Only the [`Detector`] reads input.
//!
//! # How a step ends
//!
//! The types for these outcomes are in [`verdict`].
//!
//! - **Sure:** the step has an answer, and the user is told nothing.
//! - **Doubtful:** the step has an answer, but another one is plausible. Reading continues, and the
//!   user gets a note that names the flag that settles the question.
//! - **Refused:** several answers are plausible, and a wrong one would spoil the sample. The run
//!   fails with an error that names the flag to use.
//! - **Too short:** the step needs more text. The detector reads a longer head and starts again.
//!
//! A step can also find that the input is invalid however it is read, which is an ordinary error.
//!
//! # Live pipes
//!
//! A pipe such as `tail -f` may take hours to fill the head, and a mode that prints records as it
//! reads them cannot wait for that. In such a mode, the detector runs the steps on the text that
//! has arrived, and treats the result as a *guess*. It hands out the complete records as an
//! *excerpt* ([`Found::Excerpt`]), but keeps their bytes, and runs the steps again whenever more
//! text arrives. If the new layout would have read the earlier excerpts in the same way, it
//! replaces the guess. If not, the run fails, and the error names the flags that give the right
//! layout. Once the head is full or the input ends, the layout is final. [`live`] has the rules for
//! when to guess and how to compare two layouts.

mod alignment;
#[cfg(test)]
mod cases;
mod cells;
mod chain;
mod columns;
mod comments;
mod detector;
mod extra_header;
mod first_records;
mod fixed;
mod format;
mod head;
mod header;
mod likeness;
mod line_end;
mod live;
mod mistakes;
mod numbers;
mod options;
mod preamble;
mod quoting;
mod separator;
mod separator_fit;
mod table_evidence;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod top;
mod totals;
mod verdict;

pub use detector::{Body, Detection, Detector, Found};
pub use first_records::head_quality;
pub use options::{BadRecords, Depth, HeaderRow, InputKind, Quotes, ReadOptions};
pub use totals::is_total;
