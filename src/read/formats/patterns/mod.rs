//! Records and columns that the user defines with a regular expression.
//!
//! [`RecordStart`] implements `--record-start`, and [`Captures`] implements `--fields`. They plug
//! into the same traits as the built-in formats, but have no row in the catalog.
//!
//! A general search spends most of its time on a short line in choosing an engine and in finding
//! where the match starts. Each of the two therefore has a fast path for patterns whose start is
//! easy to find, which runs one engine of `regex-automata` from there. The searches of a
//! [`Pattern`] are the reference implementation, and handle whatever the fast paths cannot.
//!
//! A log may hold bytes that are not UTF-8, such as names in Latin-1. Each such *stray byte* counts
//! as one character, which belongs to the same classes as U+FFFD: `.`, `\S`, `[^x]` and the like.
//! The engines have no such rule, and under `(?i)` their classes match single bytes. A text for
//! which that matters is searched with a second, *lenient* program, which is compiled when first
//! needed.

mod captures;
mod record_start;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::error::Error;
use std::sync::OnceLock;

pub use captures::Captures;
use encoding_rs::Encoding;
pub use record_start::RecordStart;
use regex_automata::Input;
use regex_automata::meta::Regex;
use regex_automata::nfa::thompson::{self, NFA, WhichCaptures};
use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::util::syntax;
use regex_syntax::hir::{
    Capture, Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind,
    Look, Repetition,
};
use wide::u8x16;

/// The byte that stands in for every stray byte during a search. It never occurs in UTF-8, so the
/// regex cannot mistake a part of a valid character for it.
const STAND_IN: u8 = 0xff;

/// The limit in bytes on the size of a compiled pattern, which is the one that the `regex` crate
/// uses.
const LARGEST_AUTOMATON: usize = 10 << 20;

/// The start or the end of a group, or `None` if the group took no part in the match.
type Bound = Option<NonMaxUsize>;

/// A regex in which `^` and `$` match at every line of a record.
#[derive(Clone, Debug)]
pub struct Pattern {
    text: String,
    plain: Program,
    reach: Reach,
    lenient: OnceLock<Program>,
}

/// A compiled form of a [`Pattern`]: either the plain one, or the lenient one for stray bytes.
#[derive(Clone, Debug)]
struct Program {
    /// The syntax tree of `regex`, from which the fast paths build their engines.
    tree: Hir,
    regex: Regex,
    /// Whether the regex expects [`STAND_IN`] in place of each stray byte.
    hides_stray_bytes: bool,
}

/// The widest kind of text in which a pattern's plain program finds the right matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reach {
    /// The pattern was parsed in ASCII mode, and has a class that would match half a character.
    Ascii,
    /// The pattern has a class that should match stray bytes.
    Utf8,
    AnyBytes,
}

impl Pattern {
    /// Compiles `text`. rsample is built without Unicode's case tables, so a pattern that
    /// ignores case is compiled in ASCII mode.
    pub fn new(text: &str) -> Result<Self, Box<dyn Error + Send + Sync>> {
        Self::compile(text, true).or_else(|error| Self::compile(text, false).map_err(|_| error))
    }

    fn compile(text: &str, unicode: bool) -> Result<Self, Box<dyn Error + Send + Sync>> {
        let options = syntax::Config::new().multi_line(true).crlf(true).unicode(unicode);
        let tree = syntax::parse_with(text, &options.utf8(false))?;
        let reach = match unicode {
            true if takes_stray_bytes(&tree) => Reach::Utf8,
            false if takes_stray_bytes(&map_classes(&tree, &with_whole_characters)) => Reach::Ascii,
            _ => Reach::AnyBytes,
        };
        let plain = Program::new(tree, Some(LARGEST_AUTOMATON))
            .ok_or("the pattern is too large; repeat its parts fewer times")?;
        Ok(Self { text: text.into(), plain, reach, lenient: OnceLock::new() })
    }

    #[inline]
    fn is_match(&self, text: &[u8]) -> bool {
        match self.needs_lenient(text) {
            false => self.plain.regex.is_match(text),
            true => self.lenient().regex.is_match(&*self.for_lenient(text)),
        }
    }

    /// Returns whether `text` has a match, and stores the bounds of the first match and its groups.
    fn search(&self, text: &[u8], bounds: &mut [Bound]) -> bool {
        match self.needs_lenient(text) {
            false => self.plain.search(text, bounds),
            true => self.lenient().search(&self.for_lenient(text), bounds),
        }
    }

    fn new_bounds(&self) -> Vec<Bound> {
        vec![None; self.plain.regex.group_info().slot_len()]
    }

    #[inline]
    fn needs_lenient(&self, text: &[u8]) -> bool {
        match self.reach {
            Reach::Ascii => !is_ascii(text),
            Reach::Utf8 => !is_ascii(text) && Encoding::utf8_valid_up_to(text) < text.len(),
            Reach::AnyBytes => false,
        }
    }

