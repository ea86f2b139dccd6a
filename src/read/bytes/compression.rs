//! The compression formats that can be read, and the independent frames that they may consist of.
//!
//! A frame is a piece of compressed data that can be decompressed without the data before it, and
//! whose lengths are known in advance. Two formats have them: BGZF, which is gzip cut into small
//! blocks by the bgzip tool, and zstd files that were compressed in pieces. The `decompress` module
//! takes [`Frames`] from the input, and a pool of threads decompresses them in parallel.

use std::{fmt, io};

use libdeflater::Decompressor;
use zstd::zstd_safe;

use super::stream::Lookahead;

/// A compression format that can be read. `Gzip` includes the files that bgzip writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        })
    }
}

/// The offset in a gzip header at which the "extra" field starts, after its two bytes of length.
const GZIP_EXTRA_START: usize = 12;
/// The most decompressed bytes that the BGZF format allows in one block.
pub const MAX_BGZF_TEXT: usize = 64 << 10;
/// The greatest length of a zstd frame's header in bytes.
const MAX_ZSTD_HEADER: usize = 18;
/// Consecutive frames are collected into one task for a decompression thread, until their total
/// decompressed size reaches this many bytes.
const TEXT_PER_TASK: usize = 256 << 10;

/// The size of one frame in bytes, before and after decompression.
#[derive(Clone, Copy)]
struct FrameLengths {
    compressed: usize,
    text: usize,
}

/// Whether a buffer starts with a frame that can be decompressed by itself.
enum FrameProbe {
    /// The buffer starts with a whole frame, which has these lengths.
    Complete(FrameLengths),
    /// The buffer may start with a frame, but more bytes have to be read first.
    Incomplete,
    /// The buffer does not start with a frame, or starts with one whose decompressed size is too
    /// large or is not stated.
    Unsuitable,
}

/// The decompressed text of a batch of frames, and an error if one of them was corrupt. After an
/// error, the text holds only the frames before the corrupt one.
pub type DecompressedFrames = (Vec<u8>, io::Result<()>);

/// One or more whole, consecutive frames, copied out of the input so that another thread can
/// decompress them.
pub struct Frames {
    format: Compression,
    compressed: Vec<u8>,
    lengths: Vec<FrameLengths>,
}

impl Frames {
    /// Waits for the next frame and consumes it, together with any further frames that are already
    /// buffered, up to [`TEXT_PER_TASK`].
    ///
    /// Returns `None`, and consumes nothing, unless the input continues with a whole frame that
    /// decompresses to at most `max_text` bytes.
    pub fn take(
        format: Compression,
        max_text: usize,
        input: &mut Lookahead,
    ) -> io::Result<Option<Self>> {
        let probe_format = if format == Compression::Gzip { probe_bgzf } else { probe_zstd };
        let probe = |bytes: &[u8]| probe_format(bytes, max_text);
        while let FrameProbe::Incomplete = probe(input.buffered())
            && input.read_more()?
        {}
        let (mut lengths, mut compressed, mut text) = (Vec::new(), 0, 0);
        while text < TEXT_PER_TASK
            && let FrameProbe::Complete(frame) = probe(&input.buffered()[compressed..])
        {
            compressed += frame.compressed;
            text += frame.text;
            lengths.push(frame);
        }
        let frames = Self { format, compressed: input.buffered()[..compressed].to_vec(), lengths };
        input.consume(compressed);
        Ok((compressed > 0).then_some(frames))
    }

    /// Returns whether the last frame holds no text, which is how BGZF marks the end of a file.
    pub fn ends_in_empty_frame(&self) -> bool {
        self.lengths.last().is_some_and(|last| last.text == 0)
    }

    /// Decompresses the frames in order, and stops at the first one that is corrupt.
    pub fn decompress(&self) -> DecompressedFrames {
        let mut text = vec![0; self.lengths.iter().map(|frame| frame.text).sum()];
        let (mut rest, mut done) = (&self.compressed[..], 0);
        for lengths in &self.lengths {
            let (frame, after) = rest.split_at(lengths.compressed);
            let out = &mut text[done..][..lengths.text];
            let result = match self.format {
                Compression::Gzip => decompress_bgzf(frame, out),
                Compression::Zstd => zstd::bulk::decompress_to_buffer(frame, out).map(drop),
            };
            if result.is_err() {
                text.truncate(done);
                return (text, result);
            }
            rest = after;
            done += lengths.text;
        }
        (text, Ok(()))
    }
}

