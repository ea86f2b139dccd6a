//! Opens a [`Source`] as decompressed and decoded [`Text`], once for each pass.
//!
//! `Inputs` owns one [`Opener`] and calls it for each input in turn. A regular file is read as a
//! [`Region`], and other files as a [`Pipe`]. The stream is then wrapped in a decompressor or a
//! text decoder, if its first bytes show that one is needed.
//!
//! A pipe can be read only once, but a sample such as `-k 10%` has to count the records before it
//! draws. The first pass then copies the text to a [`Spool`], and later passes read the copy.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use encoding_rs::Encoding;

use super::compression::Compression;
use super::decompress::decompress;
use super::encoding::{self, Charset};
use super::pipe::Pipe;
use super::region::Region;
use super::signature;
use super::source::Source;
use super::stream::{Ending, Fill, Lookahead, Stream};
use crate::message::{Name, temporary_file_error};
use crate::sys::file_id::FileId;
use crate::sys::signals::Interrupt;
use crate::sys::threads::Threads;

/// One opened input, which is decompressed and decoded as it is read.
pub struct Text {
    pub name: Name,
    /// The path exactly as the user gave it, or `-` for standard input. This is the value of the
    /// `@file` column.
    pub path: Arc<[u8]>,
    pub bytes: Lookahead,
    pub wrapping: Wrapping,
    /// Whether the input is read as a pipe, so that a read may have to wait for a writer. This is
    /// false for an ordinary file on disk, even a compressed one.
    pub is_live: bool,
    /// The part of a regular file that holds the text. This is `None` for a pipe, and for a file
    /// that has to be decompressed or decoded.
    region: Option<Region>,
}

/// The compression and the text encoding that were removed from an input to get its text.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wrapping {
    /// The outermost compression format, if the input was compressed.
    pub compression: Option<Compression>,
    pub charset: Charset,
}

impl Text {
    /// Wraps an input that can only be read in order, before any wrapping has been removed.
    fn of_stream(source: &Source, stream: impl Stream + 'static) -> Self {
        let (name, path, bytes) = (source.name(), source.path(), Lookahead::new(stream));
        Self { name, path, bytes, wrapping: Wrapping::default(), is_live: true, region: None }
    }

    /// Wraps a part of a regular file, before any wrapping has been removed.
    fn of_region(source: &Source, region: Region) -> Self {
        Self { is_live: false, region: Some(region.clone()), ..Self::of_stream(source, region) }
    }

    /// Returns an in-memory input that holds only `bytes`, under this input's name. When a pipe is
    /// slow, detection uses this to pass the first records on for sampling while it waits for more
    /// of the input.
    pub fn excerpt(&self, bytes: Vec<u8>) -> Self {
        let bytes = Lookahead::new(io::Cursor::new(bytes));
        Self { name: self.name.clone(), path: Arc::clone(&self.path), bytes, region: None, ..*self }
    }

    /// Returns the part of the file that has not been consumed yet, which several threads can read
    /// at once. Returns `None` if the text can only be read in order.
    pub fn region(&self) -> Option<Region> {
        let region = self.region.clone()?;
        let start = region.start() + self.bytes.consumed();
        Some(region.starting_at(start))
    }
}

