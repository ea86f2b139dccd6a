//! Decompresses gzip and zstd input on background threads.
//!
//! The `Opener` calls [`decompress`], which starts one thread to read the compressed bytes. That
//! thread decompresses an ordinary stream itself. If the input consists of independent frames (see
//! [`Frames`]), it passes them to a [`Pool`] to be decompressed in parallel. Either
//! way, the text reaches the reader in its original order through one bounded channel.

use std::io::{self, BufRead, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;

use super::compression::{
    Compression, DecompressedFrames, Frames, MAX_BGZF_TEXT, bgzf_block_length,
};
use super::stream::{Ending, Fill, Lookahead, PATIENCE, Stream};
use super::unreadable::Unreadable;
use crate::sys::memory;
use crate::sys::signals::Interrupt;
use crate::sys::threads::{Pool, Threads};

/// The reason given in the error when the compressed data is followed by something else.
const STRAY_BYTES: &str = "stray bytes after the end";
/// The size of the buffers for compressed bytes and for decompressed text.
const BUFFER_SIZE: usize = 256 << 10;
/// The largest decompressed size, in bytes, of a zstd frame that is passed to the thread pool.
/// Larger frames are decompressed as a stream on one thread.
const MAX_PARALLEL_ZSTD_TEXT: u64 = 4 << 20;

/// What the background thread sends to the reader. Events are sent in the order of the input.
enum DecompressionEvent {
    /// Text that the background thread has decompressed itself.
    Text(Vec<u8>),
    /// The channel on which a pool thread will send the next text, once it is decompressed.
    Pending(Receiver<DecompressedFrames>),
    /// The end of the input, or the error that stopped decompression. No event follows this one.
    End(io::Result<Ending>),
}

/// Starts decompressing in the background, and returns the stream of decompressed text.
///
/// The threads are never joined, because one of them may be waiting on a pipe when the run fails.
/// Once the returned stream is dropped, they stop the next time that they try to send it text.
pub fn decompress(
    format: Compression,
    compressed: Lookahead,
    interrupt: Option<Arc<Interrupt>>,
    threads: Threads,
) -> io::Result<impl Stream> {
    // By default the pool has one thread for each core, up to eight.
    let max_workers = threads.count(8);
    let (channel, events) = sync_channel(2 + max_workers);
    let started = thread::Builder::new().spawn(move || {
        let mut compressed = CompressedReader {
            bytes: compressed.with_min_read_size(BUFFER_SIZE),
            read_failed: false,
        };
        let mut sender = TextSender { channel, pool: Pool::new(max_workers) };
        let result = match format {
            Compression::Gzip => decompress_gzip(&mut compressed, &mut sender),
            Compression::Zstd => decompress_zstd(&mut compressed, &mut sender, max_workers),
        };
        let _ = sender.send(DecompressionEvent::End(match result {
            Ok(()) => Ok(compressed.bytes.ending().unwrap_or(Ending::Complete)),
            Err(error) if compressed.read_failed => Err(error),
            Err(error) => Err(classify_error(format, error)),
        }));
    });
    started.map_err(|error| {
        let message = format!(
            "cannot start a thread to decompress it ({error}); \
             raise the limit on memory or on processes"
        );
        io::Error::new(error.kind(), message)
    })?;
    Ok(DecompressedStream { format, events, text: Cursor::default(), failure: None, interrupt })
}

/// Decompresses every member of a gzip file. A member is a complete gzip stream, and a file may
/// hold several in a row. Members written by bgzip go to the thread pool.
fn decompress_gzip(compressed: &mut CompressedReader, sender: &mut TextSender) -> io::Result<()> {
    // bgzip ends every file with an empty block. This flag is true while the last block seen was a
    // bgzip block with text in it. If the data ends then, the file was truncated between two
    // blocks.
    let mut needs_end_block = false;
    while compressed.fill_buf()?.starts_with(b"\x1f") {
        if let Some(frames) = compressed.take_frames(Compression::Gzip, MAX_BGZF_TEXT)? {
            needs_end_block = !frames.ends_in_empty_frame();
            sender.send_frames(frames)?;
            continue;
        }
        let mut member = flate2::bufread::GzDecoder::new(&mut *compressed);
        let has_text = sender.send_all(&mut member)?;
        let extra = member.header().and_then(|header| header.extra());
        let is_bgzf = extra.and_then(bgzf_block_length).is_some();
        if needs_end_block && !is_bgzf {
            break;
        }
        needs_end_block = has_text && is_bgzf;
    }
    if needs_end_block {
        return Err(Unreadable::NoEndBlock.into());
    }
    // Zero bytes after the last member are allowed, as they are by gzip itself. Tape archives are
    // padded with zeros to a whole number of blocks.
    let stray = compressed.bytes().find(|byte| !matches!(byte, Ok(0))).transpose()?;
    stray.map_or(Ok(()), |_| Err(io::Error::other(STRAY_BYTES)))
}

/// Decompresses a zstd file. Frames go to the thread pool for as long as each one is small and
/// states its decompressed size in its header. From the first frame that is large or has no stated
/// size, this thread decompresses the rest of the file as one stream.
fn decompress_zstd(
    compressed: &mut CompressedReader,
    sender: &mut TextSender,
    workers: usize,
) -> io::Result<()> {
    if workers > 1 {
        // Up to about a dozen frames are in memory at once, so each may take only a small fraction
        // of the available memory.
        let max_text = MAX_PARALLEL_ZSTD_TEXT.min(memory::available() / 256) as usize;
        while let Some(frames) = compressed.take_frames(Compression::Zstd, max_text)? {
            sender.send_frames(frames)?;
        }
    }
    if compressed.fill_buf()?.is_empty() {
        return Ok(());
    }
    let mut decoder = zstd::Decoder::with_buffer(compressed)?;
    // Allow the largest window (the history that the decoder keeps), which `zstd --long` can ask
    // for.
    decoder.window_log_max(if usize::BITS == 64 { 31 } else { 30 })?;
    sender.send_all(&mut decoder).map(drop)
}

/// Converts a decompressor's error into an [`Unreadable`], whose message says what the user can do.
fn classify_error(format: Compression, error: io::Error) -> io::Error {
    // The zstd crate gives no error codes, so its errors are recognised by their wording.
    let zstd_says = |words| format == Compression::Zstd && error.to_string().contains(words);
    let corrupt = |reason| Unreadable::Corrupt(format, io::Error::other(reason)).into();
    match error.kind() {
        _ if Unreadable::within(&error).is_some() => error,
        _ if zstd_says("memory") => Unreadable::LargeWindow(error).into(),
        _ if zstd_says("Dictionary mismatch") => Unreadable::NeedsDictionary.into(),
        _ if zstd_says("Unknown frame descriptor") => corrupt(STRAY_BYTES),
        _ if zstd_says("buffer is too small") => {
            corrupt("a frame holds more data than its header states")
        }
        ErrorKind::UnexpectedEof => Unreadable::CutShort(format).into(),
        _ => Unreadable::Corrupt(format, error).into(),
    }
}

/// The background thread's end of the channel to the reader. Sending blocks while the channel is
/// full, which limits how much decompressed text is held in memory.
struct TextSender {
    channel: SyncSender<DecompressionEvent>,
    pool: Pool,
}

impl TextSender {
    fn send(&self, event: DecompressionEvent) -> io::Result<()> {
        self.channel.send(event).map_err(|_| ErrorKind::BrokenPipe.into())
    }

    /// Submits `frames` to the thread pool, and sends the reader the channel on which their text
    /// will arrive. The reader waits on that channel in turn, which keeps the text in order.
    fn send_frames(&mut self, frames: Frames) -> io::Result<()> {
        let reply = self.pool.submit(move || frames.decompress());
        self.send(DecompressionEvent::Pending(reply))
    }

    /// Reads `decoder` to its end and sends all of its text. Returns whether there was any text.
    fn send_all(&mut self, decoder: &mut impl Read) -> io::Result<bool> {
        let (mut block, mut has_text) = (vec![0; BUFFER_SIZE], false);
        while let length @ 1.. = decoder.read(&mut block)? {
            self.send(DecompressionEvent::Text(block[..length].to_vec()))?;
            has_text = true;
        }
        Ok(has_text)
    }
}

/// Presents the compressed input as a blocking [`BufRead`], which the gzip and zstd decoders need.
struct CompressedReader {
    bytes: Lookahead,
    /// Whether reading the compressed bytes failed. Such an error is passed on unchanged, instead
    /// of being reported as corrupt data.
    read_failed: bool,
}

impl CompressedReader {
    fn take_frames(&mut self, format: Compression, max_text: usize) -> io::Result<Option<Frames>> {
        Frames::take(format, max_text, &mut self.bytes).inspect_err(|_| self.read_failed = true)
    }
}

impl BufRead for CompressedReader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.bytes.peek(1).inspect_err(|_| self.read_failed = true)?;
        Ok(self.bytes.buffered())
    }

    fn consume(&mut self, length: usize) {
        self.bytes.consume(length);
    }
}

