//! Turns the inputs into one stream of checked records. The command and the library's `Reader` both
//! read through this folder.
//!
//! `bytes` opens an input, `detect` works out its layout, and `scan` divides it into batches of
//! records. `inputs` does that for each input in turn. The other folders define what those stages
//! look for: `syntax` has the marks, `framing` the boundaries of records and fields, `columns` the
//! weights and keys, and `formats` the file formats.

pub mod bytes;
pub mod columns;
pub mod detect;
pub mod formats;
pub mod framing;
pub mod inputs;
pub mod scan;
pub mod syntax;
