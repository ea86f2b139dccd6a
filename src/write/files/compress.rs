//! Compresses an output whose file name ends in `.gz`, `.bgz` or `.zst`.
//!
//! An `Output` picks an [`OutputCompression`] from the name, and gets the matching compressor from
//! the run's [`Compressors`]. Compression runs on several threads, which the outputs share. The
//! compressed bytes are the same for any number of threads.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::mem;
use std::path::Path;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use flate2::{Compress, Compression, Crc, FlushCompress};

use super::sink::OutputSink;
use crate::read::formats::Format;
use crate::sys::threads::{Pool, Threads};

/// A compression format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputCompression {
    /// Gzip written as a single member (one header and one trailer), because some programs read
    /// only the first member of a file.
    Gzip,
    /// BGZF, which is gzip written as many small members. The genomics tools tabix and samtools
    /// need this form in order to index a file.
    Bgzf,
    Zstd,
}

impl OutputCompression {
    /// Returns the compression that the extension of `path` asks for, if any.
    pub fn of(path: &Path) -> Option<Self> {
        let name = path.to_string_lossy().to_ascii_lowercase();
        let syntax = Format::of_file(&name).and_then(Format::syntax);
        match name.rsplit_once('.')?.1 {
            "gz" if syntax.is_some_and(|syntax| syntax.is_indexed) => Some(Self::Bgzf),
            "gz" => Some(Self::Gzip),
            "bgz" => Some(Self::Bgzf),
            "zst" => Some(Self::Zstd),
            _ => None,
        }
    }
}

/// The most zstd outputs that get threads of their own from the zstd library. That is the only way
/// to put several threads to work on one zstd frame, but it takes about 25 MiB for each output and
/// 16 MiB for each of its threads. More outputs keep the shared threads busy with one block each.
const MOST_ZSTD_WITH_OWN_THREADS: usize = 3;

/// Makes the compressors of a run's outputs. Clones share the same threads.
#[derive(Clone)]
pub struct Compressors {
    threads: Threads,
    shared: Arc<Mutex<Shared>>,
}

#[derive(Default)]
struct Shared {
    /// This is `None` until a block has to be compressed.
    pool: Option<Pool>,
    open_zstd: usize,
    /// The highest value that `open_zstd` has had.
    most_open_zstd: usize,
}

impl Compressors {
    pub fn new(threads: Threads) -> Self {
        Self { threads, shared: Arc::default() }
    }

    /// Returns a writer that compresses its input and writes the result to `sink`.
    pub(super) fn wrap(
        &self,
        format: OutputCompression,
        sink: impl OutputSink + 'static,
    ) -> io::Result<Box<dyn OutputSink>> {
        Ok(match format {
            OutputCompression::Zstd => Box::new(ZstdWriter::new(sink, self.clone())),
            _ => Box::new(GzipWriter::new(sink, format, self.clone())?),
        })
    }

    /// By default, there is one thread for each core, up to eight.
    fn thread_count(&self) -> usize {
        self.threads.count(8)
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> Running<T> {
        let new_pool = || Pool::new(self.thread_count());
        Running(self.shared().pool.get_or_insert_with(new_pool).submit(work))
    }
}

/// Work that has been handed to the shared threads.
struct Running<T>(Receiver<io::Result<T>>);

impl<T> Running<T> {
    fn wait(self) -> io::Result<T> {
        self.0.recv().map_err(|_| io::Error::other("a compression thread stopped unexpectedly"))?
    }
}

/// An encoder that collects its compressed bytes in memory, so that any thread can run it.
type ZstdEncoder = zstd::Encoder<'static, Vec<u8>>;

/// Writes zstd as a single frame, because some programs read only the first frame of a file.
struct ZstdWriter<W> {
    sink: W,
    compressors: Compressors,
    /// The text that has been collected for the next block, at most [`BLOCK_SIZE`] bytes.
    text: Vec<u8>,
    state: ZstdState,
}

enum ZstdState {
    /// The encoder is made when it is first needed, since only then are all the outputs open.
    Unstarted,
    OwnThreads(ZstdEncoder),
    /// A shared thread has the encoder, and gives it back when it has compressed a block.
    Lent(Running<ZstdEncoder>),
}

impl<W: Write> ZstdWriter<W> {
    fn new(sink: W, compressors: Compressors) -> Self {
        let mut shared = compressors.shared();
        shared.open_zstd += 1;
        shared.most_open_zstd = shared.most_open_zstd.max(shared.open_zstd);
        drop(shared);
        Self { sink, compressors, text: Vec::new(), state: ZstdState::Unstarted }
    }

