//! How a step of detection ends: sure, doubtful, refusing, or asking for a longer head.

use crate::syntax::{Fault, Problem};

/// A step's answer. If it is in doubt, the answer is the one that changes least.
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

    /// Returns the answer, and adds any doubt to `doubts`.
    pub fn accept(self, doubts: &mut Vec<Doubt>) -> T {
        doubts.extend(self.doubt);
        self.answer
    }
}

/// Why a step has no answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    TooShort,
    /// No reading is safe.
    Refused(Doubt),
    /// The input is wrong under any reading.
    Fault(Fault),
}

impl Stop {
    /// The same stop in a head that has `lines` more on top.
    pub fn after(self, lines: u64) -> Self {
        match self {
            Self::TooShort => Self::TooShort,
            Self::Refused(doubt) => Self::Refused(doubt.after(lines)),
            Self::Fault(fault) => Self::Fault(fault.after(lines)),
        }
    }
}

/// Something that the head leaves open. Its line counts from the top of the head.
pub type Doubt = Fault;

impl Doubt {
    pub(super) fn is_of_title(&self) -> bool {
        matches!(self.problem, Problem::Title { .. })
    }

    pub(super) fn is_report(&self) -> bool {
        matches!(self.problem, Problem::Skipped { .. })
    }
}
