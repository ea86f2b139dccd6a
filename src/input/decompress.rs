//! Decompression, on threads of its own.

use std::io::{self, BufRead, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;

use super::compression::Compression;
use super::frame_pool::FramePool;
use super::frames::{BGZF_MARK, DecompressedFrames, Frames, MAX_BGZF_TEXT};
use super::lookahead::Lookahead;
use super::stream::{Ending, Fill, PATIENCE, Stream};
use super::unreadable::Unreadable;
use crate::sys::memory;
use crate::sys::signals::Interrupt;
use crate::sys::threads::Threads;

const STRAY_BYTES: &str = "stray bytes after the end";
const BUFFER_SIZE: usize = 256 << 10;
const MAX_PARALLEL_ZSTD_TEXT: u64 = 4 << 20;

/// These come in the order of the input.
enum DecompressionEvent {
    Text(Vec<u8>),
    /// Frames that a helper has in hand.
    Pending(Receiver<DecompressedFrames>),
    End(io::Result<Ending>),
}

/// The threads are never joined: one may be waiting on a pipe when the run fails, and they stop by
/// themselves once they have something to send to a reader that has gone.
pub fn decompress(
    format: Compression,
    compressed: Lookahead,
    interrupt: Option<Arc<Interrupt>>,
    threads: Threads,
) -> io::Result<impl Stream> {
    let max_workers = threads.count(8);
    let (channel, events) = sync_channel(2 + max_workers);
    thread::Builder::new().spawn(move || {
        let mut compressed = CompressedReader {
            bytes: compressed.with_min_read_size(BUFFER_SIZE),
            read_failed: false,
        };
        let mut sender = TextSender { channel, pool: FramePool::new(max_workers) };
        let result = match format {
            Compression::Gzip => decompress_gzip(&mut compressed, &mut sender),
            Compression::Zstd => decompress_zstd(&mut compressed, &mut sender, max_workers),
        };
        let _ = sender.send(DecompressionEvent::End(match result {
            Ok(()) => Ok(compressed.bytes.ending().unwrap_or(Ending::Complete)),
            Err(error) if compressed.read_failed => Err(error),
            Err(error) => Err(classify_error(format, error)),
        }));
    })?;
    Ok(DecompressedStream { format, events, text: Cursor::default(), failure: None, interrupt })
}

fn decompress_gzip(compressed: &mut CompressedReader, sender: &mut TextSender) -> io::Result<()> {
    // bgzip ends a file with an empty block, so that a cut between two blocks can be told.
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
        let is_bgzf = extra.is_some_and(|extra| extra.starts_with(BGZF_MARK));
        if needs_end_block && !is_bgzf {
            break;
        }
        needs_end_block = has_text && is_bgzf;
    }
    if needs_end_block {
        return Err(Unreadable::NoEndBlock.into());
    }
    // Like gzip itself, allow the zeros that pad an archive to a whole block.
    let stray = compressed.bytes().find(|byte| !matches!(byte, Ok(0))).transpose()?;
    stray.map_or(Ok(()), |_| Err(io::Error::other(STRAY_BYTES)))
}

fn decompress_zstd(
    compressed: &mut CompressedReader,
    sender: &mut TextSender,
    workers: usize,
) -> io::Result<()> {
    if workers > 1 {
        // Up to a dozen frames are in memory at once, so from a long one on they are read as a stream.
        let max_text = MAX_PARALLEL_ZSTD_TEXT.min(memory::available() / 256) as usize;
        while let Some(frames) = compressed.take_frames(Compression::Zstd, max_text)? {
            sender.send_frames(frames)?;
        }
    }
    if compressed.fill_buf()?.is_empty() {
        return Ok(());
    }
    let mut decoder = zstd::Decoder::with_buffer(compressed)?;
    decoder.window_log_max(if usize::BITS == 64 { 31 } else { 30 })?; // `zstd --long`
    sender.send_all(&mut decoder).map(drop)
}

fn classify_error(format: Compression, error: io::Error) -> io::Error {
    // zstd's errors come only as text.
    let zstd_says = |words| format == Compression::Zstd && error.to_string().contains(words);
    let corrupt = |reason| Unreadable::Corrupt(format, io::Error::other(reason)).into();
    match error.kind() {
        _ if Unreadable::within(&error).is_some() => error,
        _ if zstd_says("memory") => Unreadable::LargeWindow(error).into(),
        _ if zstd_says("Unknown frame descriptor") => corrupt(STRAY_BYTES),
        _ if zstd_says("buffer is too small") => corrupt("a frame is longer than it states"),
        ErrorKind::UnexpectedEof => Unreadable::CutShort(format).into(),
        _ => Unreadable::Corrupt(format, error).into(),
    }
}

/// Where the text goes. It blocks while the reader is behind, which bounds the memory.
struct TextSender {
    channel: SyncSender<DecompressionEvent>,
    pool: FramePool,
}

impl TextSender {
    fn send(&self, event: DecompressionEvent) -> io::Result<()> {
        self.channel.send(event).map_err(|_| ErrorKind::BrokenPipe.into())
    }

    fn send_frames(&mut self, frames: Frames) -> io::Result<()> {
        let reply = self.pool.submit(frames)?;
        self.send(DecompressionEvent::Pending(reply))
    }

    /// Returns whether there was any text.
    fn send_all(&mut self, decoder: &mut impl Read) -> io::Result<bool> {
        let (mut block, mut has_text) = (vec![0; BUFFER_SIZE], false);
        while let length @ 1.. = decoder.read(&mut block)? {
            self.send(DecompressionEvent::Text(block[..length].to_vec()))?;
            has_text = true;
        }
        Ok(has_text)
    }
}

/// The compressed bytes, as the blocking reader that decoders need.
struct CompressedReader {
    bytes: Lookahead,
    /// Whether reading read_failed, as opposed to decoding.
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

struct DecompressedStream {
    format: Compression,
    events: Receiver<DecompressionEvent>,
    text: Cursor<Vec<u8>>,
    /// What comes after `text`, if a helper has read_failed.
    failure: Option<io::Error>,
    interrupt: Option<Arc<Interrupt>>,
}

impl Stream for DecompressedStream {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let stopped = || io::Error::other("decompression stopped early");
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
                // The other thread can see the writer die before the signal has been handled.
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
