//! The fast path for `--fields`, which finds a match and its groups in a single scan.
//!
//! A general search scans a record three times: forward to the end of the match, backward to its
//! start, and forward again for the groups. Most patterns begin with `^` or with literal text, so
//! the places where a match can start are easy to find. A one-pass DFA then needs only the third
//! scan. Such a DFA exists if each byte decides which part of the pattern comes next, as in
//! `" (\d+) ` but not in `(.*) ms`.

use memchr::memchr2;
use regex_automata::dfa::onepass::{Cache, DFA};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::util::prefilter::Prefilter;
use regex_automata::{Anchored, Input, MatchKind};

use super::{Bound, Program, automaton, starts_at_line_start};

/// The limit on the DFA's size in bytes, which is the one that the `regex` crate uses.
const LARGEST_DFA: usize = 1 << 20;
/// The number of possible starts that are tried in one record. A general search is faster than many
/// attempts, and its time is linear in the length of the record.
const MOST_ATTEMPTS: usize = 3;
/// The number of records that are left to the general search after one that used up its attempts.
/// This keeps the wasted attempts rare if the pattern's literal text is common.
const PAUSE: u32 = 16;

/// The compiled form of a pattern, which all threads share.
#[derive(Debug)]
pub struct OnePass {
    dfa: DFA,
    starts: PossibleStarts,
}

/// The places in a record at which a match can start.
#[derive(Debug)]
enum PossibleStarts {
    /// The start of each line.
    Lines,
    /// Each occurrence of a literal text with which a match can begin.
    Literals(Prefilter),
}

/// The part of a search that changes. Threads share a [`OnePass`], but each needs its own state.
pub struct OnePassState {
    cache: Cache,
    /// The number of records that are still to be left to the general search.
    pause: u32,
}

impl OnePass {
    /// Returns `None` if the places where a match can start are not easy to find, or if the regex
    /// has no one-pass DFA.
    pub fn new(program: &Program) -> Option<Self> {
        let tree = &program.tree;
        let starts = match starts_at_line_start(tree) {
            true => PossibleStarts::Lines,
            false => PossibleStarts::Literals(Prefilter::from_hir_prefix(
                MatchKind::LeftmostFirst,
                tree,
            )?),
        };
        let options = DFA::config().size_limit(Some(LARGEST_DFA));
        let automaton = automaton(tree, WhichCaptures::All)?;
        Some(Self {
            dfa: DFA::builder().configure(options).build_from_nfa(automaton).ok()?,
            starts,
        })
    }

    pub fn new_state(&self) -> OnePassState {
        OnePassState { cache: self.dfa.create_cache(), pause: 0 }
    }

    /// Returns whether `record` has a match, and stores the bounds of the first match and its
    /// groups. Returns `None` if the record needs a general search.
    #[inline]
    pub fn search(
        &self,
        record: &[u8],
        state: &mut OnePassState,
        bounds: &mut [Bound],
    ) -> Option<bool> {
        if state.pause > 0 {
            state.pause -= 1;
            return None;
        }
        let mut from = 0;
        for _ in 0..MOST_ATTEMPTS {
            let Some(start) = self.starts.next(record, from) else { return Some(false) };
            let input = Input::new(record).range(start..).anchored(Anchored::Yes);
            let found = self.dfa.try_search_slots(&mut state.cache, &input, bounds);
            if found.ok()?.is_some() {
                return Some(true);
            }
            from = start + 1;
        }
        state.pause = PAUSE;
        None
    }
}

impl PossibleStarts {
    /// Returns the first possible start in `record` at offset `from` or later.
    #[inline]
    fn next(&self, record: &[u8], from: usize) -> Option<usize> {
        match self {
            Self::Lines if from == 0 => Some(0),
            Self::Lines => Some(from + memchr2(b'\r', b'\n', &record[from - 1..])?),
            Self::Literals(finder) => Some(finder.find(record, (from..record.len()).into())?.start),
        }
    }
}
