//! Named rules for the heuristics that find a table's preamble, header and comments.
//!
//! Each heuristic tries a list of rules in order, and the first rule that applies decides. The
//! rules are the variants of an enum declared with [`rules!`], and the heuristic returns the
//! variant that decided. Tests can then check which rule an example exercises, and that every rule
//! has an example.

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

        impl $crate::read::detect::rules::RuleList for $name {
            const ALL: &'static [Self] = &[$(Self::$rule,)+];
        }
    };
}

pub(super) use rules;
