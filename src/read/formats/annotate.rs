//! Appends the fields of `--add` and `--chances` to records and headers.
//!
//! `run/designs` and `write/records` pass records through an [`Annotator`]. The annotator adds a
//! cell to a table row itself. For a format such as VCF or JSON Lines, it calls the format's own
//! `add` function, so that the result is still valid in that format.

use std::sync::Arc;

use super::added::{Added, Field, FieldName, FieldStyle, percent_encoded, without_formula};
use super::layout::Layout;
use crate::read::columns::Header;
use crate::read::framing::{Dialect, Row};
use crate::read::syntax::{Decimal, Escape, Quoting, Separator};

/// Appends one kind of field to the records of one input.
pub struct Annotator {
    layout: Layout,
    name: FieldName,
    /// The number of columns in the header, if each row must be padded or trimmed to that width so
    /// that the new cell lands under its name.
    width: Option<usize>,
    /// The input's name, escaped for this format. It is set only if the field is [`Added::File`].
    file_name: Option<String>,
}

impl Annotator {
    pub fn new(layout: &Layout, field: Added) -> Self {
        let dialect = &layout.dialect;
        let is_aligned = dialect.framing.is_table() && dialect.separator != Separator::Blanks;
        let header = layout.header.as_ref().filter(|header| is_aligned && header.has_names());
        let file_name = || match layout.field_syntax() {
            Some(syntax) => (syntax.escape)(&layout.columns.file, layout.field_style),
            None => without_formula(&layout.columns.file, |file| Self::escaped_cell(file, dialect)),
        };
        Self {
            layout: layout.clone(),
            name: layout.field_names.get(field),
            width: header.map(|header| header.names().count()),
            file_name: (field == Added::File).then(file_name),
        }
    }

    /// Returns one annotator for each of `fields`, to be applied in order. Each annotator expects
    /// records that already have the earlier fields.
    pub fn chain(layout: &Layout, fields: &[Added]) -> Vec<Self> {
        let mut chain: Vec<Self> = Vec::new();
        for &field in fields {
            let extended = chain.last().map(Self::output_layout);
            chain.push(Self::new(extended.as_ref().unwrap_or(layout), field));
        }
        chain
    }

    /// Returns the annotator for `field`, or `None` if it is not among `fields`. The annotator
    /// expects records that already have the earlier fields.
    pub fn among(layout: &Layout, fields: &[Added], field: Added) -> Option<Self> {
        Self::chain(layout, &fields[..=fields.iter().position(|&other| other == field)?]).pop()
    }

    pub fn field(&self) -> Added {
        self.name.kind
    }

