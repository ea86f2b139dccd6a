//! The rule for `--record-start`, which tests every line of the input against a pattern.

use memchr::memchr2;
use regex_automata::Anchored;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::util::pool::Pool;
use regex_automata::util::start;

use super::{Pattern, automaton, starts_at_line_start};
use crate::message::quoted;
use crate::read::framing::{LineRule, PlainLines, RecordState, Role};
use crate::read::syntax::Problem;

/// The rule for `--record-start`: a record runs from one matching line up to the next. Any lines
/// above the first match also form a record, as when a log was rotated in the middle of an entry.
#[derive(Debug)]
pub struct RecordStart {
    pattern: Pattern,
    /// The testers that no thread is using. A thread takes one for a whole chunk.
    testers: Pool<LineTester, Box<dyn Fn() -> LineTester + Send + Sync>>,
}

impl RecordStart {
    pub fn new(pattern: &Pattern) -> Self {
        let (copy, dfa) = (pattern.clone(), anchored_dfa(pattern));
        let new_tester = move || LineTester {
            pattern: copy.clone(),
            anchored: dfa.as_ref().map(|dfa| (dfa.clone(), dfa.create_cache())),
        };
        Self { pattern: pattern.clone(), testers: Pool::new(Box::new(new_tester)) }
    }
}

impl LineRule for RecordStart {
    fn name(&self) -> String {
        format!("records that start with {}", quoted(self.pattern.text.as_bytes()))
    }

    #[inline]
    fn role(&self, line: &[u8], state: &mut RecordState) -> Result<Role, Problem> {
        let starts_next = state.lines > 0 && self.pattern.is_match(line);
        Ok(if starts_next { Role::StartsNext } else { Role::Continues })
    }

    fn is_likely_start(&self, _: &[u8], text: &[u8]) -> bool {
        memchr2(b'\n', b'\r', text).is_some_and(|end| self.pattern.is_match(&text[..end]))
    }

    fn group_plain_lines(&self, lines: PlainLines<'_>) -> usize {
        let tester = &mut *self.testers.get();
        lines.group_by_first_line(|line| tester.is_match(line))
    }
}

/// Returns a lazy DFA for `pattern`, if the pattern matches only at the start of a line.
pub(super) fn anchored_dfa(pattern: &Pattern) -> Option<DFA> {
    let tree = Some(&pattern.plain.tree).filter(|tree| starts_at_line_start(tree))?;
    // With this option the DFA accepts `\b`, and gives up if it meets a byte that is not ASCII.
    let options = DFA::config().unicode_word_boundary(true);
    DFA::builder().configure(options).build_from_nfa(automaton(tree, WhichCaptures::None)?).ok()
}

/// One thread's means of testing lines.
#[derive(Debug)]
struct LineTester {
    /// A copy of the pattern. Threads that shared one would take a lock for every line.
    pattern: Pattern,
    /// The result of [`anchored_dfa`], and the states of that DFA that have been computed so far.
    anchored: Option<(DFA, Cache)>,
}

impl LineTester {
    #[inline]
    fn is_match(&mut self, line: &[u8]) -> bool {
        match self.matches_at_start(line) {
            Some(true) => true,
            // A line can contain a lone CR, or an LF if NUL ends lines, and `^` matches after both.
            Some(false) if memchr2(b'\r', b'\n', line).is_none() => false,
            _ => self.pattern.is_match(line),
        }
    }

    /// Returns whether a match begins at the first byte of `line`, or `None` if the DFA cannot say.
    /// Stepping through the DFA here takes half the time of its own search, which is tuned for long
    /// texts.
    #[inline]
    fn matches_at_start(&mut self, line: &[u8]) -> Option<bool> {
        let (dfa, cache) = self.anchored.as_mut()?;
        let start = start::Config::new().anchored(Anchored::Yes);
        let mut state = dfa.start_state(cache, &start).ok()?;
        // The DFA is that of the plain program, which is always right about ASCII.
        let (pattern, mut bits_seen) = (&self.pattern, 0);
        let verdict = |is_match, bits_seen: u8| {
            (bits_seen.is_ascii() || !pattern.needs_lenient(line)).then_some(is_match)
        };
        for &byte in line {
            bits_seen |= byte;
            state = dfa.next_state(cache, state, byte).ok()?;
            // A state is tagged if the DFA has matched, can no longer match, or has given up.
            if state.is_tagged() {
                return verdict(state.is_match(), bits_seen).filter(|_| !state.is_quit());
            }
        }
        verdict(dfa.next_eoi_state(cache, state).ok()?.is_match(), bits_seen)
    }
}