impl Read for CompressedReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

/// The reader's end of the channel, which yields the decompressed text in order.
struct DecompressedStream {
    format: Compression,
    events: Receiver<DecompressionEvent>,
    /// The most recently received text, and how much of it has been read.
    text: Cursor<Vec<u8>>,
    /// An error from a pool thread, to be returned once the good text before it has been read.
    failure: Option<io::Error>,
    interrupt: Option<Arc<Interrupt>>,
}

impl Stream for DecompressedStream {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let stopped = || io::Error::other("a decompression thread stopped unexpectedly");
        if self.text.position() == self.text.get_ref().len() as u64 {
            if let Some(failure) = self.failure.take() {
                return Err(classify_error(self.format, failure));
            }
            match self.events.recv_timeout(PATIENCE) {
                Ok(DecompressionEvent::Text(text)) => self.text = Cursor::new(text),
                Ok(DecompressionEvent::Pending(reply)) => {
                    let (text, result) = reply.recv().map_err(|_| stopped())?;
                    (self.text, self.failure) = (Cursor::new(text), result.err());
                }
                // Ctrl-C also kills the program that writes to the pipe, and the background thread
                // may see the data end before the signal is handled. Report the interruption, and
                // not truncated data.
                Ok(DecompressionEvent::End(_))
                    if self.interrupt.as_deref().is_some_and(Interrupt::requested) =>
                {
                    return Ok(Fill::Over(Ending::Interrupted));
                }
                Ok(DecompressionEvent::End(ending)) => return ending.map(Fill::Over),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(stopped()),
            }
        }
        self.text.read(buffer).map(Fill::Bytes)
    }
}