    /// Returns the encoder once it is free, and writes the bytes that it has compressed so far.
    fn take_encoder(&mut self) -> io::Result<ZstdEncoder> {
        let mut encoder = match mem::replace(&mut self.state, ZstdState::Unstarted) {
            ZstdState::OwnThreads(encoder) => encoder,
            ZstdState::Lent(running) => running.wait()?,
            ZstdState::Unstarted => {
                let mut encoder = zstd::Encoder::new(Vec::new(), zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                if self.gets_own_threads() {
                    encoder.multithread(self.compressors.thread_count() as u32)?;
                }
                encoder
            }
        };
        self.sink.write_all(encoder.get_ref())?;
        encoder.get_mut().clear();
        Ok(encoder)
    }

    fn gets_own_threads(&self) -> bool {
        self.compressors.shared().most_open_zstd <= MOST_ZSTD_WITH_OWN_THREADS
    }

    fn start_block(&mut self) -> io::Result<()> {
        let mut encoder = self.take_encoder()?;
        let text = mem::replace(&mut self.text, Vec::with_capacity(BLOCK_SIZE));
        let work = move || encoder.write_all(&text).map(|()| encoder);
        self.state = match self.gets_own_threads() {
            true => ZstdState::OwnThreads(work()?),
            false => ZstdState::Lent(self.compressors.start(work)),
        };
        Ok(())
    }
}

impl<W> Drop for ZstdWriter<W> {
    fn drop(&mut self) {
        self.compressors.shared().open_zstd -= 1;
    }
}

impl<W: Write> Write for ZstdWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.text.len() == BLOCK_SIZE {
            self.start_block()?;
        }
        // An encoder with threads has a buffer of its own, so the text need not be copied twice.
        if let ZstdState::OwnThreads(encoder) = &mut self.state {
            self.sink.write_all(encoder.get_ref())?;
            encoder.get_mut().clear();
            return encoder.write(bytes);
        }
        Ok(fill_block(&mut self.text, bytes).len())
    }

    /// Does nothing. Flushing would end a compressed block early, so the compressed bytes would
    /// depend on the timing of the input.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Write + Send> OutputSink for ZstdWriter<W> {
    fn finish(&mut self) -> io::Result<()> {
        let mut encoder = self.take_encoder()?;
        encoder.write_all(&self.text)?;
        self.sink.write_all(&encoder.finish()?)
    }
}

/// Appends to `text` as much of `bytes` as a block has room for, and returns that part.
fn fill_block<'a>(text: &mut Vec<u8>, bytes: &'a [u8]) -> &'a [u8] {
    let taken = &bytes[..bytes.len().min(BLOCK_SIZE - text.len())];
    text.extend_from_slice(taken);
    taken
}

/// The most uncompressed bytes that go into one member (independent block) of a BGZF file. This is
/// a little under 64 KiB, so that the member stays within the format's limit of 64 KiB even if the
/// text does not compress.
const MAX_MEMBER_TEXT: usize = 0xff00;
/// The number of bytes of text that one thread compresses at a time.
const BLOCK_SIZE: usize = 16 * MAX_MEMBER_TEXT;

/// Writes gzip or BGZF. The text is cut into blocks of a fixed size, the shared threads compress
/// the blocks, and the results are written in order.
struct GzipWriter<W> {
    sink: W,
    format: OutputCompression,
    compressors: Compressors,
    /// The most blocks that may be compressed at the same time.
    threads: usize,
    /// The text that has been collected for the next block, at most [`BLOCK_SIZE`] bytes.
    text: Vec<u8>,
    /// The blocks that have not been written yet, oldest first.
    running: VecDeque<Running<Vec<u8>>>,
    /// The checksum and length of all the text so far, for the gzip trailer. BGZF does not use it,
    /// because each of its members has a trailer of its own.
    crc: Crc,
}