/// Checks whether `bytes` starts with a BGZF block that holds at most `max_text` bytes of text.
fn probe_bgzf(bytes: &[u8], max_text: usize) -> FrameProbe {
    // A BGZF header is a gzip header with only the "extra field" flag set. Only the bytes that have
    // arrived so far are compared.
    if !bytes.iter().zip(b"\x1f\x8b\x08\x04").all(|(ours, expected)| ours == expected) {
        return FrameProbe::Unsuitable;
    }
    let Some((extra, _)) = split_extra_field(bytes) else { return FrameProbe::Incomplete };
    let Some(compressed) = bgzf_block_length(extra) else { return FrameProbe::Unsuitable };
    match bytes.get(..compressed).map(bgzf_parts) {
        None => FrameProbe::Incomplete,
        Some(Some((_, _, text))) if text <= max_text => {
            FrameProbe::Complete(FrameLengths { compressed, text })
        }
        Some(_) => FrameProbe::Unsuitable,
    }
}

/// Returns the "extra" field of the gzip member that starts `bytes`, and the bytes after that
/// field.
fn split_extra_field(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (&[.., low, high], rest) = bytes.split_first_chunk::<GZIP_EXTRA_START>()?;
    rest.split_at_checked(u16::from_le_bytes([low, high]).into())
}

/// Returns the length of a whole BGZF block, given the "extra" field of its gzip header. Returns
/// `None` if the member is not a BGZF block.
///
/// The field is a list of subfields, each with a two-byte name and a two-byte length. The subfield
/// `BC`, which may be anywhere in the list, holds the length of the block minus one.
pub fn bgzf_block_length(mut extra: &[u8]) -> Option<usize> {
    loop {
        let (&[first, second, low, high], rest) = extra.split_first_chunk()?;
        let (data, rest) = rest.split_at_checked(u16::from_le_bytes([low, high]).into())?;
        if let (b"BC", &[low, high]) = (&[first, second], data) {
            return Some(usize::from(u16::from_le_bytes([low, high])) + 1);
        }
        extra = rest;
    }
}

/// Splits a BGZF block into its compressed data, the CRC-32 of its text and the length of its text.
fn bgzf_parts(block: &[u8]) -> Option<(&[u8], u32, usize)> {
    let (rest, &length) = split_extra_field(block)?.1.split_last_chunk()?;
    let (data, &checksum) = rest.split_last_chunk()?;
    Some((data, u32::from_le_bytes(checksum), u32::from_le_bytes(length) as usize))
}

/// Decompresses one BGZF block into `text`, which must have exactly the length that the block
/// states.
fn decompress_bgzf(block: &[u8], text: &mut [u8]) -> io::Result<()> {
    let (data, checksum, _) = bgzf_parts(block).unwrap_or_default();
    let length = Decompressor::new().deflate_decompress(data, text).ok();
    if length != Some(text.len()) || libdeflater::crc32(text) != checksum {
        return Err(io::Error::other("a bgzip block does not match its length or its checksum"));
    }
    Ok(())
}

/// Checks whether `bytes` starts with a zstd frame that states a decompressed size of at most
/// `max_text` bytes.
fn probe_zstd(bytes: &[u8], max_text: usize) -> FrameProbe {
    let text = match zstd_safe::get_frame_content_size(bytes) {
        Ok(Some(text)) if text <= max_text as u64 => text as usize,
        Err(_) if bytes.len() < MAX_ZSTD_HEADER => return FrameProbe::Incomplete,
        _ => return FrameProbe::Unsuitable,
    };
    match zstd_safe::find_frame_compressed_size(bytes) {
        Ok(compressed) => FrameProbe::Complete(FrameLengths { compressed, text }),
        Err(_) if bytes.len() < zstd_safe::compress_bound(text) => FrameProbe::Incomplete,
        Err(_) => FrameProbe::Unsuitable,
    }
}
