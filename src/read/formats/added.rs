//! The fields that `--add` can append to a record.
//!
//! The command line chooses the [`Added`] fields. For each record, the `Annotator` works out a
//! field's value and hands it to the record's format as a [`Field`]. Each format says in a
//! [`FieldSyntax`] how such a field is written.

use percent_encoding::{AsciiSet, CONTROLS, percent_encode};

use super::field_names::FieldName;
use super::text::extend_first_line;
use crate::read::columns::Example;

/// A kind of field that `--add` can append to each sampled record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    /// The number of the input line on which the record starts.
    Line,
    /// The name of the input that the record came from.
    File,
    /// The probability that the record was included in the sample.
    Chance,
}

impl Added {
    pub const ALL: [Self; 3] = [Self::Line, Self::File, Self::Chance];

    /// Returns the field's name, which is used both in `--add` and in the output's header.
    pub fn name(self) -> &'static str {
        match self {
            Self::Line => "line",
            Self::File => "file",
            Self::Chance => "chance",
        }
    }
}

/// One field to append to a record, with the context that a format needs in order to write it.
pub struct Field<'a> {
    pub name: FieldName,
    /// The field's value, already quoted or percent-encoded as the format requires.
    pub value: &'a str,
    pub style: FieldStyle,
    /// The record's line end, such as LF or CRLF. A format that writes the field as a line of its
    /// own uses it to end that line.
    pub line_end: &'a [u8],
}

/// The variant of a file format, such as GTF or GFF3, where the variants need an added field to be
/// written differently.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FieldStyle {
    #[default]
    Usual,
    /// GTF or GFF2, as opposed to GFF3.
    Gtf,
    /// VCF 4.3 or later, which allows spaces in the INFO column.
    VcfWithSpaces,
    /// BED whose header has a line of column names, which begins at the byte offset `start`.
    BedWithNames { start: usize },
    /// ARFF with this number of columns. A sparse ARFF row lists `index value` pairs, and the added
    /// field gets the index `columns`.
    Arff { columns: usize },
}

/// The functions with which one format adds fields to its records.
#[derive(Debug)]
pub struct FieldSyntax {
    /// Works out which variant of the format is in use, from the header and the first records of
    /// the first input. `name` is what `--format` or the file's extension calls the format.
    pub style: fn(&Example<'_>, name: &str) -> FieldStyle,
    /// Returns the name of a file as a value that is valid in the format.
    pub escape: fn(file: &[u8], FieldStyle) -> String,
    /// Appends `record` to `out` with `field` added. The record comes without its final line end.
    pub add: fn(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>),
    /// Returns the header line that declares an added field, if the format needs one. That line is
    /// inserted above the header's last line, such as `#CHROM` in VCF.
    pub declare: fn(FieldName) -> Option<String>,
    /// Returns whether the header already declares a field with this name.
    pub is_declared: fn(header: &[u8], FieldName) -> bool,
    /// Returns whether the record already has a field with this name.
    pub has_field: fn(record: &[u8], FieldName) -> bool,
    /// Returns the field's name as the format would write it in `record`, for use in a message. For
    /// example, SAM shortens `chance` to the tag `ch`.
    pub spell: fn(record: &[u8], FieldName) -> String,
}

impl FieldSyntax {
    /// The default functions, for multi-line records and formats that have no syntax for named
    /// fields. They append a tab and the value to the record's first line.
    pub const USUAL: Self = Self {
        style: |_, _| FieldStyle::Usual,
        escape: |file, _| percent_encoded(file),
        add: |record, field, out| extend_first_line(record, &format!("\t{}", field.value), out),
        declare: |_| None,
        is_declared: |_, _| false,
        has_field: |_, _| false,
        spell: |_, name| name.to_string(),
    };
}

/// Returns the cell that `escape` makes of the name `file`. If a spreadsheet would run that cell as
/// a formula, the name gets `./` in front. Standard input's `-` is no formula, and stays as it is.
pub fn without_formula(file: &[u8], escape: impl Fn(&[u8]) -> String) -> String {
    const STARTS: [char; 11] = ['=', '+', '-', '@', '＝', '＋', '－', '＠', '\t', '\r', '\n'];
    let cell = escape(file);
    let is_formula = file != b"-" && cell.trim_start_matches(['"', ' ']).starts_with(STARTS);
    if is_formula { escape(&[b"./", file].concat()) } else { cell }
}

/// Percent-encodes every byte that is not printable ASCII, or that acts as a delimiter, a quote, an
/// escape or a comment marker in some format.
pub fn percent_encoded(text: &[u8]) -> String {
    const SPECIAL: &AsciiSet = &CONTROLS
        .add(b' ')
        .add(b'"')
        .add(b'\'')
        .add(b'%')
        .add(b',')
        .add(b';')
        .add(b'=')
        .add(b'{')
        .add(b'}')
        .add(b'#')
        .add(b'&')
        .add(b'\\');
    percent_encode(text, SPECIAL).to_string()
}
