//! The fields that `--add` can append to a record, and the names that they get.
//!
//! For each record, the `Annotator` works out a field's value and hands it to the record's format
//! as a [`Field`]. Each format says in a [`FieldSyntax`] how such a field is written.
//!
//! Readers of most formats reject a repeated name, or keep only one of its values. A field whose
//! usual name is taken therefore gets a number, as in `chance2`. Detection chooses each name from
//! the header and the first records, so that it is the same throughout the sample. If a later
//! record has that name after all, the `Annotator` uses the next free one for that record.

use std::fmt;
use std::sync::{Arc, OnceLock};

use percent_encoding::percent_encode_byte;

use crate::read::columns::Example;
use crate::read::syntax::Problem;

/// A kind of field that `--add` can append to each sampled record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    /// The number of the input line on which the record starts.
    Line,
    /// The name of the input that the record came from.
    File,
    /// The number of records in the record's group, or in the input if there are no groups.
    Count,
    /// The probability that the record was included in the sample.
    Chance,
}

impl Added {
    pub const ALL: [Self; 4] = [Self::Line, Self::File, Self::Count, Self::Chance];

    /// Returns the field's name, which is used both in `--add` and in the output's header.
    pub fn name(self) -> &'static str {
        match self {
            Self::Line => "line",
            Self::File => "file",
            Self::Count => "count",
            Self::Chance => "chance",
        }
    }

    /// Returns whether the field is known, and is added, as soon as its record has been read.
    pub fn is_origin(self) -> bool {
        matches!(self, Self::Line | Self::File)
    }
}

/// The name under which a field is added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldName {
    pub kind: Added,
    /// The number of names that were found to be taken before this one. For example, 0 gives
    /// `chance` and 1 gives `chance2`.
    attempt: usize,
}

/// A SAM tag has only two characters. If the usual tag, such as `ch`, is taken, these characters
/// replace its second one in turn, giving `c2`, `c3` and so on.
const TAG_ENDINGS: &str = "23456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";

impl FieldName {
    /// Returns the first name that is not taken, trying this one and then higher numbers, as in
    /// `chance`, `chance2`, `chance3`. The attempts are limited by the number of two-character SAM
    /// tags. If they run out, the last name is returned although it is taken.
    pub fn first_free(mut self, is_taken: impl Fn(Self) -> bool) -> Self {
        while self.attempt < TAG_ENDINGS.len() && is_taken(self) {
            self.attempt += 1;
        }
        self
    }

    /// Returns the name as a SAM tag, which has two characters, such as `ch` or `c2`. SAM leaves
    /// the tags that have a lower-case letter free for local use.
    pub fn tag(self) -> [u8; 2] {
        let usual = self.kind.name().as_bytes();
        let ending = self.attempt.checked_sub(1).map(|index| TAG_ENDINGS.as_bytes()[index]);
        [usual[0], ending.unwrap_or(usual[1])]
    }

    /// Returns whether `text` is this name.
    pub fn is(self, text: &[u8]) -> bool {
        text.strip_prefix(self.kind.name().as_bytes()).is_some_and(|number| match self.attempt {
            0 => number.is_empty(),
            attempt => number == itoa::Buffer::new().format(attempt + 1).as_bytes(),
        })
    }
}

impl fmt::Display for FieldName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.attempt {
            0 => f.write_str(self.kind.name()),
            attempt => write!(f, "{}{}", self.kind.name(), attempt + 1),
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

/// The name that has been chosen for each kind of field. By default, each has its usual name.
#[derive(Clone, Debug, Default)]
pub struct FieldNames {
    /// For each kind of field, how many names were taken before a free one was found.
    attempts: [usize; Added::ALL.len()],
    pub late_clashes: LateClashes,
}

impl FieldNames {
    pub fn get(&self, kind: Added) -> FieldName {
        FieldName { kind, attempt: self.attempts[kind as usize] }
    }

    /// Chooses a name for the field `kind` that the header and first records in `example` do not
    /// already use. Returns a warning for the user if the default name was taken.
    pub fn choose(
        &mut self,
        kind: Added,
        syntax: &FieldSyntax,
        example: &Example<'_>,
    ) -> Option<Problem> {
        let holder = |name| example.records.iter().find(|record| (syntax.has_field)(record, name));
        let usual = FieldName { kind, attempt: 0 };
        let free = usual.first_free(|name| {
            (syntax.is_declared)(example.header, name) || holder(name).is_some()
        });
        self.attempts[kind as usize] = free.attempt;
        (free != usual).then(|| {
            let record = holder(usual).copied().unwrap_or_default();
            let [taken, free] = [usual, free].map(|name| (syntax.spell)(record, name));
            Problem::NameTaken { taken, free }
        })
    }
}

/// Holds a warning for each kind of added field whose name was free in the first records, but
/// turned out to be in use in a later one. Clones share the warnings, because fields are added on
/// many threads and in several passes.
#[derive(Clone, Debug, Default)]
pub struct LateClashes(Arc<[OnceLock<String>; Added::ALL.len()]>);

impl LateClashes {
    /// Stores the warning that a record already had a field with the name chosen for `kind`.
    /// `taken` returns that name. Only the first warning for each kind is kept.
    pub fn add(&self, kind: Added, taken: impl FnOnce() -> String) {
        self.0[kind as usize].get_or_init(|| {
            format!(
                "some records already have a field named \"{}\", \
                 so in those records the name of the added field ends in a higher number",
                taken()
            )
        });
    }

    pub fn notes(&self) -> impl Iterator<Item = &String> {
        self.0.iter().filter_map(OnceLock::get)
    }
}

/// Appends `record` to `out`, with `addition` inserted at the end of the record's first line.
pub fn extend_first_line(record: &[u8], addition: &str, out: &mut Vec<u8>) {
    let end = memchr::memchr2(b'\r', b'\n', record).unwrap_or(record.len());
    out.extend_from_slice(&record[..end]);
    out.extend_from_slice(addition.as_bytes());
    out.extend_from_slice(&record[end..]);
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
    encode_reserved(text, |c| !c.is_ascii() || r#" "',;={}#&\"#.contains(c))
}

/// Percent-encodes control characters, bytes that are not UTF-8, `%` and the reserved characters.
/// GFF3 and VCF allow no other character to be encoded.
pub fn encode_reserved(text: &[u8], is_reserved: impl Fn(char) -> bool) -> String {
    let mut encoded = String::new();
    for chunk in text.utf8_chunks() {
        for c in chunk.valid().chars() {
            if c.is_ascii_control() || c == '%' || is_reserved(c) {
                encoded.extend(c.encode_utf8(&mut [0; 4]).bytes().map(percent_encode_byte));
            } else {
                encoded.push(c);
            }
        }
        encoded.extend(chunk.invalid().iter().copied().map(percent_encode_byte));
    }
    encoded
}
