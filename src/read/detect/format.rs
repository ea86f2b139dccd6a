//! The step that decides whether the input is in a fixed format, such as FASTQ, VCF or JSON Lines.
//!
//! `chain` calls [`find`] before it looks for a table. Each format rates its own [`Resemblance`] to
//! the head, and that rating is combined with the file name:
//!
//! - If the file name suggests a format, some resemblance is enough to select it.
//! - Otherwise even a clear resemblance only gives a warning, because selecting the format would
//!   change what a record is. The exception is a format whose records are single lines, such as
//!   JSON Lines, which is selected if columns are requested. If none are, such a format gives a
//!   warning only when fields are to be added, because they would be appended as plain text.
//! - If the file name suggests a format that was not selected, there is a warning if text in that
//!   format clearly starts within the first lines. This happens when junk comes first, or a flag
//!   such as `--skip` overrides the name.

use super::head::Head;
use super::options::{InputKind, ReadOptions};
use super::verdict::{Doubt, Stop, Verdict};
use crate::read::formats::{FORMATS, Format, Resemblance};
use crate::read::syntax::{FENCE, LineEnd, Problem};

/// Returns the input's fixed format, or `None` if the input is to be read as lines or as a table.
pub fn find(head: Head<'_>, options: &ReadOptions) -> Verdict<Option<&'static Format>> {
    if let InputKind::Fixed(stated) = options.kind {
        return Verdict::sure(Some(stated));
    }
    let doubt_from_name = || {
        let may_be_lines = options.kind == InputKind::LinesByDefault && options.comment.is_none();
        let named = options
            .named_format
            .filter(|named| !named.is_lines_with_columns() || !options.added.is_empty())
            .filter(|named| may_be_lines && clear_start(named, head).is_some());
        named.map_or(Verdict::sure(None), only_suspected)
    };
    let resembles = |format: &Format, least| {
        options.leaves_open(format) && format.resemblance(head.text) >= least
    };
    if options.named_format.is_some_and(|named| resembles(named, Resemblance::Plausible)) {
        return Verdict::sure(options.named_format);
    }
    // If the user gives `--ragged` and selects columns only by number, the input is meant to be
    // read as a table, even if it looks like JSON Lines or a similar format.
    let asks_for_table =
        options.short_rows.is_some() && options.reads_own_columns() && !options.has_named_column();
    let reads_fields = options.reads_columns() && options.fields.is_none() && !asks_for_table;
    let is_candidate = |&format: &&Format| match format.is_lines_with_columns() {
        // If the columns are given by number, logfmt is split into words as any other log is.
        true if format == Format::LOGFMT => options.has_named_column(),
        true => reads_fields || !options.added.is_empty(),
        false => true,
    };
    let mut candidates = FORMATS.iter().filter(is_candidate);
    match candidates.find(|format| resembles(format, Resemblance::Distinctive)) {
        Some(format) if format.is_lines_with_columns() && reads_fields => {
            Verdict::sure(Some(format))
        }
        Some(format) if options.comment.is_none() => only_suspected(format),
        _ => doubt_from_name(),
    }
}

/// Returns a verdict that selects no format, but warns that the input looks like `format`.
fn only_suspected(format: &Format) -> Verdict<Option<&'static Format>> {
    Verdict::doubtful(None, Doubt { line: 0, problem: Problem::Format(format.name()) })
}

/// Returns the offset of the first line from which the text clearly resembles `format`, if that is
/// one of its first lines.
fn clear_start(format: &Format, head: Head<'_>) -> Option<usize> {
    const LINES_SEARCHED: usize = 20;
    let later_starts = memchr::memchr_iter(b'\n', head.text).map(|end| end + 1);
    let mut starts = [0].into_iter().chain(later_starts).take(LINES_SEARCHED);
    starts.find(|&start| format.resemblance(&head.text[start..]) == Resemblance::Distinctive)
}

/// Returns whether to read input as logfmt after it has failed as a table. That finds a log that
/// starts with a banner.
pub fn may_be_logfmt(head: Head<'_>, options: &ReadOptions) -> bool {
    options.has_named_column()
        && options.leaves_open(Format::LOGFMT)
        && Format::LOGFMT.resemblance(head.text) == Resemblance::Plausible
}