    fn lenient(&self) -> &Program {
        self.lenient.get_or_init(|| {
            let tree = match self.reach {
                Reach::Ascii => &map_classes(&self.plain.tree, &with_whole_characters),
                _ => &self.plain.tree,
            };
            // A pattern that names bytes, as `(?-u:\xe9)` does, has to see them as they are.
            let first_stray = if tree.properties().is_utf8() { STAND_IN } else { 0x80 };
            let stray = ClassBytes::new([ClassBytesRange::new(first_stray, 0xff)]);
            let with_stray = |class: &Class| match Hir::class(class.clone()) {
                class if !takes_stray_bytes(&class) => class,
                class => Hir::alternation(vec![class, Hir::class(Class::Bytes(stray.clone()))]),
            };
            let hides_stray_bytes = first_stray == STAND_IN;
            // Only the limit on size can make a parsed pattern fail to compile.
            let program = Program::new(map_classes(tree, &with_stray), None);
            program.map_or_else(
                || self.plain.clone(),
                |program| Program { hides_stray_bytes, ..program },
            )
        })
    }

    /// Returns the bytes that the lenient program must search in place of `text`. They have the
    /// same offsets.
    fn for_lenient<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        let mut bytes = Cow::from(text);
        let mut at = Encoding::utf8_valid_up_to(text);
        while at < text.len() && self.lenient().hides_stray_bytes {
            bytes.to_mut()[at] = STAND_IN;
            at += 1 + Encoding::utf8_valid_up_to(&text[at + 1..]);
        }
        bytes
    }
}

impl Program {
    fn new(tree: Hir, size_limit: Option<usize>) -> Option<Self> {
        let options = Regex::config().utf8_empty(false).nfa_size_limit(size_limit);
        let regex = Regex::builder().configure(options).build_from_hir(&tree).ok()?;
        Some(Self { tree, regex, hides_stray_bytes: false })
    }

    fn search(&self, text: &[u8], bounds: &mut [Bound]) -> bool {
        self.regex.search_slots(&Input::new(text), bounds).is_some()
    }
}

/// Does the same as the standard library's `is_ascii`, but much faster on a line, because the last
/// bytes are not checked one by one.
#[inline]
fn is_ascii(text: &[u8]) -> bool {
    let Some(&last) = text.last_chunk::<16>() else { return text.is_ascii() };
    let chunks = text.as_chunks::<16>().0.iter();
    chunks.fold(u8x16::from(last), |all, &chunk| all | u8x16::from(chunk)).to_bitmask() == 0
}

/// Returns whether `tree` has a class that includes U+FFFD.
fn takes_stray_bytes(tree: &Hir) -> bool {
    match tree.kind() {
        HirKind::Class(Class::Unicode(class)) => {
            class.iter().any(|range| (range.start()..=range.end()).contains(&'\u{fffd}'))
        }
        other => other.subs().iter().any(takes_stray_bytes),
    }
}

/// In ASCII mode, a class such as `.` or `\S` matches any one byte beyond ASCII. Returns `class`,
/// changed to match a whole character instead.
fn with_whole_characters(class: &Class) -> Hir {
    let Class::Bytes(bytes) = class else { return Hir::class(class.clone()) };
    match bytes.ranges() {
        [.., last] if last.start() <= 0x80 && last.end() == 0xff => {
            let widen = |range: &ClassBytesRange| {
                let end = if range == last { char::MAX } else { range.end().into() };
                ClassUnicodeRange::new(range.start().into(), end)
            };
            Hir::class(Class::Unicode(ClassUnicode::new(bytes.iter().map(widen))))
        }
        _ => Hir::class(class.clone()),
    }
}

/// Returns a copy of `tree` in which each class is replaced by the result of `change`.
fn map_classes(tree: &Hir, change: &impl Fn(&Class) -> Hir) -> Hir {
    let map = |tree| map_classes(tree, change);
    match tree.kind() {
        HirKind::Class(class) => change(class),
        HirKind::Repetition(old) => {
            Hir::repetition(Repetition { sub: map(&old.sub).into(), ..*old })
        }
        HirKind::Capture(Capture { index, name, sub }) => {
            Hir::capture(Capture { index: *index, name: name.clone(), sub: map(sub).into() })
        }
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(map).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(map).collect()),
        HirKind::Empty | HirKind::Literal(_) | HirKind::Look(_) => tree.clone(),
    }
}

/// Returns true if a match can begin only at the start of the text, or after a CR or LF.
fn starts_at_line_start(tree: &Hir) -> bool {
    let assertions = tree.properties().look_set_prefix();
    [Look::Start, Look::StartLF, Look::StartCRLF].iter().any(|&look| assertions.contains(look))
}

/// Compiles `tree` to the automaton from which an engine is built. Like a regex over bytes, the
/// automaton may match at any byte, even in the middle of a character.
fn automaton(tree: &Hir, groups: WhichCaptures) -> Option<NFA> {
    let options = thompson::Config::new().utf8(false).which_captures(groups);
    thompson::Compiler::new().configure(options).build_from_hir(tree).ok()
}
