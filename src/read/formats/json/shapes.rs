//! The fast path for JSON records that are laid out like an earlier record.
//!
//! A program usually writes the same keys in the same order on every line. A record's *shape* is
//! its text with a hole in place of every value that is not an object:
//!
//! ```text
//! record   {"id": 7, "user": {"name": "Ann"}, "tags": [1, 2]}
//! shape    {"id": _, "user": {"name": _____}, "tags": ______}
//! ```
//!
//! If a record has the same text between its holes as a valid record, and each hole holds a valid
//! value, then it is valid too. Every path also leads to the same hole in both. So only the values
//! have to be parsed, and no key has to be looked up. [`find`] is the reference implementation. It
//! also reads each record whose shape is new, and reports all errors.

use std::mem;
use std::ops::Range;

use wide::u8x16;

use super::parser::{BLOCK, JsonValue, array_index, find, members, stops, value_at};
use crate::read::syntax::number::digit_mask;

/// The number of pieces at which no more shapes are learned.
const MOST_PIECES: usize = 4096;
/// The deepest nesting of objects in a shape.
const DEEPEST_SHAPE: usize = 16;
/// The number of alternatives to one piece at which the shapes are forgotten. Trying more would
/// take longer than parsing the key.
const MOST_ALTERNATIVES: u32 = 48;
/// Learning a shape costs about as much as this many matches save. Any other miss costs as much as
/// one match saves.
const COST_OF_LEARNING: u32 = 8;
/// The amount by which the cost of misses may exceed the number of matches before matching pauses.
const MOST_DEBT: u32 = 256 * COST_OF_LEARNING;
/// The number of records that are then left to [`find`]. The pause keeps the cost of learning to a
/// few percent on input whose shapes do not repeat.
const PAUSE: u32 = 65_536;
/// An alternative that needs more tries than this is moved to the front of its list.
const FEW_TRIES: u32 = 3;

/// The shapes that one thread has seen. They form a tree, in which shapes that begin alike share
/// their first pieces.
#[derive(Debug, Default)]
pub struct Shapes {
    /// The nodes of the tree. The first is the root.
    pieces: Vec<Piece>,
    /// The values in the holes of the record that was matched last.
    holes: Vec<Hole>,
    /// The amount by which the shapes have recently cost more than they have saved.
    debt: u32,
    /// The number of records that are still to be left to [`find`].
    pause: u32,
}

/// The text of a shape from one hole to the next. The start and the end of the record also delimit
/// a piece.
#[derive(Debug)]
struct Piece {
    text: Box<[u8]>,
    /// The first 16 bytes of `text`, padded with zeros, and a bit mask of those that are not padding.
    front: (u8x16, u32),
    sequel: Sequel,
    link: Link,
}

/// Where a piece stands in its list of alternatives.
#[derive(Clone, Copy, Debug)]
struct Link {
    /// The index of the list's first piece.
    first: usize,
    /// The number of pieces before this one in the list.
    earlier: u32,
    /// The index of the piece to try if this one does not match.
    next: Option<usize>,
}

/// What follows a [`Piece`].
#[derive(Debug)]
enum Sequel {
    /// A hole, and then the piece with this index or one of its alternatives.
    Hole(usize),
    /// The end of the record. Holds the number of the hole that each path leads to, if any.
    End(Box<[Option<usize>]>),
}

/// The value that a record has in one hole.
#[derive(Debug)]
struct Hole {
    span: Range<usize>,
    has_escapes: bool,
}

