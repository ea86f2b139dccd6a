//! The usage errors for flags that cannot be combined, and for flags that need another flag.

use std::fmt::Display;

use crate::message::Usage;

/// Returns the error for two flags that have no meaning together.
pub fn conflict(first: impl Display, second: impl Display, reason: impl Display) -> Usage {
    Usage(format!("{first} cannot be used with {second}: {reason}"))
}

/// Returns the one flag among `alternatives` that was given, with its value, if any. The flags are
/// mutually exclusive, so giving two is an error. `question` completes that error's sentence "each
/// of them ...", as in "sets the size of the sample".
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
