//! Opens an input (a [`Source`]) as decompressed and decoded [`Text`]. An input that is read more
//! than once is opened again for each pass.
//!
//! `stream::Inputs` owns one [`Opener`] and calls it for each input in turn. A regular file is read
//! as a [`Region`], and other files as a [`Pipe`]. The stream is then wrapped in a decompressor or
//! a text decoder, if its first bytes show that one is needed.

use std::io::{self, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use encoding_rs::Encoding;

use super::decompress::decompress;
use super::encoding::{self, Charset};
use super::lookahead::Lookahead;
use super::pipe::Pipe;
use super::region::Region;
use super::signature;
use super::source::Source;
use super::spool::Spool;
use super::text::{Text, Wrapping};
use crate::sys::file_id::FileId;
use crate::sys::signals::Interrupt;
use crate::sys::threads::Threads;

/// What a later pass needs in order to read exactly the bytes that the first pass read, even if the
/// file has grown since.
pub enum Replay {
    /// The byte range `start..end` of a regular file. The file is opened again by name for each
    /// pass, because there may be too many inputs to keep them all open.
    File { identity: FileId, start: u64, end: u64 },
    /// A temporary copy of the text of an input that cannot be opened twice, such as a pipe.
    Spool(Spool, Wrapping),
}

/// Opens inputs, with the settings that all the inputs of a run share.
pub struct Opener {
    /// The encoding that the user named with `--encoding`. A byte-order mark in the input can
    /// override it, as [`encoding::detect`] describes.
    pub encoding: Option<&'static Encoding>,
    /// The byte that ends a record. If that byte is NUL, as with `-z`, then NULs in the input are
    /// not taken as evidence of UTF-16.
    pub terminator: u8,
    /// The number of bytes read so far, before decompression, for the progress bar.
    pub progress: Arc<AtomicU64>,
    /// The Ctrl-C handler, if Ctrl-C should end the reading of a pipe instead of ending the
    /// process.
    pub interrupt: Option<Arc<Interrupt>>,
    /// The limit on threads for decompression.
    pub threads: Threads,
}

impl Opener {
    /// Opens `source` for a single pass.
    pub fn open(&self, source: &Source) -> io::Result<Text> {
        self.decode(source, self.open_raw(source)?)
    }

    /// Opens a regular file so that its start can be inspected before the main reading begins. This
    /// adds nothing to the progress bar. It also does not move the file offset, so a file that is
    /// redirected to standard input can still be read in full afterwards.
    pub fn preview(&self, source: &Source) -> io::Result<Text> {
        let mut file = source.file()?;
        let metadata = file.metadata()?;
        let extent = file.stream_position()?..metadata.len();
        let region = Region::new(file, extent, Arc::default());
        self.decode(source, RawInput::Region(region, FileId::of(&metadata)))
    }

    /// Opens `source` for the first of several passes. Give the returned [`Replay`] to
    /// [`Self::reopen`] for each later pass.
    ///
    /// An input that cannot be opened twice, such as a pipe, is copied to a temporary file as it is
    /// read.
    pub fn open_for_replay(&self, source: &Source) -> io::Result<(Text, Replay)> {
        match self.open_raw(source)? {
            RawInput::Region(region, identity) => {
                let (start, end) = (region.start(), region.start() + region.size());
                let text = self.decode(source, RawInput::Region(region.up_to(end), identity))?;
                Ok((text, Replay::File { identity, start, end }))
            }
            stream => {
                let text = self.decode(source, stream)?;
                let (spool, tee) = Spool::start_copying(text.bytes)?;
                Ok((
                    Text { bytes: Lookahead::new(tee), ..text },
                    Replay::Spool(spool, text.wrapping),
                ))
            }
        }
    }

    /// Opens `source` for a later pass, which reads the same bytes as the first pass did.
    pub fn reopen(&self, source: &Source, replay: &Replay) -> io::Result<Text> {
        let region = self.region(source, replay)?;
        match *replay {
            Replay::File { identity, .. } => {
                self.decode(source, RawInput::Region(region, identity))
            }
            Replay::Spool(_, wrapping) => Ok(Text {
                name: source.name(),
                path: source.path(),
                bytes: Lookahead::new(region.clone()),
                wrapping,
                is_live: false,
                region: Some(region),
            }),
        }
    }

    /// Returns the range of the original file, or of its temporary copy, that `replay` describes.
    /// Fails if the input's path no longer leads to the file that the first pass read.
    pub fn region(&self, source: &Source, replay: &Replay) -> io::Result<Region> {
        let (identity, extent) = match *replay {
            Replay::File { identity, start, end } => (identity, start..end),
            Replay::Spool(ref spool, _) => return spool.replay(),
        };
        let file = source.file()?;
        if FileId::of(&file.metadata()?) != identity {
            return Err(io::Error::other(
                "was replaced by another file between two passes over it; \
                 sample a copy of the file, or pipe it to rsample",
            ));
        }
        Ok(Region::new(file, extent.clone(), Arc::clone(&self.progress)).up_to(extent.end))
    }

    /// Returns whether Ctrl-C was pressed while an input was being read. Call this when the input
    /// has ended. From then on, Ctrl-C ends the process as usual.
    ///
    /// This check is needed because the reading thread can miss a Ctrl-C. The signal also kills the
    /// program that writes to the pipe, so the thread may see an ordinary end of input before the
    /// signal handler has run.
    pub fn was_interrupted(&self) -> bool {
        self.interrupt.as_deref().is_some_and(|interrupt| {
            interrupt.disarm();
            interrupt.requested()
        })
    }

    /// Opens `source` without looking at its contents.
    fn open_raw(&self, source: &Source) -> io::Result<RawInput> {
        #[cfg(any(test, fuzzing))]
        if let Source::Scripted(script) = source {
            return Ok(RawInput::Stream(Lookahead::new(script.clone())));
        }
        if let Source::Relayed(relay) = source {
            return Ok(RawInput::Stream(Lookahead::new(relay.clone())));
        }
        let mut file = source.file()?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::Error::other(
                "is a directory; to sample the lines of its files, give their names; \
                 to sample the names, use `find DIR -type f | rsample`",
            ));
        }
        let progress = Arc::clone(&self.progress);
        // Files in /proc report a length of zero although they have contents. So a file that looks
        // empty is read in order to its end, like a pipe.
        if metadata.is_file()
            && metadata.len() > 0
            && let Ok(start) = file.stream_position()
            // Move the offset to the end, as reading the file with `cat` would. Another process may
            // share the descriptor, and should not get the same bytes again.
            && file.seek(SeekFrom::End(0)).is_ok()
        {
            let region = Region::new(file, start..metadata.len(), progress);
            return Ok(RawInput::Region(region, FileId::of(&metadata)));
        }
        let interrupt = self.interrupt.clone().filter(|_| !metadata.is_file());
        Ok(RawInput::Stream(Lookahead::new(Pipe::new(file, progress, interrupt))))
    }

    /// Detects the compression and the text encoding of `raw`, and wraps it in the decompressors
    /// and the decoder that turn it into plain text.
    fn decode(&self, source: &Source, raw: RawInput) -> io::Result<Text> {
        let (mut bytes, mut region) = match raw {
            RawInput::Region(region, _) => (Lookahead::new(region.clone()), Some(region)),
            RawInput::Stream(bytes) => (bytes, None),
        };
        let is_live = region.is_none();
        let mut compression = None;
        // Remove up to four layers of compression, since a file is easily compressed twice by
        // accident. Each round also rejects a binary format found inside, such as BAM inside gzip.
        for _ in 0..4 {
            let Some(format) = signature::detect_compression(&mut bytes)? else { break };
            (bytes, region) = (
                Lookahead::new(decompress(format, bytes, self.interrupt.clone(), self.threads)?),
                None,
            );
            compression.get_or_insert(format);
        }
        let charset = encoding::detect(&mut bytes, self.encoding, self.terminator)?;
        if let Charset::Decoded(encoding) = charset {
            (bytes, region) = (Lookahead::new(encoding::Decoder::new(encoding, bytes)), None);
        }
        Ok(Text {
            name: source.name(),
            path: source.path(),
            bytes,
            wrapping: Wrapping { compression, charset },
            is_live,
            region,
        })
    }
}

/// An input that has been opened, but not yet decompressed or decoded.
enum RawInput {
    /// A regular file, which can be read at any offset.
    Region(Region, FileId),
    /// An input that can only be read in order, such as a pipe.
    Stream(Lookahead),
}
