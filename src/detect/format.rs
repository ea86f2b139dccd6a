//! The step before the dialect: whether the input is in one of the fixed formats.
//!
//! The measure is the format's own [`Resemblance`]. A file's name selects a format that its content
//! has some resemblance to. Without a name, even a plain resemblance only casts doubt. So does
//! a name whose format plainly starts a few lines down, or that flags such as `--skip` have set aside.

use super::head::Head;
use super::options::{InputKind, ReadOptions};
use super::verdict::{Doubt, Verdict};
use crate::formats::{FORMATS, Format, Resemblance};
use crate::syntax::Problem;

pub fn find(head: Head<'_>, options: &ReadOptions) -> Verdict<Option<&'static Format>> {
    if let InputKind::Fixed(stated) = options.kind {
        return Verdict::sure(Some(stated));
    }
    let unheeded_name = || {
        let may_be_lines = options.kind == InputKind::LinesByDefault && options.comment.is_none();
        let named =
            options.named_format.filter(|named| may_be_lines && is_plain_near_top(named, head));
        named.map_or(Verdict::sure(None), suspect)
    };
    if !options.leaves_format_open() {
        return unheeded_name();
    }
    let resembles = |format: &Format, least| format.resemblance(head.text) >= least;
    if let Some(named) = options.named_format.filter(|named| resembles(named, Resemblance::Some)) {
        return Verdict::sure(Some(named));
    }
    let reads_fields = options.reads_columns() && options.fields.is_none();
    let may_be = |format: &&Format| reads_fields || !format.is_lines_with_columns();
    match FORMATS.iter().filter(may_be).find(|format| resembles(format, Resemblance::Plain)) {
        Some(format) if format.is_lines_with_columns() => Verdict::sure(Some(format)),
        Some(format) if options.comment.is_none() => suspect(format),
        _ => unheeded_name(),
    }
}

fn suspect(format: &Format) -> Verdict<Option<&'static Format>> {
    Verdict::doubtful(None, Doubt { line: 0, problem: Problem::Format(format.name()) })
}

fn is_plain_near_top(format: &Format, head: Head<'_>) -> bool {
    const LINES: usize = 20;
    let later_starts = memchr::memchr_iter(b'\n', head.text).map(|end| end + 1);
    let mut starts = [0].into_iter().chain(later_starts).take(LINES);
    !format.is_lines_with_columns()
        && starts.any(|start| format.resemblance(&head.text[start..]) == Resemblance::Plain)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Column;

    /// The format's name, `-` for none, or `?` and the name if that is only suspected.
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
    fn a_format_that_a_flag_sets_aside_is_a_doubt() {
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
            ("r.FQ.gz", None, reads, "fastq"),
            ("r.fastq", None, "@r1\nAC\nGT\n+\nII\nII\n", "fastq"),
            ("r.fastq", None, "one\ntwo\n", "-"),
            ("r.fasta", None, reads, "?fastq"),
            ("r.fq", None, "AC\n+\nII\n@b\nGG\n+\nII\n", "?fastq"),
            ("r.fa", None, "junk\n>a\nAC\n>b\nGG\n", "?fasta"),
            ("r.fa", None, "; only a remark\n", "fasta"),
            ("farsi.fa", None, "salam\nkhoda hafez\n", "-"),
            ("", None, reads, "?fastq"),
            ("", None, ">s1\nACGT\nAC\n", "?fasta"),
            ("", None, "> she said\nand left\n", "-"),
            ("", None, "##fileformat=VCFv4.2\n", "?vcf"),
            ("", None, "@HD\tVN:1.6\n", "?sam"),
            ("", None, "@ann\n@bob\n", "-"),
            ("cards.vcf", None, "BEGIN:VCARD\nFN:Ann\n", "-"),
            ("a.bed.bgz", None, "track name=a\nchr1\t1\t5\n", "bed"),
            ("a.bed", None, "chrom\tstart\tend\nchr1\t1\t5\n", "-"),
            ("a.bed", None, "track\nchr1\t1\t5\n", "bed"),
            ("a.gtf", None, "#!build\nc\ts\tgene\t1\t9\t.\t+\t.\tid \"g\";\n", "gff"),
            ("a.arff", None, "% iris\n@RELATION iris\n", "arff"),
            ("a.conllu", None, "1\tHi\n\n", "-"),
            ("a.ndjson", None, json, "jsonl"),
            ("", None, json, "-"),
            ("", Some("a"), json, "jsonl"),
            ("", Some("2"), "{\"a\":1}\t5\n", "-"),
        ];
        for (file, column, text, expected) in cases {
            assert_eq!(outcome(file, column, text), expected, "{text:?} in {file}");
        }
    }
}
