//! FASTQ and FASTA.

use memchr::memchr2;

use super::added::Field;
use super::definition::Resemblance;
use super::text::{extend_first_line, lines};
use crate::columns::{Column, Example, FieldReader, Values};
use crate::framing::{LineRule, Role, SoFar, is_likely_fastq_start};
use crate::syntax::Problem;

/// Four lines: `@` and a name, the bases, `+`, and a quality for each base.
#[derive(Debug)]
pub struct Fastq;

impl LineRule for Fastq {
    fn name(&self) -> String {
        "FASTQ".into()
    }

    #[inline(always)]
    fn role(&self, line: &[u8], so_far: &mut SoFar) -> Result<Role, Problem> {
        match (so_far.lines, line) {
            (0, [b'@', ..]) | (2, [b'+', ..]) => Ok(Role::Continues),
            (0, _) if line.trim_ascii().is_empty() => Ok(Role::Empty),
            (0, _) => Err(out_of_step("a read should start here, with @")),
            (1, _) => {
                so_far.memo = line.len();
                Ok(Role::Continues)
            }
            (2, _) => Err(out_of_step("a read's third line should start with +")),
            _ if line.len() == so_far.memo => Ok(Role::Ends),
            _ => Err(out_of_step(&format!(
                "a read of length {} has qualities of length {}",
                so_far.memo,
                line.len()
            ))),
        }
    }

    fn is_likely_start(&self, _: &[u8], text: &[u8]) -> bool {
        is_likely_fastq_start(text)
    }

    fn line_count(&self) -> Option<u64> {
        Some(4)
    }

    fn at_end_of_input(&self, lines: u64) -> Result<(), Problem> {
        Err(Problem::Malformed(format!(
            "the last read has {lines} of its 4 lines; check that the input is whole"
        )))
    }
}

#[cold]
fn out_of_step(problem: &str) -> Problem {
    Problem::Malformed(format!(
        "FASTQ is out of step: {problem}; \
         mend the file, or pipe it through `seqkit seq` if its reads are wrapped"
    ))
}

/// A line that starts with `>`, and all the lines up to the next.
#[derive(Debug)]
pub struct Fasta;

impl LineRule for Fasta {
    fn name(&self) -> String {
        "FASTA".into()
    }

    #[inline(always)]
    fn role(&self, line: &[u8], so_far: &mut SoFar) -> Result<Role, Problem> {
        match (line.starts_with(b">"), so_far.lines) {
            (true, 0) | (false, 1..) => Ok(Role::Continues),
            (true, 1..) => Ok(Role::StartsNext),
            (false, 0) if line.trim_ascii().is_empty() => Ok(Role::Empty),
            (false, 0) => Err(Problem::NoRecordStart("FASTA", '>')),
        }
    }

    fn is_likely_start(&self, _: &[u8], text: &[u8]) -> bool {
        text.starts_with(b">")
    }

    fn opener(&self) -> Option<u8> {
        Some(b'>')
    }

    /// The largest chromosomes of crops are several times as long as a human's.
    fn longest_record(&self) -> usize {
        2 << 30
    }
}

fn is_sequence(line: &[u8]) -> bool {
    let is_residue = |byte: &u8| byte.is_ascii_uppercase() || b"acgtun*-.".contains(byte);
    line.iter().all(is_residue) && line.iter().any(u8::is_ascii_alphabetic)
}

pub fn resembles_fastq(head: &[u8]) -> Resemblance {
    let first: Vec<_> = lines(head).take(4).collect();
    match first[..] {
        [[b'@', ..], bases, [b'+', ..], qualities]
            if is_sequence(bases) && bases.len() == qualities.len() =>
        {
            Resemblance::Plain
        }
        [[b'@', ..]] | [[b'@', ..], _, [b'+', ..], ..] => Resemblance::Some,
        // Such reads are broken or wrapped, and an error must say so.
        [[b'@', ..], second, ..] if is_sequence(second) || second.starts_with(b"+") => {
            Resemblance::Some
        }
        _ => Resemblance::None,
    }
}

pub fn resembles_fasta(head: &[u8]) -> Resemblance {
    let mut lines = lines(head).skip_while(|line| matches!(line, [b';' | b'#', ..]));
    if lines.next().is_some_and(|line| !line.starts_with(b">")) {
        return Resemblance::None;
    }
    let mut others = lines.take(10).filter(|line| !line.starts_with(b">")).peekable();
    if others.peek().is_some() && others.all(is_sequence) {
        Resemblance::Plain
    } else {
        Resemblance::Some
    }
}

pub fn columns(_: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    Ok(Box::new(IdAndLength))
}

/// The first word of a record's name, and the number of its bases or residues.
#[derive(Debug)]
struct IdAndLength;

const NAMES: [&str; 2] = ["id", "length"];

impl FieldReader for IdAndLength {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        column
            .find(NAMES.iter())
            .map_err(|_| column.unknown("sequences have the columns \"id\" and \"length\"".into()))
    }

    fn read(
        &self,
        record: &[u8],
        columns: &[usize],
        values: &mut Values,
    ) -> Result<(), &'static str> {
        let line_length = |text: &[u8]| memchr2(b'\n', b'\r', text).unwrap_or(text.len());
        let (name, rest) = record.split_at(line_length(record));
        for &column in columns {
            if column == 0 {
                let mut words = name[1..].trim_ascii_start().split(u8::is_ascii_whitespace);
                values.push(words.next());
                continue;
            }
            let length = if name.starts_with(b"@") {
                let bases = rest.strip_prefix(b"\r\n").unwrap_or(&rest[1..]);
                line_length(bases)
            } else {
                rest.iter().filter(|&&byte| byte > b' ').count()
            };
            values.push_number(itoa::Buffer::new().format(length).as_bytes());
        }
        Ok(())
    }

    fn label(&self, column: usize) -> String {
        format!("column {} ({})", column + 1, NAMES[column])
    }

    fn stored_kind(&self) -> &'static str {
        "sequence"
    }
}

/// Adds to the description that follows a record's id.
pub fn add_field(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let addition = format!(" {}={}", field.kind.name(), field.value);
    // A FASTQ record may repeat its name after the `+`, and then the two must agree.
    let mut lines = record.split_inclusive(|&byte| byte == b'\n');
    let first_two: usize = lines.by_ref().take(2).map(<[u8]>::len).sum();
    let repeats =
        record.starts_with(b"@") && lines.next().is_some_and(|line| line.trim_ascii().len() > 1);
    let (front, back) = record.split_at(if repeats { first_two } else { record.len() });
    extend_first_line(front, &addition, out);
    if repeats {
        extend_first_line(back, &addition, out);
    }
}
