//! The exact reader: finds where one record ends, in any dialect, across any number of chunks.

use memchr::{memchr2, memchr3};

use crate::records::Fault;
use crate::records::dialect::{Dialect, Framing, LineEnd, QUOTE, Quoting};

/// How far into a record the scanner is. A new scanner stands at the start of one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scanner {
    place: Place,
    /// Line ends passed in this record.
    lines: u64,
    /// The value of `lines` when the last quote opened.
    opened_on: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Place {
    #[default]
    FieldStart,
    /// In a field where quotes are ordinary bytes.
    Bare,
    Quoted,
    /// Just past a quote that either closes the field or is the first of a pair.
    AfterQuote,
    /// Just past a closing quote and a CR.
    AfterQuoteAndCr,
}

impl Scanner {
    /// Reads on through `bytes`, and returns how many of them finish the record, if they do.
    pub fn record_end(&mut self, dialect: &Dialect, bytes: &[u8]) -> Result<Option<usize>, Fault> {
        let (terminator, separator) = (dialect.terminator(), dialect.separator.byte());
        let quote = if dialect.quoting == Quoting::Csv { QUOTE } else { terminator };
        let foreign = if dialect.line_end == LineEnd::Cr { b'\n' } else { terminator };
        let mut at = 0;
        while let Some(&next) = bytes.get(at) {
            match self.place {
                Place::FieldStart | Place::Bare => {
                    let found = memchr3(terminator, quote, foreign, &bytes[at..]);
                    let stop = found.map_or(bytes.len(), |offset| at + offset);
                    if stop > at {
                        let fresh = bytes[stop - 1] == separator;
                        self.place = if fresh { Place::FieldStart } else { Place::Bare };
                    }
                    at = stop + 1;
                    match bytes.get(stop) {
                        None => break,
                        Some(&byte) if byte == terminator => {
                            self.lines += 1;
                            if !matches!(dialect.framing, Framing::Lines(n) if self.lines < n.get())
                            {
                                return Ok(Some(at));
                            }
                        }
                        Some(&QUOTE) if self.place == Place::FieldStart => {
                            (self.place, self.opened_on) = (Place::Quoted, self.lines);
                        }
                        Some(&QUOTE) => {}
                        Some(_) => return Err(self.line_feed_among_carriage_returns()),
                    }
                }
                Place::Quoted => {
                    let Some(offset) = memchr2(QUOTE, terminator, &bytes[at..]) else { break };
                    at += offset + 1;
                    if bytes[at - 1] == QUOTE {
                        self.place = Place::AfterQuote;
                    } else {
                        self.lines += 1;
                    }
                }
                Place::AfterQuote if next == QUOTE => (self.place, at) = (Place::Quoted, at + 1),
                Place::AfterQuote if next == b'\r' && terminator == b'\n' => {
                    (self.place, at) = (Place::AfterQuoteAndCr, at + 1);
                }
                Place::AfterQuote | Place::AfterQuoteAndCr => {
                    let closed = next == terminator
                        || (next == separator && self.place == Place::AfterQuote);
                    // Two stray quotes on different lines would otherwise swallow the rows between.
                    if !closed && self.lines > self.opened_on {
                        return Err(self.stray_quote());
                    }
                    self.place = Place::Bare;
                }
            }
        }
        Ok(None)
    }

    /// The line ends passed so far, including the one that ended the record.
    pub fn lines(&self) -> u64 {
        self.lines
    }

    /// Why the input may not end here, even if a line end is added.
    pub fn unfinished(&self, dialect: &Dialect) -> Fault {
        match dialect.framing {
            Framing::Lines(count) => Fault {
                line: 0,
                what: format!(
                    "the last record has {} of its {count} lines; \
                     check that the input is whole and that --lines-per-record is right",
                    self.lines
                ),
            },
            _ => self.quote_fault("is never closed"),
        }
    }

    /// The fault for a record that has outgrown `limit`.
    pub fn too_long(&self, limit: usize) -> Fault {
        if self.place == Place::Quoted && self.lines > self.opened_on {
            self.quote_fault(&format!("is still open after {limit} bytes (--max-record-size)"))
        } else {
            Fault::too_long(0, limit)
        }
    }

    fn stray_quote(&self) -> Fault {
        let later = crate::message::counted(self.lines - self.opened_on, "line");
        self.quote_fault(&format!("closes {later} later, in the middle of a field"))
    }

    fn quote_fault(&self, problem: &str) -> Fault {
        let remedy = "mend the quote, or use --no-quotes if quotes are ordinary text";
        Fault { line: self.opened_on, what: format!("a quote opened here {problem}; {remedy}") }
    }

    fn line_feed_among_carriage_returns(&self) -> Fault {
        let what = "a line feed follows lines that end in CR alone; \
                    pipe the input through `tr '\\r' '\\n'`";
        Fault { line: self.lines, what: what.into() }
    }
}
