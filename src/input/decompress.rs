//! Decompression, on threads of its own.

use std::io::{self, BufRead, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;

use super::compression::Compression;
use super::frame_pool::Helpers;
use super::frames::{BGZF_MARK, Frames, LONGEST_BGZF_TEXT, Outcome};
use super::lookahead::Lookahead;
use super::stream::{Ending, Fill, PATIENCE, Stream};
use super::unreadable::Unreadable;
use crate::sys::memory;
use crate::sys::signals::Interrupt;
use crate::sys::threads::Threads;

const STRAY_BYTES: &str = "stray bytes after the end";
const BLOCK: usize = 256 << 10;
const LONGEST_ZSTD_TEXT: u64 = 4 << 20;

/// These come in the order of the input.
enum Message {
    Text(Vec<u8>),
    /// Frames that a helper has in hand.
    Pending(Receiver<Outcome>),
    Last(io::Result<Ending>),
}

/// The threads are never joined: one may be waiting on a pipe when the run fails, and they stop by
/// themselves once they have something to send to a reader that has gone.
pub fn decompress(
    format: Compression,
    packed: Lookahead,
    interrupt: Option<Arc<Interrupt>>,
    threads: Threads,
) -> io::Result<impl Stream> {
    let most_helpers = threads.count(8);
    let (sender, messages) = sync_channel(2 + most_helpers);
    thread::Builder::new().spawn(move || {
        let mut packed = Packed { bytes: packed.reading_at_least(BLOCK), failed: false };
        let mut sink = Sink { sender, helpers: Helpers::new(most_helpers) };
        let unpacked = match format {
            Compression::Gzip => unpack_gzip(&mut packed, &mut sink),
            Compression::Zstd => unpack_zstd(&mut packed, &mut sink, most_helpers),
        };
        let _ = sink.send(Message::Last(match unpacked {
            Ok(()) => Ok(packed.bytes.ending().unwrap_or(Ending::Complete)),
            Err(error) if packed.failed => Err(error),
            Err(error) => Err(damaged(format, error)),
        }));
    })?;
    Ok(Unpacked { format, messages, text: Cursor::default(), failure: None, interrupt })
}

fn unpack_gzip(packed: &mut Packed, sink: &mut Sink) -> io::Result<()> {
    // bgzip ends a file with an empty block, so that a cut between two blocks can be told.
    let mut lacks_end = false;
    while packed.fill_buf()?.starts_with(b"\x1f") {
        if let Some(frames) = packed.frames(Compression::Gzip, LONGEST_BGZF_TEXT)? {
            lacks_end = !frames.ends_in_empty_frame();
            sink.send_frames(frames)?;
            continue;
        }
        let mut member = flate2::bufread::GzDecoder::new(&mut *packed);
        let has_text = sink.send_all(&mut member)?;
        let extra = member.header().and_then(|header| header.extra());
        let is_bgzf = extra.is_some_and(|extra| extra.starts_with(BGZF_MARK));
        if lacks_end && !is_bgzf {
            break;
        }
        lacks_end = has_text && is_bgzf;
    }
    if lacks_end {
        return Err(Unreadable::NoEndBlock.into());
    }
    // Like gzip itself, allow the zeros that pad an archive to a whole block.
    let stray = packed.bytes().find(|byte| !matches!(byte, Ok(0))).transpose()?;
    stray.map_or(Ok(()), |_| Err(io::Error::other(STRAY_BYTES)))
}

fn unpack_zstd(packed: &mut Packed, sink: &mut Sink, helpers: usize) -> io::Result<()> {
    if helpers > 1 {
        // Up to a dozen frames are in memory at once, so from a long one on they are read as a stream.
        let longest = LONGEST_ZSTD_TEXT.min(memory::available() / 256) as usize;
        while let Some(frames) = packed.frames(Compression::Zstd, longest)? {
            sink.send_frames(frames)?;
        }
    }
    if packed.fill_buf()?.is_empty() {
        return Ok(());
    }
    let mut decoder = zstd::Decoder::with_buffer(packed)?;
    decoder.window_log_max(if usize::BITS == 64 { 31 } else { 30 })?; // `zstd --long`
    sink.send_all(&mut decoder).map(drop)
}

fn damaged(format: Compression, error: io::Error) -> io::Error {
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
struct Sink {
    sender: SyncSender<Message>,
    helpers: Helpers,
}

impl Sink {
    fn send(&self, message: Message) -> io::Result<()> {
        self.sender.send(message).map_err(|_| ErrorKind::BrokenPipe.into())
    }

    fn send_frames(&mut self, frames: Frames) -> io::Result<()> {
        let outcome = self.helpers.start(frames)?;
        self.send(Message::Pending(outcome))
    }

    /// Returns whether there was any text.
    fn send_all(&mut self, decoder: &mut impl Read) -> io::Result<bool> {
        let (mut block, mut has_text) = (vec![0; BLOCK], false);
        while let length @ 1.. = decoder.read(&mut block)? {
            self.send(Message::Text(block[..length].to_vec()))?;
            has_text = true;
        }
        Ok(has_text)
    }
}

/// The compressed bytes, as the blocking reader that decoders need.
struct Packed {
    bytes: Lookahead,
    /// Whether reading failed, as opposed to decoding.
    failed: bool,
}

impl Packed {
    fn frames(&mut self, format: Compression, longest: usize) -> io::Result<Option<Frames>> {
        Frames::take(format, longest, &mut self.bytes).inspect_err(|_| self.failed = true)
    }
}

impl BufRead for Packed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.bytes.peek(1).inspect_err(|_| self.failed = true)?;
        Ok(self.bytes.buffered())
    }

    fn consume(&mut self, length: usize) {
        self.bytes.consume(length);
    }
}

impl Read for Packed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

struct Unpacked {
    format: Compression,
    messages: Receiver<Message>,
    text: Cursor<Vec<u8>>,
    /// What comes after `text`, if a helper has failed.
    failure: Option<io::Error>,
    interrupt: Option<Arc<Interrupt>>,
}

impl Stream for Unpacked {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let stopped = || io::Error::other("decompression stopped early");
        if self.text.position() == self.text.get_ref().len() as u64 {
            if let Some(failure) = self.failure.take() {
                return Err(damaged(self.format, failure));
            }
            match self.messages.recv_timeout(PATIENCE) {
                Ok(Message::Text(text)) => self.text = Cursor::new(text),
                Ok(Message::Pending(outcome)) => {
                    let (text, result) = outcome.recv().map_err(|_| stopped())?;
                    (self.text, self.failure) = (Cursor::new(text), result.err());
                }
                // The other thread can see the writer die before the signal has been handled.
                Ok(Message::Last(_))
                    if self.interrupt.as_deref().is_some_and(Interrupt::requested) =>
                {
                    return Ok(Fill::Over(Ending::Interrupted));
                }
                Ok(Message::Last(ending)) => return ending.map(Fill::Over),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(stopped()),
            }
        }
        self.text.read(buffer).map(Fill::Bytes)
    }
}