impl<W: Write> GzipWriter<W> {
    fn new(mut sink: W, format: OutputCompression, compressors: Compressors) -> io::Result<Self> {
        if format == OutputCompression::Gzip {
            // Write a minimal gzip header, with no file name and no timestamp.
            sink.write_all(b"\x1f\x8b\x08\0\0\0\0\0\0\xff")?;
        }
        let (text, running, crc) = Default::default();
        Ok(Self {
            sink,
            format,
            threads: compressors.thread_count(),
            compressors,
            text,
            running,
            crc,
        })
    }

    /// Starts to compress the collected text. If every thread has one of this output's blocks,
    /// first waits for the oldest block and writes it.
    fn start_block(&mut self) -> io::Result<()> {
        self.write_blocks_until(self.threads - 1)?;
        let text = mem::replace(&mut self.text, Vec::with_capacity(BLOCK_SIZE));
        let format = self.format;
        let work = move || match format {
            OutputCompression::Bgzf => {
                let members = text.chunks(MAX_MEMBER_TEXT).map(bgzf_member);
                Ok(members.collect::<io::Result<Vec<_>>>()?.concat())
            }
            _ => deflate(&text, FlushCompress::Sync),
        };
        self.running.push_back(self.compressors.start(work));
        Ok(())
    }

    /// Waits for the oldest blocks and writes them, until at most `max_running` are left.
    fn write_blocks_until(&mut self, max_running: usize) -> io::Result<()> {
        while self.running.len() > max_running
            && let Some(block) = self.running.pop_front()
        {
            self.sink.write_all(&block.wait()?)?;
        }
        Ok(())
    }
}

impl<W: Write> Write for GzipWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.text.len() == BLOCK_SIZE {
            self.start_block()?;
        }
        let taken = fill_block(&mut self.text, bytes);
        if self.format == OutputCompression::Gzip {
            self.crc.update(taken);
        }
        Ok(taken.len())
    }

    /// Does nothing. Flushing would end a compressed block early, so the compressed bytes would
    /// depend on the timing of the input.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Write + Send> OutputSink for GzipWriter<W> {
    fn finish(&mut self) -> io::Result<()> {
        self.start_block()?;
        self.write_blocks_until(0)?;
        self.sink.write_all(&match self.format {
            // BGZF marks the end of a file with an empty member.
            OutputCompression::Bgzf => bgzf_member(b"")?,
            _ => [deflate(b"", FlushCompress::Finish)?, trailer(&self.crc)].concat(),
        })
    }
}

/// Compresses `text` to raw deflate data, with no header or trailer. With `FlushCompress::Sync`,
/// the result ends on a byte boundary and leaves the stream open, so the next block's data can be
/// appended. `FlushCompress::Finish` ends the stream.
fn deflate(text: &[u8], flush: FlushCompress) -> io::Result<Vec<u8>> {
    // Leave room for text that does not compress, to which deflate adds a few bytes for each block.
    let mut compressed = Vec::with_capacity(text.len() + text.len() / 64 + 64);
    let mut compressor = Compress::new(Compression::default(), false);
    compressor.compress_vec(text, &mut compressed, flush)?;
    if compressed.len() == compressed.capacity() {
        return Err(io::Error::other("the compressed data did not fit in its buffer"));
    }
    // The result may wait for a long time to be written, if the output is one of many.
    compressed.shrink_to_fit();
    Ok(compressed)
}

