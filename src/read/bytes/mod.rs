//! The first stage of the pipeline, which turns a file name or a pipe into plain text.
//!
//! The `stream` module gives each [`Source`] to an [`Opener`]. The opener recognises compression
//! and the text encoding from the first bytes, and stacks a [`Stream`] for each layer that has to
//! be removed. The result is a [`Text`], in which `detect` and `scan` then find the records.
//! Nothing here knows what a record is.
//!
//! Some samples need more than one pass over their input. A [`Replay`] lets a later pass read the
//! same bytes again, even from a pipe.

mod compression;
mod decompress;
mod encoding;
mod encoding_name;
mod frames;
mod lookahead;
mod opener;
mod pipe;
mod region;
mod relay;
#[cfg(any(test, fuzzing))]
mod script;
mod signature;
mod source;
mod spool;
mod stream;
mod text;
mod unreadable;

pub use encoding::Charset;
pub use encoding_name::encoding_named;
pub use lookahead::Lookahead;
pub use opener::{Opener, Replay};
pub use region::Region;
pub use relay::Relay;
#[cfg(any(test, fuzzing))]
pub use script::Script;
pub use source::Source;
pub use stream::{Ending, Fill, PATIENCE, Stream};
pub use text::{Text, Wrapping};
pub use unreadable::Unreadable;
