//! The [`Layout`], which holds everything that must be known in order to read one input.
//!
//! `detect` works out the layout from the options and the first bytes, and `scan` follows it.

use std::ops::Range;
use std::sync::Arc;

use super::added::{FieldNames, FieldStyle, FieldSyntax};
use super::catalog::Format;
use super::definition::{Mates, lines};
use crate::read::columns::{Columns, Header};
use crate::read::framing::Dialect;

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    pub header: Option<Arc<Header>>,
    pub columns: Columns,
    /// The input's format if that has a fixed layout, as VCF does. It is `None` for plain lines and
    /// for tables.
    pub format: Option<&'static Format>,
    /// A description of the format's columns, such as the column names of a VCF file. All the
    /// inputs of a run must have the same description. An empty description matches any other.
    pub column_signature: String,
    /// The variant of the format, such as GTF or GFF3, that decides how `--add` writes its fields.
    /// All inputs use the first input's variant, because the output has the first input's header.
    pub field_style: FieldStyle,
    /// The names under which `--add` writes its fields. They are chosen from the first input, and
    /// used for all inputs.
    pub field_names: FieldNames,
    /// How the input stores paired-end sequencing reads, or `None` if it has none. Only the first
    /// input is examined.
    pub mates: Option<Mates>,
    /// The text of the first records, which is examined for advice if a bad record stops the run.
    /// It is empty if no record can do that.
    pub first_records: Arc<[u8]>,
}

impl Layout {
    /// Returns a layout with no header and no columns.
    pub fn plain(dialect: Dialect) -> Self {
        Self {
            dialect,
            header: None,
            columns: Columns::default(),
            format: None,
            column_signature: String::new(),
            field_style: FieldStyle::default(),
            field_names: FieldNames::default(),
            mates: None,
            first_records: Arc::default(),
        }
    }

    /// Returns the format's functions for adding a field to a record. Returns `None` for tables and
    /// plain lines, where the field is simply appended after a separator.
    pub fn field_syntax(&self) -> Option<&'static FieldSyntax> {
        match self.format.and_then(Format::syntax) {
            Some(syntax) => Some(&syntax.fields),
            None => self.dialect.framing.rule().map(|_| &FieldSyntax::USUAL),
        }
    }

    /// Returns whether the header has a column called `name`. Only tables and some BED files have a
    /// row of column names to search.
    pub fn has_column_named(&self, name: &str) -> bool {
        let Some(header) = &self.header else { return false };
        if let Some(range) = self.bed_names() {
            let names = &header.block[range];
            return names.split(u8::is_ascii_whitespace).any(|word| word == name.as_bytes());
        }
        header.names().any(|own| own.trim_ascii() == name.as_bytes())
    }

    /// Returns the byte range of a BED header's line of column names, without its line end. The
    /// range is meaningful only for the first input, whose header is the one that is printed.
    pub(super) fn bed_names(&self) -> Option<Range<usize>> {
        let FieldStyle::BedWithNames { start } = self.field_style else { return None };
        Some(start..start + lines(self.header_bytes().get(start..)?).next()?.len())
    }

    /// Returns the text of the header, which is empty if the input has no header.
    pub fn header_bytes(&self) -> &[u8] {
        self.header.as_ref().map_or(&[], |header| &header.block)
    }
}

/// Whether an output's records are in the order that the input's header describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sortedness {
    AsInput,
    /// The input's order is lost: the records are in the random order in which they were sampled,
    /// or come from several inputs, one after another.
    Unsorted,
}

impl Sortedness {
    /// Returns the header to write for an output. If `self` is `Unsorted`, any claim in `header`
    /// that the records are sorted, such as `SO:coordinate` in SAM, is removed.
    pub fn correct(self, format: Option<&Format>, mut header: Vec<u8>) -> Vec<u8> {
        if let (Self::Unsorted, Some(sorting)) = (self, format.and_then(Format::sorting)) {
            (sorting.mark_unsorted)(&mut header);
        }
        header
    }
}
