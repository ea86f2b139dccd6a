//! The first stage of the pipeline, which turns a file name or a pipe into plain text.
//!
//! `inputs` gives each [`Source`] to an [`Opener`]. The opener recognises compression and the text
//! encoding from the first bytes, and stacks a [`Stream`] for each layer that has to be removed.
//! The result is a [`Text`], in which `detect` and `scan` then find the records. Nothing here knows
//! what a record is.
//!
//! Some samples need more than one pass over their input. A [`Replay`] lets a later pass read the
//! same bytes again, even from a pipe.

mod compression;
mod decompress;
mod encoding;
mod opener;
mod pipe;
mod region;
mod relay;
#[cfg(any(test, fuzzing))]
mod script;
mod signature;
mod source;
mod stream;
mod unreadable;

pub use encoding::{Charset, encoding_named};
pub use opener::{Opener, Replay, Text, Wrapping};
pub use region::Region;
pub use relay::Relay;
#[cfg(any(test, fuzzing))]
pub use script::Script;
pub use source::Source;
pub use stream::{Ending, Fill, Lookahead, PATIENCE, Stream};
pub use unreadable::Unreadable;