/// What a later pass needs in order to read exactly the bytes that the first pass read, even if the
/// file has grown since.
pub enum Replay {
    /// The byte range `start..end` of a regular file. The file is opened again by name for each
    /// pass, because there may be too many inputs to keep them all open.
    File { identity: FileId, start: u64, end: u64 },
    /// A temporary copy of the text of an input that cannot be opened twice, such as a pipe.
    Spool(Arc<Spool>, Wrapping),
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
        self.decode(self.open_raw(source)?)
    }

    /// Opens a regular file so that its start can be inspected before the main reading begins. This
    /// adds nothing to the progress bar. It also does not move the file offset, so a file that is
    /// redirected to standard input can still be read in full afterwards.
    pub fn preview(&self, source: &Source) -> io::Result<Text> {
        let mut file = source.file()?;
        let extent = file.stream_position()?..file.metadata()?.len();
        self.decode(Text::of_region(source, Region::new(file, extent, Arc::default())))
    }

    /// Opens `source` for the first of several passes. Give the returned [`Replay`] to
    /// [`Self::reopen`] for each later pass.
    ///
    /// An input that cannot be opened twice, such as a pipe, is copied to a temporary file as it is
    /// read.
    pub fn open_for_replay(&self, source: &Source) -> io::Result<(Text, Replay)> {
        let raw = self.open_raw(source)?;
        if let Some(region) = raw.region {
            let (start, end) = (region.start(), region.start() + region.size());
            let replay = Replay::File { identity: region.file_id()?, start, end };
            return Ok((self.decode(Text::of_region(source, region.up_to(end)))?, replay));
        }
        let text = self.decode(raw)?;
        let file = tempfile::tempfile().map_err(temporary_file_error)?;
        let spool = Arc::new(Spool { file, ending: OnceLock::new() });
        let tee = Tee { original: text.bytes, copy: Arc::clone(&spool) };
        Ok((Text { bytes: Lookahead::new(tee), ..text }, Replay::Spool(spool, text.wrapping)))
    }

    /// Opens `source` for a later pass, which reads the same bytes as the first pass did.
    pub fn reopen(&self, source: &Source, replay: &Replay) -> io::Result<Text> {
        let raw = Text::of_region(source, self.region(source, replay)?);
        match *replay {
            Replay::File { .. } => self.decode(raw),
            Replay::Spool(_, wrapping) => Ok(Text { wrapping, ..raw }),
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
    fn open_raw(&self, source: &Source) -> io::Result<Text> {
        let mut file = match source {
            Source::Stdin | Source::Path(_) => source.file()?,
            Source::Relayed(relay) => return Ok(Text::of_stream(source, relay.clone())),
            #[cfg(any(test, fuzzing))]
            Source::Scripted(script) => return Ok(Text::of_stream(source, script.clone())),
        };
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
            return Ok(Text::of_region(source, Region::new(file, start..metadata.len(), progress)));
        }
        let interrupt = self.interrupt.clone().filter(|_| !metadata.is_file());
        Ok(Text::of_stream(source, Pipe::new(file, progress, interrupt)))
    }

    /// Detects the compression and the text encoding of `raw`, and wraps it in the decompressors
    /// and the decoder that turn it into plain text.
    fn decode(&self, raw: Text) -> io::Result<Text> {
        let (mut bytes, mut region) = (raw.bytes, raw.region);
        let mut compression = None;
        // Remove up to four layers of compression, since a file is easily compressed twice by
        // accident. Each round also rejects a binary format found inside, such as BAM inside gzip.
        for _ in 0..4 {
            let Some(format) = signature::detect_compression(&mut bytes)? else { break };
            let decompressed = decompress(format, bytes, self.interrupt.clone(), self.threads)?;
            (bytes, region) = (Lookahead::new(decompressed), None);
            compression.get_or_insert(format);
        }
        let charset = encoding::detect(&mut bytes, self.encoding, self.terminator)?;
        if let Charset::Decoded(encoding) = charset {
            (bytes, region) = (Lookahead::new(encoding::Decoder::new(encoding, bytes)), None);
        }
        Ok(Text { bytes, wrapping: Wrapping { compression, charset }, region, ..raw })
    }
}

/// A temporary file that holds an input's text, already decompressed and decoded.
pub struct Spool {
    file: File,
    /// How the original input ended. This is set when the first pass reaches the end.
    ending: OnceLock<Ending>,
}

impl Spool {
    /// Returns a region that holds the copied text, and that reports the same [`Ending`] as the
    /// original input did.
    fn replay(&self) -> io::Result<Region> {
        let extent = 0..self.file.metadata()?.len();
        let ending = self.ending.get().copied().unwrap_or(Ending::Complete);
        Ok(Region::new(self.file.try_clone()?, extent, Arc::default()).ending_in(ending))
    }
}

/// A stream that reads from `original` and writes the same bytes to `copy`, as the `tee` command
/// does.
struct Tee {
    original: Lookahead,
    copy: Arc<Spool>,
}

impl Stream for Tee {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let fill = self.original.fill(buffer)?;
        match fill {
            Fill::Bytes(length) => {
                (&self.copy.file).write_all(&buffer[..length]).map_err(temporary_file_error)?;
            }
            Fill::Over(ending) => _ = self.copy.ending.set(ending),
        }
        Ok(fill)
    }
}
