//! Compressed frames that state their lengths, and so can be unpacked in parallel: the blocks of
//! bgzip, and the frames of a zstd file that was packed in pieces.

use std::io;

use libdeflater::Decompressor;
use zstd::zstd_safe;

use super::compression::Compression;
use super::lookahead::Lookahead;

/// What starts the extra field of a bgzip block.
pub const BGZF_MARK: &[u8] = b"BC\x02\0";
const BGZF_HEADER: usize = 18;
pub const LONGEST_BGZF_TEXT: usize = 64 << 10;
const LONGEST_ZSTD_HEADER: usize = 18;
/// A batch is closed once it has so much text.
const BATCH: usize = 256 << 10;

#[derive(Clone, Copy)]
struct Lengths {
    packed: usize,
    text: usize,
}

/// What some bytes start with.
enum Start {
    Frame(Lengths),
    /// More bytes may make it one.
    PartOfFrame,
    Other,
}

/// Some text, and whether what follows it could be unpacked.
pub type Outcome = (Vec<u8>, io::Result<()>);

/// Whole frames, copied out of the input.
pub struct Frames {
    format: Compression,
    packed: Vec<u8>,
    lengths: Vec<Lengths>,
}

impl Frames {
    /// The next frame, and as many more as have already come and fit in a batch. `None` if what comes
    /// next is no whole frame of this kind with at most `longest` bytes of text.
    pub fn take(
        format: Compression,
        longest: usize,
        input: &mut Lookahead,
    ) -> io::Result<Option<Self>> {
        let start = if format == Compression::Gzip { bgzf_start } else { zstd_start };
        let start_of = |bytes: &[u8]| start(bytes, longest);
        while let Start::PartOfFrame = start_of(input.buffered())
            && input.read_more()?
        {}
        let (mut lengths, mut packed, mut text) = (Vec::new(), 0, 0);
        while text < BATCH
            && let Start::Frame(frame) = start_of(&input.buffered()[packed..])
        {
            packed += frame.packed;
            text += frame.text;
            lengths.push(frame);
        }
        let frames = Self { format, packed: input.buffered()[..packed].to_vec(), lengths };
        input.consume(packed);
        Ok((packed > 0).then_some(frames))
    }

    pub fn ends_in_empty_frame(&self) -> bool {
        self.lengths.last().is_some_and(|last| last.text == 0)
    }

    /// The text, up to any error.
    pub fn unpack(&self) -> Outcome {
        let mut text = vec![0; self.lengths.iter().map(|frame| frame.text).sum()];
        let (mut rest, mut done) = (&self.packed[..], 0);
        for lengths in &self.lengths {
            let (frame, after) = rest.split_at(lengths.packed);
            let out = &mut text[done..][..lengths.text];
            let unpacked = match self.format {
                Compression::Gzip => unpack_bgzf(frame, out),
                Compression::Zstd => zstd::bulk::decompress_to_buffer(frame, out).map(drop),
            };
            if unpacked.is_err() {
                text.truncate(done);
                return (text, unpacked);
            }
            rest = after;
            done += lengths.text;
        }
        (text, Ok(()))
    }
}

fn bgzf_start(bytes: &[u8], longest: usize) -> Start {
    let has = |at: usize, expected: &[u8]| bytes.iter().skip(at).zip(expected).all(|(a, b)| a == b);
    if !(has(0, b"\x1f\x8b\x08\x04") && has(10, b"\x06\0") && has(12, BGZF_MARK)) {
        return Start::Other;
    }
    let Some(&[.., low, high]) = bytes.first_chunk::<BGZF_HEADER>() else {
        return Start::PartOfFrame;
    };
    let packed = usize::from(u16::from_le_bytes([low, high])) + 1;
    match bytes.get(..packed).map(bgzf_parts) {
        None => Start::PartOfFrame,
        Some(Some((_, _, text))) if text <= longest => Start::Frame(Lengths { packed, text }),
        Some(_) => Start::Other,
    }
}

/// The deflated data of a block, and the checksum and the length of its text.
fn bgzf_parts(block: &[u8]) -> Option<(&[u8], u32, usize)> {
    let (rest, &length) = block.get(BGZF_HEADER..)?.split_last_chunk()?;
    let (data, &checksum) = rest.split_last_chunk()?;
    Some((data, u32::from_le_bytes(checksum), u32::from_le_bytes(length) as usize))
}

fn unpack_bgzf(block: &[u8], text: &mut [u8]) -> io::Result<()> {
    let (data, checksum, _) = bgzf_parts(block).unwrap_or_default();
    let length = Decompressor::new().deflate_decompress(data, text).ok();
    if length != Some(text.len()) || libdeflater::crc32(text) != checksum {
        return Err(io::Error::other("a bgzip block does not match its length or its checksum"));
    }
    Ok(())
}

fn zstd_start(bytes: &[u8], longest: usize) -> Start {
    let text = match zstd_safe::get_frame_content_size(bytes) {
        Ok(Some(text)) if text <= longest as u64 => text as usize,
        Err(_) if bytes.len() < LONGEST_ZSTD_HEADER => return Start::PartOfFrame,
        _ => return Start::Other,
    };
    match zstd_safe::find_frame_compressed_size(bytes) {
        Ok(packed) => Start::Frame(Lengths { packed, text }),
        Err(_) if bytes.len() < zstd_safe::compress_bound(text) => Start::PartOfFrame,
        Err(_) => Start::Other,
    }
}
