//! Opening inputs.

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

/// The means to read again exactly what was read once, even if a file has grown since.
pub enum Replay {
    /// Opened again by name, as there may be more inputs than descriptors.
    File {
        identity: FileId,
        start: u64,
        end: u64,
    },
    Spool(Spool, Wrapping),
}

/// Opens inputs.
pub struct Opener {
    /// Overrides detection, unless the input has a byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// The byte that ends records. If it is NUL, then NULs are no sign of UTF-16.
    pub terminator: u8,
    /// Counts the bytes read, before decompression.
    pub progress: Arc<AtomicU64>,
    pub interrupt: Option<Arc<Interrupt>>,
    /// For unpacking.
    pub threads: Threads,
}

impl Opener {
    pub fn open(&self, source: &Source) -> io::Result<Text> {
        self.decode(source, self.open_raw(source)?)
    }

    /// Opens `source` so that it can be read twice. What cannot be reopened is copied to a
    /// temporary file as it is read.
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

    /// The bytes that `replay` stands for.
    pub fn region(&self, source: &Source, replay: &Replay) -> io::Result<Region> {
        let (identity, extent) = match *replay {
            Replay::File { identity, start, end } => (identity, start..end),
            Replay::Spool(ref spool, _) => return spool.replay(),
        };
        let file = source.file()?;
        if FileId::of(&file.metadata()?) != identity {
            return Err(io::Error::other(
                "was replaced between two readings; sample a copy, or pipe it in",
            ));
        }
        Ok(Region::new(file, extent.clone(), Arc::clone(&self.progress)).up_to(extent.end))
    }

    /// To be called when an input is over. From then on Ctrl-C just stops the program. Returns
    /// whether it came before, which a reading thread can miss if the writer died of it first.
    pub fn was_interrupted(&self) -> bool {
        self.interrupt.as_deref().is_some_and(|interrupt| {
            interrupt.disarm();
            interrupt.requested()
        })
    }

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
            return Err(io::Error::other("is a directory; name the files in it"));
        }
        let progress = Arc::clone(&self.progress);
        // Files in /proc claim to be empty, and must be read in order to their end.
        if metadata.is_file()
            && metadata.len() > 0
            && let Ok(start) = file.stream_position()
            // Whoever shares the descriptor should find it used up, as after `cat`.
            && file.seek(SeekFrom::End(0)).is_ok()
        {
            let region = Region::new(file, start..metadata.len(), progress);
            return Ok(RawInput::Region(region, FileId::of(&metadata)));
        }
        let interrupt = self.interrupt.clone().filter(|_| !metadata.is_file());
        Ok(RawInput::Stream(Lookahead::new(Pipe::new(file, progress, interrupt))))
    }

    fn decode(&self, source: &Source, raw: RawInput) -> io::Result<Text> {
        let (mut bytes, mut region) = match raw {
            RawInput::Region(region, _) => (Lookahead::new(region.clone()), Some(region)),
            RawInput::Stream(bytes) => (bytes, None),
        };
        let is_live = region.is_none();
        let mut compression = None;
        // Twice compressed is an easy accident, and what is inside may be a format to refuse.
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

enum RawInput {
    Region(Region, FileId),
    Stream(Lookahead),
}
