//! The sequence formats FASTQ and FASTA.
//!
//! A record spans several lines, so each format has a [`LineRule`] that groups and checks the
//! lines. Neither format has real columns, but both offer the computed columns `id` and `length`.

use memchr::{memchr, memchr2};

use super::added::{Field, FieldName, FieldSyntax, extend_first_line};
use super::definition::{HeaderRule, Mates, Resemblance, Syntax, lines};
use super::genomics::sam;
use crate::read::columns::{Column, Example, FieldReader, Reason, Values, column_label};
use crate::read::framing::{LineRule, RecordState, Role, is_likely_fastq_start};
use crate::read::syntax::Problem;

pub const FASTQ: Syntax = Syntax {
    resemblance: resembles_fastq,
    columns: |_| Ok(Box::new(IdAndLength)),
    fields: FIELDS,
    mates,
    ..Syntax::bare(&Fastq)
};

pub const FASTA: Syntax = Syntax {
    resemblance: resembles_fasta,
    header: HeaderRule::Prefixed(&[";", "#"]),
    columns: |_| Ok(Box::new(IdAndLength)),
    fields: FIELDS,
    is_indexed: true,
    ..Syntax::bare(&Fasta)
};

const FIELDS: FieldSyntax = FieldSyntax {
    add: add_field,
    has_field,
    spell: |record, name| if has_tags(record) { sam::spell_tag(name) } else { name.to_string() },
    ..FieldSyntax::USUAL
};

/// The rule for FASTQ records, which are called reads. A read has four lines: `@` and a name, the
/// bases, `+`, and one quality character for each base.
#[derive(Debug)]
struct Fastq;

impl LineRule for Fastq {
    fn name(&self) -> String {
        "FASTQ".into()
    }

    #[inline]
    fn role(&self, line: &[u8], state: &mut RecordState) -> Result<Role, Problem> {
        match (state.lines, line) {
            (0, [b'@', ..]) | (2, [b'+', ..]) => Ok(Role::Continues),
            (0, _) if line.trim_ascii().is_empty() => Ok(Role::Empty),
            (0, _) => Err(invalid_fastq("a read should start here, with @")),
            (1, _) => {
                // Remember the number of bases, which the line of qualities has to match.
                state.memo = line.len();
                Ok(Role::Continues)
            }
            (2, _) => Err(invalid_fastq("a read's third line should start with +")),
            _ if line.len() == state.memo => Ok(Role::Ends),
            _ => Err(invalid_fastq(&format!(
                "a read of length {} has qualities of length {}",
                state.memo,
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
            "the last read has {lines} of its 4 lines; check whether the input was truncated"
        )))
    }
}

#[cold]
fn invalid_fastq(problem: &str) -> Problem {
    Problem::Malformed(format!(
        "invalid FASTQ: {problem}; \
         fix the file, or pipe it through `seqkit seq` if its sequences are wrapped over several lines"
    ))
}

/// The rule for FASTA records. A record is a line that starts with `>`, together with all the lines
/// before the next such line.
#[derive(Debug)]
struct Fasta;

impl LineRule for Fasta {
    fn name(&self) -> String {
        "FASTA".into()
    }

