//! The list of supported formats, with one row of [`FORMATS`] for each.
//!
//! `--format`, file extensions and detection all look formats up here. For lines, CSV and TSV,
//! `detect` has to work out the layout. Every other format has a fixed layout, which its
//! [`Syntax`] describes: where records end, which lines are the header, and how to read columns.

use std::ptr;

use super::definition::{Resemblance, SortSyntax, Syntax};
use super::genomics::{bed, gff, sam, vcf};
use super::{arff, json, logfmt, paragraphs, sequences};
use crate::read::syntax::Separator;

/// A file format, such as CSV or FASTQ. Pass one to [`Reader::format`](crate::Reader::format).
///
/// Each format has a constant, and [`named`](Self::named) looks one up at run time.
///
/// ```
/// use rsample::Format;
///
/// assert_eq!(Format::FASTQ.name(), "fastq");
/// assert_eq!(Format::named("ndjson"), Some(Format::JSONL));
/// ```
#[derive(Debug)]
pub struct Format {
    /// The names that `--format` accepts. The first is the main name, which messages use.
    pub(crate) names: &'static [&'static str],
    /// The one-line description that `--help` shows.
    pub(crate) summary: &'static str,
    /// The file extensions that suggest this format, in lower case and without the dot.
    pub(crate) extensions: &'static [&'static str],
    pub(crate) structure: Structure,
}

/// How a format divides its input into records and fields.
#[derive(Debug)]
pub enum Structure {
    /// Each line is a record.
    Lines,
    /// A table of delimited fields. The separator is `None` if it has to be detected.
    Table(Option<Separator>),
    /// A format such as FASTQ, whose layout is fixed by its specification.
    Fixed(Syntax),
}

/// All the formats, in the order in which `--help` lists them and detection tries them. A new
/// format also needs a constant on [`Format`].
pub static FORMATS: [Format; 13] = [
    Format {
        names: &["lines"],
        summary: "Each line is a record",
        extensions: &[],
        structure: Structure::Lines,
    },
    Format {
        names: &["csv"],
        summary: "A table, with any separator",
        extensions: &["csv"],
        structure: Structure::Table(None),
    },
    Format {
        names: &["tsv"],
        summary: "A tab-separated table",
        extensions: &["tsv"],
        structure: Structure::Table(Some(Separator::TAB)),
    },
    Format {
        names: &["jsonl", "ndjson"],
        summary: "JSON Lines; a column is a field, such as user.id",
        extensions: &["jsonl", "ndjson"],
        structure: Structure::Fixed(json::SYNTAX),
    },
    Format {
        names: &["fastq"],
        summary: "Reads of four lines; the columns are id and length",
        extensions: &["fastq", "fq"],
        structure: Structure::Fixed(sequences::FASTQ),
    },
    Format {
        names: &["fasta"],
        summary: "Sequences, wrapped or not; the columns are id and length",
        extensions: &["fasta", "fa", "fna", "faa", "ffn", "frn", "fas"],
        structure: Structure::Fixed(sequences::FASTA),
    },
    Format {
        names: &["paragraphs", "conll", "conllu"],
        summary: "Records separated by blank lines, as in CoNLL",
        extensions: &[],
        structure: Structure::Fixed(paragraphs::SYNTAX),
    },
    Format {
        names: &["vcf"],
        summary: "Variants, under their header",
        extensions: &["vcf"],
        structure: Structure::Fixed(vcf::SYNTAX),
    },
    Format {
        names: &["sam"],
        summary: "Alignments, under their header",
        extensions: &["sam"],
        structure: Structure::Fixed(sam::SYNTAX),
    },
    Format {
        names: &["gff", "gtf"],
        summary: "GFF and GTF features, under their header",
        extensions: &["gff", "gff3", "gtf"],
        structure: Structure::Fixed(gff::SYNTAX),
    },
    Format {
        names: &["bed"],
        summary: "Intervals, under their header",
        extensions: &["bed"],
        structure: Structure::Fixed(bed::SYNTAX),
    },
    Format {
        names: &["arff"],
        summary: "Weka's instances, under their attributes",
        extensions: &["arff"],
        structure: Structure::Fixed(arff::SYNTAX),
    },
    Format {
        names: &["logfmt"],
        summary: "Lines of key=value pairs; a column is a key",
        extensions: &[],
        structure: Structure::Fixed(logfmt::SYNTAX),
    },
];

/// Returns the row of [`FORMATS`] whose main name is `name`. A constant that asks for a missing row
/// does not compile.
const fn row(name: &str) -> &'static Format {
    let mut index = 0;
    while !FORMATS[index].names[0].eq_ignore_ascii_case(name) {
        index += 1;
    }
    &FORMATS[index]
}

