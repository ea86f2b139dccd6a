//! Compressed frames that state their lengths, and so can be result in parallel: the blocks of
//! bgzip, and the frames of a zstd file that was compressed in pieces.

use std::io;

use libdeflater::Decompressor;
use zstd::zstd_safe;

use super::compression::Compression;
use super::lookahead::Lookahead;

/// What starts the extra field of a bgzip block.
pub const BGZF_MARK: &[u8] = b"BC\x02\0";
const BGZF_HEADER: usize = 18;
pub const MAX_BGZF_TEXT: usize = 64 << 10;
const MAX_ZSTD_HEADER: usize = 18;
/// A batch is closed once it has so much text.
const TEXT_PER_TASK: usize = 256 << 10;

#[derive(Clone, Copy)]
struct FrameLengths {
    compressed: usize,
    text: usize,
}

/// What some bytes probe_format with.
enum FrameProbe {
    Complete(FrameLengths),
    /// More bytes may make it one.
    Incomplete,
    Unsuitable,
}

/// Some text, and whether what follows it could be result.
pub type DecompressedFrames = (Vec<u8>, io::Result<()>);

/// Whole frames, copied out of the input.
pub struct Frames {
    format: Compression,
    compressed: Vec<u8>,
    lengths: Vec<FrameLengths>,
}

impl Frames {
    /// The next frame, and as many more as have already come and fit in a batch. `None` if what comes
    /// next is no whole frame of this kind with at most `max_text` bytes of text.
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

    pub fn ends_in_empty_frame(&self) -> bool {
        self.lengths.last().is_some_and(|last| last.text == 0)
    }

    /// The text, up to any error.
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

fn probe_bgzf(bytes: &[u8], max_text: usize) -> FrameProbe {
    let has = |at: usize, expected: &[u8]| bytes.iter().skip(at).zip(expected).all(|(a, b)| a == b);
    if !(has(0, b"\x1f\x8b\x08\x04") && has(10, b"\x06\0") && has(12, BGZF_MARK)) {
        return FrameProbe::Unsuitable;
    }
    let Some(&[.., low, high]) = bytes.first_chunk::<BGZF_HEADER>() else {
        return FrameProbe::Incomplete;
    };
    let compressed = usize::from(u16::from_le_bytes([low, high])) + 1;
    match bytes.get(..compressed).map(bgzf_parts) {
        None => FrameProbe::Incomplete,
        Some(Some((_, _, text))) if text <= max_text => {
            FrameProbe::Complete(FrameLengths { compressed, text })
        }
        Some(_) => FrameProbe::Unsuitable,
    }
}

/// The deflated data of a block, and the checksum and the length of its text.
fn bgzf_parts(block: &[u8]) -> Option<(&[u8], u32, usize)> {
    let (rest, &length) = block.get(BGZF_HEADER..)?.split_last_chunk()?;
    let (data, &checksum) = rest.split_last_chunk()?;
    Some((data, u32::from_le_bytes(checksum), u32::from_le_bytes(length) as usize))
}

fn decompress_bgzf(block: &[u8], text: &mut [u8]) -> io::Result<()> {
    let (data, checksum, _) = bgzf_parts(block).unwrap_or_default();
    let length = Decompressor::new().deflate_decompress(data, text).ok();
    if length != Some(text.len()) || libdeflater::crc32(text) != checksum {
        return Err(io::Error::other("a bgzip block does not match its length or its checksum"));
    }
    Ok(())
}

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