/// Compresses `text` into one complete BGZF member, which is a small gzip stream with its own
/// header and trailer.
fn bgzf_member(text: &[u8]) -> io::Result<Vec<u8>> {
    /// The fixed part of a BGZF header. Two more bytes follow it, which hold the length of the
    /// whole member minus one.
    const HEADER: &[u8] = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0";
    let mut crc = Crc::new();
    crc.update(text);
    let body = [deflate(text, FlushCompress::Finish)?, trailer(&crc)].concat();
    let last_offset = u16::try_from(HEADER.len() + 2 + body.len() - 1).map_err(io::Error::other)?;
    Ok([HEADER, &last_offset.to_le_bytes(), &body].concat())
}

/// Returns the eight bytes that end a gzip member: the CRC-32 and the length of its text.
fn trailer(crc: &Crc) -> Vec<u8> {
    [crc.sum().to_le_bytes(), crc.amount().to_le_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::testing::{Capture, numbered_lines};

    /// Compresses `text` to the first of `outputs` open outputs.
    fn compressed(
        format: OutputCompression,
        text: &[u8],
        threads: usize,
        outputs: usize,
    ) -> Vec<u8> {
        let (capture, compressors) =
            (Capture::default(), Compressors::new(Threads::Exactly(threads)));
        let open = |_| compressors.wrap(format, Capture::default()).unwrap();
        let mut sink = compressors.wrap(format, capture.clone()).unwrap();
        let _others: Vec<_> = (1..outputs).map(open).collect();
        text.chunks(100_000 * threads).for_each(|piece| sink.write_all(piece).unwrap());
        sink.finish().unwrap();
        capture.bytes()
    }

    #[test]
    fn any_text_round_trips_and_the_thread_count_changes_no_byte() {
        let mut noise = vec![0; 2 * BLOCK_SIZE];
        rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut noise);
        for text in [Vec::new(), numbered_lines(400_000).into_bytes(), noise] {
            for (format, outputs) in [
                (OutputCompression::Gzip, 1),
                (OutputCompression::Bgzf, 1),
                (OutputCompression::Zstd, 1),
                (OutputCompression::Zstd, MOST_ZSTD_WITH_OWN_THREADS + 1),
            ] {
                let bytes = compressed(format, &text, 1, outputs);
                let mut reader: Box<dyn Read> = match format {
                    OutputCompression::Gzip => Box::new(flate2::read::GzDecoder::new(&bytes[..])),
                    OutputCompression::Bgzf => {
                        Box::new(flate2::read::MultiGzDecoder::new(&bytes[..]))
                    }
                    OutputCompression::Zstd => {
                        Box::new(zstd::Decoder::new(&bytes[..]).unwrap().single_frame())
                    }
                };
                let mut decompressed = Vec::new();
                reader.read_to_end(&mut decompressed).unwrap();
                assert!(
                    decompressed == text && bytes == compressed(format, &text, 3, outputs),
                    "{format:?}"
                );
            }
        }
    }

    #[test]
    fn bgzf_ends_in_the_standard_end_of_file_block() {
        let end = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
        assert!(compressed(OutputCompression::Bgzf, b"text\n", 1, 1).ends_with(end));
    }

    #[test]
    fn the_file_extension_selects_the_compression() {
        let names = ["a.csv", "a.csv.GZ", "a.vcf.gz", "a.bgz", "a.zst", "a.gz/b"];
        let (gzip, bgzf, zstd) = (
            Some(OutputCompression::Gzip),
            Some(OutputCompression::Bgzf),
            Some(OutputCompression::Zstd),
        );
        assert_eq!(
            names.map(|name| OutputCompression::of(name.as_ref())),
            [None, gzip, bgzf, bgzf, zstd, None]
        );
    }

    #[test]
    fn only_the_formats_that_are_indexed_get_bgzf_under_a_gz_name() {
        let extensions = crate::read::formats::FORMATS.iter().flat_map(|format| format.extensions);
        let gets_bgzf = |extension: &&&str| {
            OutputCompression::of(format!("a.{extension}.gz").as_ref())
                == Some(OutputCompression::Bgzf)
        };
        let indexed: Vec<_> = extensions.filter(gets_bgzf).copied().collect();
        assert_eq!(indexed.join(" "), "fasta fa fna faa ffn frn fas vcf sam gff gff3 gtf bed");
    }
}