impl Format {
    /// Plain text, in which each line is a record.
    pub const LINES: &'static Self = row("lines");
    /// A table whose separator is detected, unless the caller states it.
    pub const CSV: &'static Self = row("csv");
    /// A table whose fields are separated by tabs.
    pub const TSV: &'static Self = row("tsv");
    /// JSON Lines: one JSON object on each line. A column is a field, such as `user.id`.
    pub const JSONL: &'static Self = row("jsonl");
    /// FASTQ: sequencing reads of four lines each. The columns are `id` and `length`.
    pub const FASTQ: &'static Self = row("fastq");
    /// FASTA: sequences, which may span several lines. The columns are `id` and `length`.
    pub const FASTA: &'static Self = row("fasta");
    /// Records that are separated by blank lines, as in CoNLL files.
    pub const PARAGRAPHS: &'static Self = row("paragraphs");
    /// The Variant Call Format: one genetic variant on each line, below a header.
    pub const VCF: &'static Self = row("vcf");
    /// The Sequence Alignment/Map format: one alignment on each line, below a header.
    pub const SAM: &'static Self = row("sam");
    /// GFF and GTF: one genome feature on each line, below an optional header.
    pub const GFF: &'static Self = row("gff");
    /// BED: one genome interval on each line, below an optional header.
    pub const BED: &'static Self = row("bed");
    /// Weka's ARFF: one data row on each line, below the declarations of the attributes.
    pub const ARFF: &'static Self = row("arff");
    /// logfmt: a line of pairs such as `level=info msg="a b"`. A column is a key.
    pub const LOGFMT: &'static Self = row("logfmt");

    /// Looks up a format by a name that the command's `--format` accepts, in any letter case:
    /// `lines`, `csv`, `tsv`, `jsonl`, `fastq`, `fasta`, `paragraphs`, `vcf`, `sam`, `gff`, `bed`,
    /// `arff`, `logfmt`, or an alias such as `ndjson`. Returns `None` for an unknown name.
    pub fn named(name: &str) -> Option<&'static Self> {
        FORMATS
            .iter()
            .find(|format| format.names.iter().any(|known| known.eq_ignore_ascii_case(name)))
    }

    /// Returns the format that a file's [`extension`] suggests.
    pub(crate) fn of_file(name: &str) -> Option<&'static Self> {
        let extension = extension(name)?;
        FORMATS.iter().find(|format| format.extensions.contains(&&*extension))
    }

    /// Returns the format that `header` clearly belongs to. `--merge` needs this, because a partial
    /// sample stores the input's header but not the name of its format.
    #[cfg(feature = "cli")]
    pub(crate) fn of_header(header: &[u8]) -> Option<&'static Self> {
        FORMATS.iter().find(|format| match format.resemblance(header) {
            Resemblance::None => false,
            Resemblance::Plausible => {
                format.syntax().is_some_and(|syntax| !(syntax.declarations)(header).is_empty())
            }
            Resemblance::Distinctive => true,
        })
    }

    /// Returns the format's main name, such as `csv`.
    pub fn name(&self) -> &'static str {
        self.names[0]
    }

    pub(crate) fn syntax(&self) -> Option<&Syntax> {
        match &self.structure {
            Structure::Fixed(syntax) => Some(syntax),
            Structure::Lines | Structure::Table(_) => None,
        }
    }

    pub(crate) fn sorting(&self) -> Option<&SortSyntax> {
        self.syntax()?.sorting.as_ref()
    }

    pub(crate) fn resemblance(&self, head: &[u8]) -> Resemblance {
        self.syntax().map_or(Resemblance::None, |syntax| (syntax.resemblance)(head))
    }

    /// Returns true if the format's records are plain lines, and the format only adds a way to read
    /// columns from them, as JSON Lines does. Such a format may be detected from the content alone,
    /// because a wrong guess does not change where records end.
    pub(crate) fn is_lines_with_columns(&self) -> bool {
        self.syntax().is_some_and(|syntax| syntax.is_lines_with_columns)
    }

    /// Returns true if a valid record may leave out any field, so that `--ragged` applies.
    pub(crate) fn has_optional_fields(&self) -> bool {
        self == Self::JSONL || self == Self::LOGFMT
    }
}

/// Returns the extension of a file's name in lower case, ignoring a final `.gz`, `.bgz` or `.zst`.
pub fn extension(name: &str) -> Option<String> {
    let name = name.to_ascii_lowercase();
    let stem = [".gz", ".bgz", ".zst"].iter().find_map(|suffix| name.strip_suffix(suffix));
    Some(stem.unwrap_or(&name).rsplit_once('.')?.1.into())
}

/// Every format is a row of the one static table, so formats are compared by address.
impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        ptr::eq(self, other)
    }
}

impl Eq for Format {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_format_has_a_constant_with_its_name() {
        let constants = [
            (Format::LINES, "lines"),
            (Format::CSV, "csv"),
            (Format::TSV, "tsv"),
            (Format::JSONL, "jsonl"),
            (Format::FASTQ, "fastq"),
            (Format::FASTA, "fasta"),
            (Format::PARAGRAPHS, "paragraphs"),
            (Format::VCF, "vcf"),
            (Format::SAM, "sam"),
            (Format::GFF, "gff"),
            (Format::BED, "bed"),
            (Format::ARFF, "arff"),
            (Format::LOGFMT, "logfmt"),
        ];
        assert_eq!(constants.len(), FORMATS.len());
        for (constant, name) in constants {
            assert_eq!(constant.name(), name);
            assert_eq!(Format::named(name), Some(constant), "{name}");
        }
    }
}