impl Shapes {
    /// Returns a function that gives the record's value at a path, given the path's index in
    /// `paths`. Returns `None` if the record must be read with [`find`]. `onward` is the record
    /// together with the text after it. `paths` must be the same in every call.
    // This and `fill_holes` are inlined into the loop over a batch, to save two calls per record.
    #[inline(always)]
    pub fn read<'a>(
        &mut self,
        record: &'a [u8],
        onward: &[u8],
        paths: &[String],
    ) -> Option<impl Fn(usize) -> Option<JsonValue<'a>>> {
        if self.pause > 0 {
            self.pause -= 1;
            return None;
        }
        let Some(last) = self.fill_holes(record, onward) else {
            self.miss(record, paths);
            return None;
        };
        self.debt = self.debt.saturating_sub(1);
        let Self { pieces, holes, .. } = &*self;
        let Sequel::End(targets) = &pieces[last].sequel else { return None };
        Some(move |path: usize| {
            let Hole { span, has_escapes } = &holes[targets[path]?];
            Some(JsonValue { text: &record[span.clone()], has_escapes: *has_escapes })
        })
    }

    /// Matches `record` against the known shapes, and stores its values in `self.holes`. Returns
    /// the index of the last piece of the shape that matched.
    #[inline(always)]
    fn fill_holes(&mut self, record: &[u8], onward: &[u8]) -> Option<usize> {
        self.holes.clear();
        let (mut at, mut index) = (0, 0);
        loop {
            let piece = self.pieces.get(index)?;
            index = match piece.sequel_at(at, record, onward) {
                Some(Sequel::End(_)) => return Some(index),
                Some(&Sequel::Hole(next)) => {
                    let hole = Hole::at(at + piece.text.len(), record, onward)?;
                    at = hole.span.end;
                    self.holes.push(hole);
                    next
                }
                None if piece.link.earlier < FEW_TRIES => piece.link.next?,
                None => self.bring_forward(index, at, record, onward)?,
            };
        }
    }

    /// Looks among the alternatives after the piece at `index` for one that `record` has at offset
    /// `at`. The next record is likely to have it too, so it trades places with the first of its
    /// list. Returns its new index.
    #[inline(never)]
    fn bring_forward(
        &mut self,
        mut index: usize,
        at: usize,
        record: &[u8],
        onward: &[u8],
    ) -> Option<usize> {
        while self.pieces[index].sequel_at(at, record, onward).is_none() {
            if self.pieces[index].link.earlier == MOST_ALTERNATIVES {
                self.pieces.clear();
            }
            index = self.pieces.get(index)?.link.next?;
        }
        let first = self.pieces[index].link.first;
        let [front, found] = self.pieces.get_disjoint_mut([first, index]).ok()?;
        mem::swap(front, found);
        mem::swap(&mut front.link, &mut found.link);
        Some(first)
    }

    /// Handles a record that matched no shape.
    #[cold]
    fn miss(&mut self, record: &[u8], paths: &[String]) {
        self.debt += 1;
        if self.debt > MOST_DEBT {
            *self = Self { pause: PAUSE, ..Self::default() };
        } else if self.pieces.len() < MOST_PIECES {
            self.debt += COST_OF_LEARNING;
            self.learn(record, paths);
        }
    }

    /// Adds the shape of `record` to the tree. Returns `None`, and adds nothing, if the record is
    /// invalid or nested too deeply, or if one of `paths` leads to an object or may lead into an
    /// array. An array is one hole, so a shape does not say what it holds.
    fn learn(&mut self, record: &[u8], paths: &[String]) -> Option<()> {
        let mut steps = paths.iter().flat_map(|path| path.split('.').skip(1));
        steps.all(|step| array_index(step.as_bytes()).is_none()).then_some(())?;
        let mut holes = Vec::new();
        list_holes(record, record, 1, &mut holes)?;
        let target = |path: &String| match find(record, path.as_bytes()).ok()? {
            Some(value) => {
                let span = span_in(record, value.text)?;
                holes.iter().position(|hole| *hole == span).map(Some)
            }
            None => Some(None),
        };
        let targets = paths.iter().map(target).collect::<Option<_>>()?;
        let (mut start, mut index) = (0, 0);
        for hole in holes {
            // If the piece is new, it is stored last, and its successor will be stored after it.
            let sequel = Sequel::Hole(self.pieces.len() + 1);
            let Sequel::Hole(next) = *self.find_or_add(index, &record[start..hole.start], sequel)
            else {
                return None;
            };
            (start, index) = (hole.end, next);
        }
        self.find_or_add(index, &record[start..], Sequel::End(targets));
        Some(())
    }

    /// Looks for `text` in the piece at `index` and its alternatives, and adds it with `sequel` if
    /// it is not there. Returns the sequel of the piece that was found or added.
    fn find_or_add(&mut self, mut index: usize, text: &[u8], sequel: Sequel) -> &Sequel {
        let (new, mut link) = (self.pieces.len(), Link { first: index, earlier: 0, next: None });
        while index != new && *self.pieces[index].text != *text {
            index = *self.pieces[index].link.next.get_or_insert(new);
            link.earlier += 1;
        }
        if index == new {
            self.pieces.push(Piece::new(text, sequel, link));
        }
        &self.pieces[index].sequel
    }
}

impl Piece {
    fn new(text: &[u8], sequel: Sequel, link: Link) -> Self {
        let bytes = std::array::from_fn(|at| text.get(at).copied().unwrap_or(0));
        let front = (u8x16::from_array(bytes), (1 << text.len().min(BLOCK)) - 1);
        Self { text: text.into(), front, sequel, link }
    }

