//! From a file name to plain text: opening, decompressing, decoding, and reading a second time.

mod compression;
mod decompress;
mod encoding;
mod frame_pool;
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
