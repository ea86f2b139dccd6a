//! The fields that `--add` can append to a record.
//!
//! The command line chooses the [`Added`] fields. For each record, the `Annotator` works out a
//! field's value and hands it to the record's format as a [`Field`].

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
    pub kind: Added,
    /// The field's value, already quoted or percent-encoded as the format requires.
    pub value: &'a str,
    /// The header of the input that the record came from.
    pub header: &'a [u8],
    /// The line end that was removed from the record, for a format that adds a whole line.
    pub line_end: &'a [u8],
}
