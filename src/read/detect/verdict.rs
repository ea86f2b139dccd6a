//! The forms in which detection gives its answers.
//!
//! A step that has an answer returns a [`Verdict`], which is sure or doubtful. A step that has no
//! answer returns a [`Stop`]. `chain` assembles the answers and the doubts into an [`Outline`], and
//! the `Detector` turns that into a `Body` and notes.
//!
//! Within a step, a heuristic tries a list of rules in order, and the first rule that applies
//! decides. The rules are the variants of an enum declared with [`rules!`], and the heuristic
//! returns the variant that decided. Tests can then check which rule an example exercises, and that
//! every rule has an example.

use crate::read::formats::Layout;
use crate::read::syntax::{Fault, Problem};

/// The answer of one step of detection, with a warning (a *doubt*) if another answer is also
/// plausible. In that case the step gives the more cautious answer, such as keeping a row that
/// might be a title.
#[derive(Clone, Debug, PartialEq)]
pub struct Verdict<T> {
    pub answer: T,
    pub doubt: Option<Doubt>,
}

impl<T> Verdict<T> {
    pub fn sure(answer: T) -> Self {
        Self { answer, doubt: None }
    }

    pub fn doubtful(answer: T, doubt: Doubt) -> Self {
        Self { answer, doubt: Some(doubt) }
    }

    /// Returns the answer, and appends its warning, if it has one, to `doubts`.
    pub fn accept(self, doubts: &mut Vec<Doubt>) -> T {
        doubts.extend(self.doubt);
        self.answer
    }
}

/// Why a step of detection could not give an answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    /// The step needs to see more of the input. The detector reads more and reruns all the steps.
    TooShort,
    /// The input can be read in several ways, and a wrong choice would spoil the sample. The user
    /// has to choose with a flag.
    Refused(Doubt),
    /// The input is invalid, however it is read.
    Fault(Fault),
}

impl Stop {
    pub fn fault(line: u64, problem: Problem) -> Self {
        Self::Fault(Fault { line, problem })
    }

    /// Adds `lines` to the error's line number. Use this when a step was given text that starts
    /// `lines` lines into the input, so that its line numbers are too low.
    pub fn after(self, lines: u64) -> Self {
        match self {
            Self::TooShort => Self::TooShort,
            Self::Refused(doubt) => Self::Refused(doubt.after(lines)),
            Self::Fault(fault) => Self::Fault(fault.after(lines)),
        }
    }
}

/// A warning for the user that detection had to guess, such as whether the first row is a header.
/// Its line number counts from 0 at the first line that detection examined.
pub type Doubt = Fault;

impl Doubt {
    /// Returns whether the doubt is about a row that may be either a title or part of the table.
    pub(super) fn is_of_title(&self) -> bool {
        matches!(self.problem, Problem::Title { .. })
    }

    /// Returns whether this only reports a fact, such as that title lines were skipped, and
    /// expresses no uncertainty about the layout.
    pub(super) fn is_report(&self) -> bool {
        matches!(self.problem, Problem::Skipped { .. } | Problem::NameRepeated(_))
    }
}

/// An input's layout and the position of its first record, as detected from its head.
pub struct Outline {
    pub layout: Layout,
    /// The exact bytes of the preamble.
    pub preamble: Vec<u8>,
    /// The byte offset in the head at which the records start.
    pub start: usize,
    /// The number of lines in the head before `start`.
    pub start_line: u64,
    /// Each uncertain guess that detection made, and a report of any preamble that was skipped.
    pub doubts: Vec<Doubt>,
}

/// An enum whose variants are the rules of one heuristic.
pub trait RuleList: Copy + 'static {
    /// Every rule, in the order of declaration.
    const ALL: &'static [Self];

    /// Returns the first rule for which `applies` is true. Later rules are not evaluated.
    fn first(applies: impl Fn(Self) -> bool) -> Option<Self> {
        Self::ALL.iter().copied().find(|&rule| applies(rule))
    }
}

/// Declares an enum and implements [`RuleList`] for it, so that no rule can be left off the list.
macro_rules! rules {
    ($(#[$doc:meta])* $vis:vis enum $name:ident { $($(#[$rule_doc:meta])* $rule:ident,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $vis enum $name {
            $($(#[$rule_doc])* $rule,)+
        }

        impl $crate::read::detect::verdict::RuleList for $name {
            const ALL: &'static [Self] = &[$(Self::$rule,)+];
        }
    };
}

pub(super) use rules;