    #[inline]
    fn role(&self, line: &[u8], state: &mut RecordState) -> Result<Role, Problem> {
        match (line.starts_with(b">"), state.lines) {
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

    /// Allows records of up to 2 GiB. One FASTA record can hold a whole chromosome, and the
    /// chromosomes of some crops are several times as long as a human's.
    fn longest_record(&self) -> usize {
        2 << 30
    }
}

/// Returns true if `line` looks like a sequence of DNA, RNA or protein, and not like ordinary text.
fn is_sequence(line: &[u8]) -> bool {
    let is_residue = |byte: &u8| byte.is_ascii_uppercase() || b"acgtun*-.".contains(byte);
    line.iter().all(is_residue) && line.iter().any(u8::is_ascii_alphabetic)
}

fn resembles_fastq(head: &[u8]) -> Resemblance {
    let first: Vec<_> = lines(head).take(4).collect();
    match first[..] {
        [[b'@', ..], bases, [b'+', ..], qualities]
            if is_sequence(bases) && bases.len() == qualities.len() =>
        {
            Resemblance::Distinctive
        }
        [[b'@', ..]] | [[b'@', ..], _, [b'+', ..], ..] => Resemblance::Plausible,
        // The input looks like FASTQ whose records are damaged or wrapped over several lines. Treat
        // it as FASTQ anyway, so that the user gets an error about that instead of a sample of
        // single lines.
        [[b'@', ..], second, ..] if is_sequence(second) || second.starts_with(b"+") => {
            Resemblance::Plausible
        }
        _ => Resemblance::None,
    }
}

fn resembles_fasta(head: &[u8]) -> Resemblance {
    let mut lines = lines(head).skip_while(|line| matches!(line, [b';' | b'#', ..]));
    if lines.next().is_some_and(|line| !line.starts_with(b">")) {
        return Resemblance::None;
    }
    // Quoted text in an email starts with `>`, as a FASTA record does. To tell them apart, check
    // that those of the next ten lines that lack a `>` look like DNA or protein sequences.
    let mut others = lines.take(10).filter(|line| !line.starts_with(b">")).peekable();
    if others.peek().is_some() && others.all(is_sequence) {
        Resemblance::Distinctive
    } else {
        Resemblance::Plausible
    }
}

/// Recognises interleaved paired-end FASTQ, in which the two reads of a pair are adjacent. The ids
/// of the first reads are the evidence, and more than half of those reads must be in pairs.
fn mates(example: &Example<'_>) -> Option<Mates> {
    let ids = example.records.iter().filter_map(|read| read.split(u8::is_ascii_whitespace).next());
    let ids: Vec<_> = ids.collect();
    // An id that occurs three times running does not identify a pair.
    if ids.windows(3).any(|three| three[0] == three[1] && three[1] == three[2]) {
        return None;
    }
    let same = ids.windows(2).filter(|two| two[0] == two[1]).count();
    let numbered_after = |wanted: u8| {
        let is_pair = |two: &&[&[u8]]| match two {
            [[first @ .., b'1'], [second @ .., b'2']] => {
                first == second && first.ends_with(&[wanted])
            }
            _ => false,
        };
        ids.windows(2).filter(is_pair).count()
    };
    // Ids that end in `.1` and `.2` need more than one pair, because `run.1` and `run.2` alone are
    // more likely to be unpaired reads that are numbered in sequence.
    let numbered =
        numbered_after(b'/') + Some(numbered_after(b'.')).filter(|&n| n > 1).unwrap_or(0);
    let paired = 2 * same.max(numbered);
    // One unpaired read proves nothing, because its mate may be the first that was not examined.
    let has_singletons = paired + 1 < ids.len();
    (paired * 2 > ids.len()).then_some(match same >= numbered {
        true => Mates::ReadsWithSameId { has_singletons },
        false => Mates::NumberedReads { has_singletons },
    })
}

/// The column reader for FASTQ and FASTA. The column `id` is the first word of the record's name
/// line, and `length` is the number of bases or amino acids in its sequence.
#[derive(Debug)]
struct IdAndLength;

const NAMES: [&str; 2] = ["id", "length"];

impl FieldReader for IdAndLength {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        let known = || "sequences have the columns \"id\" and \"length\"".into();
        column.find(NAMES.iter()).map_err(|_| column.unknown(known()))
    }

    fn read(&self, record: &[u8], columns: &[usize], values: &mut Values) -> Result<(), Reason> {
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
        column_label(column, Some(NAMES[column]))
    }

    fn stored_kind(&self) -> &'static str {
        "sequence"
    }
}

fn has_field(record: &[u8], name: FieldName) -> bool {
    if has_tags(record) {
        return sam::has_tag(description(record), name);
    }
    let mut words = description(record).split(u8::is_ascii_whitespace);
    words.any(|word| memchr(b'=', word).is_some_and(|end| name.is(&word[..end])))
}

/// Returns the text of the record's name line that follows the id.
fn description(record: &[u8]) -> &[u8] {
    let line = &record[..memchr2(b'\r', b'\n', record).unwrap_or(record.len())];
    memchr2(b' ', b'\t', line).map_or(b"", |end_of_id| &line[end_of_id + 1..])
}

/// Returns whether the record's first line ends with a SAM tag, such as `BC:Z:ACGT`. Only a tab
/// ends a tag's value, so a field that was appended after a space would become part of that value.
fn has_tags(record: &[u8]) -> bool {
    description(record).rsplit(|&byte| byte == b'\t').next().is_some_and(sam::is_tag)
}

/// Adds ` name=value` to the end of the record's first line, which may hold free text after the id.
/// If that text is a list of SAM tags, as `samtools fastq -T` writes, the field is instead added as
/// another tag, such as `ch:f:0.5`.
fn add_field(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let addition = match has_tags(record) {
        true => sam::tab_and_tag(field),
        false => format!(" {}={}", field.name, field.value),
    };
    // A FASTQ record may repeat its name line after the `+`. The two copies must stay identical, so
    // the field is then added to both.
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
