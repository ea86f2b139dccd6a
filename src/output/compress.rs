//! Compressing an output whose name asks for it. The bytes do not depend on the number of threads.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::thread::{self, JoinHandle};

use crc32fast::Hasher;
use flate2::{Compress, Compression, FlushCompress};

use super::sink::Sink;
use crate::sys::threads::Threads;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// One member, since some readers stop after the first.
    Gzip,
    /// Gzip in the small members that tabix and bcftools need in order to index a file.
    Bgzf,
    Zstd,
}

impl Packing {
    pub fn of(path: &Path) -> Option<Self> {
        const INDEXED: [&str; 6] = [".vcf", ".sam", ".bed", ".gff", ".gff3", ".gtf"];
        let name = path.to_string_lossy().to_ascii_lowercase();
        match name.rsplit_once('.')? {
            (stem, "gz") if INDEXED.iter().any(|end| stem.ends_with(end)) => Some(Self::Bgzf),
            (_, "gz") => Some(Self::Gzip),
            (_, "bgz") => Some(Self::Bgzf),
            (_, "zst") => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn wrap(self, sink: impl Sink + 'static, threads: Threads) -> io::Result<Box<dyn Sink>> {
        let threads = threads.count(8);
        if self != Self::Zstd {
            return Ok(Box::new(Deflater::new(sink, self, threads)?));
        }
        let mut encoder = zstd::Encoder::new(sink, zstd::DEFAULT_COMPRESSION_LEVEL)?;
        encoder.include_checksum(true)?;
        encoder.multithread(threads as u32)?;
        Ok(Box::new(Zstd(encoder)))
    }
}

struct Zstd<W: Write>(zstd::Encoder<'static, W>);

impl<W: Write> Write for Zstd<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    /// Flushing would make the bytes depend on how a pipe cut the input.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Write + Send> Sink for Zstd<W> {
    fn finish(&mut self) -> io::Result<()> {
        self.0.do_finish()
    }
}

/// The most text in a BGZF member. Even if it does not shrink, the member is within 64 KiB.
const MEMBER: usize = 0xff00;
/// The text that a thread takes at a time.
const BLOCK: usize = 16 * MEMBER;

/// Compresses blocks on threads of their own, and writes them in order.
struct Deflater<W> {
    sink: W,
    packing: Packing,
    threads: usize,
    /// Never longer than [`BLOCK`].
    text: Vec<u8>,
    running: VecDeque<JoinHandle<io::Result<Vec<u8>>>>,
    /// The checksum and the length of all the text, which end a gzip member.
    checksum: Hasher,
    length: u32,
}

impl<W: Write> Deflater<W> {
    fn new(mut sink: W, packing: Packing, threads: usize) -> io::Result<Self> {
        if packing == Packing::Gzip {
            sink.write_all(b"\x1f\x8b\x08\0\0\0\0\0\0\xff")?;
        }
        let running = VecDeque::new();
        Ok(Self {
            sink,
            packing,
            threads,
            text: Vec::new(),
            running,
            checksum: Hasher::new(),
            length: 0,
        })
    }

    fn start_block(&mut self) -> io::Result<()> {
        self.wait_until(self.threads - 1)?;
        let text = std::mem::replace(&mut self.text, Vec::with_capacity(BLOCK));
        let packing = self.packing;
        let work = move || match packing {
            Packing::Bgzf => text
                .chunks(MEMBER)
                .map(bgzf_member)
                .collect::<io::Result<Vec<_>>>()
                .map(|all| all.concat()),
            _ => deflate(&text, FlushCompress::Sync),
        };
        self.running.push_back(thread::Builder::new().spawn(work)?);
        Ok(())
    }

    /// Writes finished blocks until no more than `most` are running.
    fn wait_until(&mut self, most: usize) -> io::Result<()> {
        while self.running.len() > most
            && let Some(block) = self.running.pop_front()
        {
            let packed = block.join().map_err(|_| io::Error::other("compression stopped early"))?;
            self.sink.write_all(&packed?)?;
        }
        Ok(())
    }
}

impl<W: Write> Write for Deflater<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.text.len() == BLOCK {
            self.start_block()?;
        }
        let taken = &bytes[..bytes.len().min(BLOCK - self.text.len())];
        self.text.extend_from_slice(taken);
        self.checksum.update(taken);
        self.length = self.length.wrapping_add(taken.len() as u32);
        Ok(taken.len())
    }

