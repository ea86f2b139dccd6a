//! The fields that `--add` can append to a record.

/// A field that can be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    Line,
    File,
    Chance,
}

impl Added {
    pub const ALL: [Self; 3] = [Self::Line, Self::File, Self::Chance];

    pub fn name(self) -> &'static str {
        match self {
            Self::Line => "line",
            Self::File => "file",
            Self::Chance => "chance",
        }
    }
}

/// A field to add to a record.
pub struct Field<'a> {
    pub kind: Added,
    /// As the format spells it.
    pub value: &'a str,
    /// The header of the record's input, and what ends its lines.
    pub header: &'a [u8],
    pub line_end: &'a [u8],
}
