//! The usage errors for flags that cannot be combined, and for flags that need another flag.

use std::fmt::Display;

use crate::message::Usage;

/// Returns the error for two flags that have no meaning together.
pub fn conflict(first: impl Display, second: impl Display, reason: impl Display) -> Usage {
    Usage(format!("{first} cannot be used with {second}: {reason}"))
}

/// Returns the one alternative that was given, if any. Each alternative is a flag with its value,
/// and all of them answer the same question, so giving two is an error. `question` completes the
/// sentence "each of them ...".
pub fn one_of<F: Display, T, const N: usize>(
    alternatives: [Option<(F, T)>; N],
    question: &str,
) -> Result<Option<(F, T)>, Usage> {
    let mut given = alternatives.into_iter().flatten();
    match (given.next(), given.next()) {
        (Some((first, _)), Some((second, _))) => {
            Err(conflict(first, second, format_args!("each of them {question}")))
        }
        (only, _) => Ok(only),
    }
}

/// Fails with `message` unless `condition` holds.
pub fn require(condition: bool, message: &str) -> Result<(), Usage> {
    if condition { Ok(()) } else { Err(Usage(message.into())) }
}