    /// Flushing would make the bytes depend on how a pipe cut the input.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Write + Send> Sink for Deflater<W> {
    fn finish(&mut self) -> io::Result<()> {
        self.start_block()?;
        self.wait_until(0)?;
        self.sink.write_all(&match self.packing {
            // An empty member marks the end of the file.
            Packing::Bgzf => bgzf_member(b"")?,
            _ => [
                deflate(b"", FlushCompress::Finish)?,
                trailer(self.checksum.clone().finalize(), self.length),
            ]
            .concat(),
        })
    }
}

/// With `Sync`, the result ends on a whole byte, so that another such piece can follow it.
fn deflate(text: &[u8], flush: FlushCompress) -> io::Result<Vec<u8>> {
    // Text that does not shrink grows by a few bytes for each of deflate's own blocks.
    let mut packed = Vec::with_capacity(text.len() + text.len() / 64 + 64);
    let mut compressor = Compress::new(Compression::default(), false);
    compressor.compress_vec(text, &mut packed, flush)?;
    if packed.len() == packed.capacity() {
        return Err(io::Error::other("compression ran out of room"));
    }
    Ok(packed)
}

fn bgzf_member(text: &[u8]) -> io::Result<Vec<u8>> {
    const HEADER: &[u8] = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0";
    let body =
        [deflate(text, FlushCompress::Finish)?, trailer(crc32fast::hash(text), text.len() as u32)]
            .concat();
    let last_offset = u16::try_from(HEADER.len() + 2 + body.len() - 1).map_err(io::Error::other)?;
    Ok([HEADER, &last_offset.to_le_bytes(), &body].concat())
}

fn trailer(checksum: u32, length: u32) -> Vec<u8> {
    [checksum.to_le_bytes(), length.to_le_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::testing::{Capture, numbered_lines};

    fn packed(packing: Packing, text: &[u8], threads: usize) -> Vec<u8> {
        let capture = Capture::default();
        let mut sink = packing.wrap(capture.clone(), Threads::Exactly(threads)).unwrap();
        text.chunks(100_000 * threads).for_each(|piece| sink.write_all(piece).unwrap());
        sink.finish().unwrap();
        capture.bytes()
    }

    #[test]
    fn any_text_unpacks_whole_and_threads_change_no_byte() {
        let mut noise = vec![0; 2 * BLOCK];
        rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut noise);
        for text in [Vec::new(), numbered_lines(400_000).into_bytes(), noise] {
            for packing in [Packing::Gzip, Packing::Bgzf, Packing::Zstd] {
                let bytes = packed(packing, &text, 1);
                let mut reader: Box<dyn Read> = match packing {
                    Packing::Gzip => Box::new(flate2::read::GzDecoder::new(&bytes[..])),
                    Packing::Bgzf => Box::new(flate2::read::MultiGzDecoder::new(&bytes[..])),
                    Packing::Zstd => {
                        Box::new(zstd::Decoder::new(&bytes[..]).unwrap().single_frame())
                    }
                };
                let mut unpacked = Vec::new();
                reader.read_to_end(&mut unpacked).unwrap();
                assert!(unpacked == text && bytes == packed(packing, &text, 3), "{packing:?}");
            }
        }
    }

    #[test]
    fn bgzf_ends_in_the_block_that_its_readers_look_for() {
        let end = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
        assert!(packed(Packing::Bgzf, b"text\n", 1).ends_with(end));
    }

    #[test]
    fn the_name_says_how_to_pack() {
        let names = ["a.csv", "a.csv.GZ", "a.vcf.gz", "a.bgz", "a.zst", "a.gz/b"];
        let (gzip, bgzf, zstd) = (Some(Packing::Gzip), Some(Packing::Bgzf), Some(Packing::Zstd));
        assert_eq!(
            names.map(|name| Packing::of(name.as_ref())),
            [None, gzip, bgzf, bgzf, zstd, None]
        );
    }
}