    /// Returns the sequel, if `record` has this piece at offset `at` and goes on as the sequel says.
    #[inline(always)]
    fn sequel_at(&self, at: usize, record: &[u8], onward: &[u8]) -> Option<&Sequel> {
        let (is_there, end) = (self.starts(&onward[at..]), at + self.text.len());
        match self.sequel {
            Sequel::End(_) if is_there && end == record.len() => Some(&self.sequel),
            Sequel::Hole(_) if is_there && record.get(end).is_some_and(may_start_hole) => {
                Some(&self.sequel)
            }
            _ => None,
        }
    }

    /// Returns true if `text` starts with this piece. One vector comparison decides that for most
    /// pieces, which is much faster than a call to `memcmp`.
    #[inline(always)]
    fn starts(&self, text: &[u8]) -> bool {
        let Some(&block) = text.first_chunk() else { return text.starts_with(&self.text) };
        let (front, mask) = self.front;
        u8x16::from_array(block).simd_eq(front).to_bitmask() & mask == mask
            && (self.text.len() <= BLOCK || text.starts_with(&self.text))
    }
}

impl Hole {
    /// Returns the value at offset `start` of `record`, or `None` if it is invalid.
    #[inline(always)]
    fn at(start: usize, record: &[u8], onward: &[u8]) -> Option<Self> {
        let (length, has_escapes) = match simple_value_length(&onward[start..]) {
            Some(length) => (length, false),
            // Assuming the greatest depth can only reject a value, and `find` then decides.
            None => value_at(record, start, DEEPEST_SHAPE)
                .map(|value| (value.text.len(), value.has_escapes))?,
        };
        Some(Self { span: start..start + length, has_escapes })
    }
}

/// Returns the length of the value at the start of `text`, if it is a short string without escapes,
/// a plain number or a keyword. Returns `None` for any other value, and for an invalid one.
///
/// This takes one or two vector comparisons, and the parser is its reference implementation. It
/// loads a fixed number of bytes, whatever the length of the value. It is therefore given the text
/// after the record too, and returns `None` if there is too little of it.
#[inline(always)]
fn simple_value_length(text: &[u8]) -> Option<usize> {
    let [first, rest @ ..] = text.first_chunk::<{ 1 + 2 * BLOCK }>()?;
    match first {
        b'"' => string_length(rest),
        b'0'..=b'9' => number_length(text.first_chunk()?),
        _ if text.starts_with(b"true") | text.starts_with(b"null") => Some(4),
        _ => text.starts_with(b"false").then_some(5),
    }
}

/// Returns the length of a string with both its quotes, given the text after the opening quote.
#[inline(always)]
fn string_length(text: &[u8; 2 * BLOCK]) -> Option<usize> {
    let blocks = text.as_chunks().0;
    let end = (stops(blocks[0]) | stops(blocks[1]) << BLOCK).trailing_zeros() as usize;
    (text.get(end) == Some(&b'"')).then_some(end + 2)
}

/// Returns the length of a number such as `12` or `0.5`, which has no sign and no exponent.
#[inline(always)]
fn number_length(text: &[u8; 2 * BLOCK]) -> Option<usize> {
    let blocks = text.as_chunks().0;
    let digits = digit_mask(blocks[0]) | digit_mask(blocks[1]) << BLOCK;
    let whole = digits.trailing_ones() as usize;
    if text[0] == b'0' && whole > 1 {
        return None;
    }
    let mut end = whole;
    if *text.get(whole)? == b'.' {
        // Count the point as a digit, provided that a digit follows it.
        end = (digits | digits >> 1 & 1 << whole).trailing_ones() as usize;
    }
    (!matches!(text.get(end)?, b'.' | b'e' | b'E')).then_some(end)
}

/// Returns false for white space and for an opening brace, which belong to a longer piece.
#[inline(always)]
fn may_start_hole(&byte: &u8) -> bool {
    byte > b' ' && byte != b'{'
}

/// Appends the byte ranges of the holes in `object`, which is part of `record` and is nested at
/// level `depth`. Returns `None` if the object is invalid or nested too deeply.
fn list_holes(
    record: &[u8],
    object: &[u8],
    depth: usize,
    holes: &mut Vec<Range<usize>>,
) -> Option<()> {
    let mut values = Vec::new();
    members(object, |member| values.push(member.value.text)).ok()?;
    values.into_iter().try_for_each(|value| match value[0] {
        b'{' if depth == DEEPEST_SHAPE => None,
        b'{' => list_holes(record, value, depth + 1, holes),
        _ => span_in(record, value).map(|span| holes.push(span)),
    })
}

/// Returns the byte range of `part`, which must be a slice of `record` and not be empty.
fn span_in(record: &[u8], part: &[u8]) -> Option<Range<usize>> {
    let start = record.element_offset(part.first()?)?;
    Some(start..start + part.len())
}