    /// Replaces the contents of `out` with the record plus a field for `chance`, its probability of
    /// being sampled. The number is rounded to nine significant digits, and has an exponent if it
    /// is below 1e-6. A table that uses decimal commas gets a decimal comma.
    pub fn with_chance<'a>(&self, record: &[u8], chance: f64, out: &'a mut Vec<u8>) -> &'a [u8] {
        let rounded: f64 = format!("{chance:.8e}").parse().unwrap_or(chance);
        let is_plain = rounded == 0.0 || rounded >= 1e-6;
        let text = if is_plain { rounded.to_string() } else { format!("{rounded:e}") };
        let Layout { columns, dialect, format, .. } = &self.layout;
        let has_commas = columns.decimal == Decimal::Comma && dialect.separator != Separator::COMMA;
        let text = if has_commas && format.is_none() { text.replace('.', ",") } else { text };
        self.write(record, &text, out);
        out
    }

    /// Replaces the contents of `out` with the record plus a field that says where it came from.
    /// The field is the file name if this annotator adds [`Added::File`], and otherwise the line
    /// number `line`.
    pub fn with_origin(&self, record: &[u8], line: u64, out: &mut Vec<u8>) {
        match &self.file_name {
            Some(name) => self.write(record, name, out),
            None => self.write(record, itoa::Buffer::new().format(line), out),
        }
    }

    /// In a table that allows quotes, `file` is quoted as needed. In other tables and in plain
    /// lines it is percent-encoded.
    fn escaped_cell(file: &[u8], dialect: &Dialect) -> String {
        let separator = dialect.separator.byte();
        if !dialect.framing.is_table() || !dialect.quoting.is_enabled() {
            let encoded = percent_encoded(file);
            return encoded.replace(char::from(separator), &format!("%{separator:02X}"));
        }
        let text = String::from_utf8_lossy(file);
        let escaped = match dialect.quoting {
            Quoting::Csv(Escape::Backslash) => text.replace('\\', r"\\").replace('"', r#"\""#),
            _ => text.replace('"', r#""""#),
        };
        let is_delimiter = |byte| dialect.separator.includes(byte) || b"\r\n".contains(&byte);
        if escaped != text || text.bytes().any(is_delimiter) {
            format!("\"{escaped}\"")
        } else {
            escaped
        }
    }

    /// Returns the layout of the records after this annotator has added its field.
    fn output_layout(&self) -> Layout {
        let header = self.layout.header.as_ref().map(|old| {
            let mut names_row = old.names_row.clone();
            if old.has_names() {
                let mut names = Vec::new();
                self.add_cell(&old.block[names_row.clone()], self.field().name(), &mut names);
                names_row.end = names_row.start + names.len();
            }
            Arc::new(Header { block: self.header(), names_row, dialect: old.dialect })
        });
        let field_style = match self.layout.field_style {
            FieldStyle::Arff { columns } => FieldStyle::Arff { columns: columns + 1 },
            other => other,
        };
        Layout { header, field_style, ..self.layout.clone() }
    }

    /// Returns the input's header with the new field added. VCF and ARFF get a line that declares
    /// the field. A table gets a new column name, and any header row under the names, such as a row
    /// of units, gets an empty cell. If a BED header has a line of column names, the name is added
    /// there.
    pub fn header(&self) -> Vec<u8> {
        let name = self.field().name();
        let Some(header) = &self.layout.header else { return Vec::new() };
        let dialect = &self.layout.dialect;
        let mut text = Vec::new();
        if let Some(syntax) = self.layout.field_syntax() {
            let content = dialect.line_end.strip(&header.block);
            let last_line = memchr::memrchr(dialect.terminator(), content).map_or(0, |end| end + 1);
            let (above, last) = header.block.split_at(last_line);
            if let Some(declaration) = (syntax.declare)(self.name) {
                let line_end = &header.block[content.len()..];
                return [above, declaration.as_bytes(), line_end, last].concat();
            }
            if let Some(names) = self.layout.bed_names() {
                self.write(&header.block[names.clone()], name, &mut text);
                return [&header.block[..names.start], &text, &header.block[names.end..]].concat();
            }
        }
        if !header.has_names() {
            return header.block.clone();
        }
        let (above, rest) = header.block.split_at(header.names_row.start);
        let (names, below) = rest.split_at(header.names_row.len());
        text.extend_from_slice(above);
        self.add_cell(names, name, &mut text);
        for line in below.split_inclusive(|&byte| byte == dialect.terminator()) {
            if line.contains(&dialect.separator.byte()) && !line.starts_with(b"#") {
                self.add_cell(line, "", &mut text);
            } else {
                text.extend_from_slice(line);
            }
        }
        text
    }

    /// Replaces the contents of `out` with the record and `value`, in the way the format requires.
    fn write(&self, record: &[u8], value: &str, out: &mut Vec<u8>) {
        out.clear();
        let Layout { dialect, field_names, field_style, .. } = &self.layout;
        let Some(syntax) = self.layout.field_syntax() else {
            return self.add_cell(record, value, out);
        };
        let content = dialect.line_end.strip(record);
        let line_end = &record[content.len()..];
        let name = self.name.first_free(|name| (syntax.has_field)(content, name));
        if name != self.name {
            field_names.late_clashes.add(name.kind, || (syntax.spell)(content, self.name));
        }
        let field = Field { name, value, style: *field_style, line_end };
        (syntax.add)(content, &field, out);
        out.extend_from_slice(line_end);
    }

    /// Appends a table row to `out`, with `cell` as its last field. A short row is padded first,
    /// and surplus empty fields are removed from a long one, so that the cell lines up with its
    /// name.
    fn add_cell(&self, record: &[u8], cell: &str, out: &mut Vec<u8>) {
        let dialect = &self.layout.dialect;
        let mut content = dialect.line_end.strip(record);
        let line_end = &record[content.len()..];
        let mut missing = 0;
        let mut field_ends = Vec::new();
        if let Some(width) = self.width {
            let row = Row::split(record, 0..record.len(), dialect, usize::MAX, &mut field_ends);
            missing = width.saturating_sub(row.width());
            content = row.without_padding(width).unwrap_or(content);
        }
        out.extend_from_slice(content);
        out.extend(std::iter::repeat_n(dialect.separator.byte(), missing + 1));
        out.extend_from_slice(cell.as_bytes());
        out.extend_from_slice(line_end);
    }
}

/// Appends the field of `--add count` to the records drawn, once the input has been counted.
/// Without that option, it leaves them as they are.
pub struct CountField {
    annotator: Option<Annotator>,
    /// The number of records in each group, in order of rank, or one number if there are no groups.
    counts: Vec<u64>,
    annotated: Vec<u8>,
}

impl CountField {
    /// Calls `counts` only if `fields` includes the count. An empty input has no `layout`, and no
    /// record to add the field to.
    pub fn new(
        layout: Option<&Layout>,
        fields: &[Added],
        counts: impl FnOnce() -> Vec<u64>,
    ) -> Self {
        let annotator = layout.and_then(|layout| Annotator::among(layout, fields, Added::Count));
        let counts = annotator.as_ref().map(|_| counts()).unwrap_or_default();
        Self { annotator, counts, annotated: Vec::new() }
    }

    /// Returns `record` with the field. `group` is ignored if there are no groups.
    #[inline]
    pub fn add<'a>(&'a mut self, group: usize, record: &'a [u8]) -> &'a [u8] {
        let Some(annotator) = &self.annotator else { return record };
        let count = if let [only] = self.counts[..] { only } else { self.counts[group] };
        annotator.write(record, itoa::Buffer::new().format(count), &mut self.annotated);
        &self.annotated
    }
}
