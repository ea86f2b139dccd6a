//! Records and columns that the user defines with a regular expression.
//!
//! [`RecordStart`] implements `--record-start`, and [`Captures`] implements `--fields`. They plug
//! into the same traits as the built-in formats, but have no row in the catalog.
//!
//! A general search spends most of its time on a short line in choosing an engine and in finding
//! where the match starts. Each of the two therefore has a fast path for patterns whose start is
//! easy to find, which runs one engine of `regex-automata` from there. The [`Regex`] of a
//! [`Pattern`] is the reference implementation, and handles whatever the fast paths cannot.

mod captures;
mod one_pass;
mod record_start;
#[cfg(test)]
mod tests;

pub use captures::Captures;
pub use record_start::RecordStart;
use regex::bytes::{Regex, RegexBuilder};
use regex_automata::nfa::thompson::{self, NFA, WhichCaptures};
use regex_automata::util::syntax;
use regex_syntax::hir::{Hir, Look};

/// A regex in which `^` and `$` match at every line of a record.
#[derive(Clone, Debug)]
pub struct Pattern {
    regex: Regex,
    /// The syntax tree of the regex, from which the fast paths build their engines.
    tree: Option<Hir>,
}

impl Pattern {
    /// Compiles `text`. The program is built without Unicode's case tables, so a pattern that
    /// ignores case is compiled in ASCII mode.
    pub fn new(text: &str) -> Result<Self, regex::Error> {
        Self::compile(text, true).or_else(|error| Self::compile(text, false).map_err(|_| error))
    }

    fn compile(text: &str, unicode: bool) -> Result<Self, regex::Error> {
        // The two sets of options must agree. A regex over bytes always has `utf8` off.
        let regex = RegexBuilder::new(text).multi_line(true).crlf(true).unicode(unicode).build()?;
        let options = syntax::Config::new().multi_line(true).crlf(true).unicode(unicode);
        Ok(Self { regex, tree: syntax::parse_with(text, &options.utf8(false)).ok() })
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