/// Returns the real cause of a failure to find a named column in a table, if the table is JSON
/// Lines under a comment, a title or a code fence. Most of the lines below must then be JSON.
pub fn hidden_json(head: Head<'_>, options: &ReadOptions) -> Option<Stop> {
    if options.kind != InputKind::Unstated || !options.has_named_column() {
        return None;
    }
    let (above, below) = head.text.split_at(clear_start(Format::JSONL, head)?);
    let rows = below.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let rows = rows.filter(|row| !row.is_empty() && !row.starts_with(FENCE));
    if rows.clone().filter(|row| row.starts_with(b"{")).count() * 2 <= rows.count() {
        return None;
    }
    let comment = ["```", "#"].into_iter().find(|prefix| {
        above.split(|&byte| byte == b'\n').any(|line| line.starts_with(prefix.as_bytes()))
    });
    let lines = LineEnd::Lf.count(above);
    Some(Stop::fault(0, Problem::HiddenJson { lines, comment }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::columns::Column;
    use crate::read::detect::cases::check_cases;

    /// Returns the selected format's name, `?` and the name if it is only suspected, or `-` for
    /// none.
    fn outcome(file: &str, column: Option<&str>, text: &str) -> String {
        let kind = if column.is_some() { InputKind::Unstated } else { InputKind::LinesByDefault };
        let options = ReadOptions {
            named_format: Format::of_file(file),
            weight: column.map(|name| Column(name.into())),
            ..ReadOptions::new(kind)
        };
        match find(Head::whole(text), &options) {
            Verdict { answer: Some(format), .. } => format.name().into(),
            Verdict { doubt: Some(Doubt { problem: Problem::Format(name), .. }), .. } => {
                format!("?{name}")
            }
            _ => "-".into(),
        }
    }

    #[test]
    fn a_file_name_overridden_by_skip_gives_a_doubt() {
        let head = Head::whole("@r1\nACGT\n+\nIIII\n");
        let doubt = |kind| {
            let named_format = Format::of_file("r.fq");
            find(head, &ReadOptions { named_format, skip: Some(4), ..ReadOptions::new(kind) }).doubt
        };
        assert!(doubt(InputKind::LinesByDefault).is_some());
        assert!(doubt(InputKind::SINGLE_LINES).is_none());
    }

    #[test]
    fn examples() {
        let (reads, json) = ("@r1\nACGT\n+\nIIII\n", "{\"a\":1}\n");
        let cases = [
            ("upper-case and compressed extension", ("r.FQ.gz", None, reads, "fastq")),
            (
                "wrapped FASTQ with its extension",
                ("r.fastq", None, "@r1\nAC\nGT\n+\nII\nII\n", "fastq"),
            ),
            ("a FASTQ name on other text", ("r.fastq", None, "one\ntwo\n", "-")),
            ("FASTQ under a FASTA name", ("r.fasta", None, reads, "?fastq")),
            (
                "FASTQ that starts in mid-record",
                ("r.fq", None, "AC\n+\nII\n@b\nGG\n+\nII\n", "?fastq"),
            ),
            ("FASTA below a line of junk", ("r.fa", None, "junk\n>a\nAC\n>b\nGG\n", "?fasta")),
            ("FASTA with only a comment", ("r.fa", None, "; only a remark\n", "fasta")),
            (".fa as a language code", ("farsi.fa", None, "salam\nkhoda hafez\n", "-")),
            ("unnamed FASTQ", ("", None, reads, "?fastq")),
            ("unnamed FASTA", ("", None, ">s1\nACGT\nAC\n", "?fasta")),
            ("a quoted email is not FASTA", ("", None, "> she said\nand left\n", "-")),
            ("unnamed VCF", ("", None, "##fileformat=VCFv4.2\n", "?vcf")),
            ("unnamed SAM", ("", None, "@HD\tVN:1.6\n", "?sam")),
            ("user handles are not SAM", ("", None, "@ann\n@bob\n", "-")),
            ("a vCard is not VCF", ("cards.vcf", None, "BEGIN:VCARD\nFN:Ann\n", "-")),
            ("BED with a track line", ("a.bed.bgz", None, "track name=a\nchr1\t1\t5\n", "bed")),
            (
                "a .bed table with column names",
                ("a.bed", None, "chrom\tstart\tend\nchr1\t1\t5\n", "-"),
            ),
            ("BED with a bare track line", ("a.bed", None, "track\nchr1\t1\t5\n", "bed")),
            (
                "GTF is read as GFF",
                ("a.gtf", None, "#!build\nc\ts\tgene\t1\t9\t.\t+\t.\tid \"g\";\n", "gff"),
            ),
            ("ARFF below a comment", ("a.arff", None, "% iris\n@RELATION iris\n", "arff")),
            ("CoNLL-U has no fixed format", ("a.conllu", None, "1\tHi\n\n", "-")),
            ("JSON Lines by extension", ("a.ndjson", None, json, "jsonl")),
            ("unnamed JSON Lines, no column", ("", None, json, "-")),
            ("unnamed JSON Lines with a column", ("", Some("a"), json, "jsonl")),
            ("JSON as a cell of a table", ("", Some("2"), "{\"a\":1}\t5\n", "-")),
        ];
        check_cases(cases, |(file, column, text, expected)| {
            assert_eq!(outcome(file, column, text), expected);
        });
    }
}
