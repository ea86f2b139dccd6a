//! Chooses the names of added fields, so that no record gets two fields with the same name.
//!
//! Readers of most formats reject a repeated name, or keep only one of its values. A field whose
//! usual name is taken therefore gets a number, as in `chance2`. Detection chooses each name from
//! the header and the first records, so that it is the same throughout the sample. If a later
//! record has that name after all, the `Annotator` uses the next free one for that record.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::added::{Added, FieldSyntax};
use crate::read::columns::Example;
use crate::read::syntax::Problem;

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
    pub fn usual(kind: Added) -> Self {
        Self { kind, attempt: 0 }
    }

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

/// The name that has been chosen for each kind of field.
#[derive(Clone, Debug)]
pub struct FieldNames {
    chosen: [FieldName; Added::ALL.len()],
    pub late_clashes: LateClashes,
}

impl FieldNames {
    /// Starts with the default name for each kind of field: `line`, `file` and `chance`.
    pub fn new(late_clashes: LateClashes) -> Self {
        Self { chosen: Added::ALL.map(FieldName::usual), late_clashes }
    }

    pub fn get(&self, kind: Added) -> FieldName {
        self.chosen[kind as usize]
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
        let usual = FieldName::usual(kind);
        let free = usual.first_free(|name| {
            (syntax.is_declared)(example.header, name) || holder(name).is_some()
        });
        self.chosen[kind as usize] = free;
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
