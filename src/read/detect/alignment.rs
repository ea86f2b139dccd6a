//! Matches the names of a header to the columns under them, in text that is aligned with blanks.
//!
//! Commands such as `free`, `df` and `netstat` pad their columns to line up. Their headers often
//! have a name of two words, or no name for the first column, so counting words would give a name
//! the wrong column. A name and its values share their left or their right edge, which shows the
//! right one. `header` takes that alignment as evidence of a header, and `columns` looks names up
//! with it.

use std::ops::Range;

use super::head::{HeadRow, commonest, table_rows};

/// The most records that are compared with the header.
const MOST_RECORDS: usize = 200;
/// The most names that a header is expected to have if it is meant for a screen.
const MOST_NAMES: usize = 128;
const TAB_STOP: usize = 8;

/// The positions on the screen of a word's characters.
type Place = Range<usize>;

/// A header whose names line up with the words of the records under it.
pub struct Alignment {
    names: Vec<Place>,
    /// The line of each record, and the places of its words.
    records: Vec<(u64, Vec<Place>)>,
    /// The index of the column under each name.
    pub columns: Vec<usize>,
}

impl Alignment {
    /// Returns `None` unless blanks separate and pad the fields, and most of the names in `header`
    /// line up with a column of `records`.
    pub fn of(header: &HeadRow<'_>, records: &[HeadRow<'_>]) -> Option<Self> {
        let is_padded = |row: &HeadRow<'_>| {
            row.bytes.contains(&b'\t') || memchr::memmem::find(row.bytes, b"  ").is_some()
        };
        let may_be_aligned = header.is_blank_separated()
            && header.width <= MOST_NAMES
            && !header.starts_with_hash()
            && is_padded(header);
        let records =
            may_be_aligned.then(|| table_rows(&records[..records.len().min(MOST_RECORDS)]))?;
        if !records.iter().any(is_padded) {
            return None;
        }
        let names = places(header);
        let records: Vec<_> = records.iter().map(|row| (row.line, places(row))).collect();
        let found: Vec<_> = names.iter().map(|name| column_under(name, &records)).collect();
        if found.iter().flatten().count() * 2 <= names.len() {
            return None;
        }
        // A name normally gets the column after that of the previous name. It gets the column under
        // it instead only if the records are irregular, and none has that next word under the name.
        let is_regular = records.iter().filter(|(_, words)| words.len() == names.len()).count() * 3
            > records.len() * 2;
        let mut columns: Vec<usize> = Vec::new();
        for (name, column) in names.iter().zip(found) {
            let next = columns.last().map_or(0, |last| last + 1);
            let is_in_order = |(_, words): &(u64, Vec<Place>)| {
                words.get(next).is_some_and(|word| share_edge(word, name))
            };
            columns.push(
                column.filter(|_| !is_regular && !records.iter().any(is_in_order)).unwrap_or(next),
            );
        }
        Some(Self { names, records, columns })
    }

    /// Returns the first line on which the word that would be read for the name at index `name`
    /// stands under some other name. That happens after an empty cell, or a value with a blank in
    /// it. A word that is merely pushed aside by a wide value does not count.
    pub fn first_stray_line(&self, name: usize) -> Option<u64> {
        let own = &self.names[name];
        let is_stray = |words: &[Place]| match words.get(self.columns[name]) {
            Some(word) if word.start < own.end && own.start < word.end => false,
            Some(word) if self.names.iter().any(|other| share_edge(word, other)) => true,
            _ => words.iter().any(|word| share_edge(word, own)),
        };
        let mut uneven = self.records.iter().filter(|(_, words)| words.len() != self.names.len());
        let stray = uneven.find(|(_, words)| is_stray(words));
        stray.map(|(line, _)| *line)
    }
}

/// Returns the index of the word that lines up with `name` in at least half of `records`, if any.
fn column_under(name: &Place, records: &[(u64, Vec<Place>)]) -> Option<usize> {
    let lined_up = |(_, words): &(u64, Vec<Place>)| words.iter().position(|w| share_edge(w, name));
    let (index, count) = commonest(records.iter().filter_map(lined_up))?;
    (count * 2 >= records.len()).then_some(index)
}

fn share_edge(one: &Place, other: &Place) -> bool {
    one.start == other.start || one.end == other.end
}

/// Returns the places of the fields of `row`, without the blanks before them.
fn places(row: &HeadRow<'_>) -> Vec<Place> {
    let advance = |at: usize, byte: &u8| match byte {
        b'\t' => (at / TAB_STOP + 1) * TAB_STOP,
        // The later bytes of a UTF-8 character take no room.
        0x80..0xc0 => at,
        _ => at + 1,
    };
    let (text, mut offset, mut at) = (row.content(), 0, 0);
    let place = |field: &[u8]| {
        let end = offset + field.len();
        let start = text[offset..end - field.trim_ascii_start().len()].iter().fold(at, advance);
        let place = start..field.trim_ascii_start().iter().fold(start, advance);
        at = text.get(end).map_or(place.end, |separator| advance(place.end, separator));
        offset = end + 1;
        place
    };
    row.fields().map(place).collect()
}
