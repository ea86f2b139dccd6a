//! From a file name to plain text: opening, decompressing, decoding, and reading a second time.

mod compression;
mod encoding;
mod frames;
mod lookahead;
mod pipe;
mod region;
mod relay;
#[cfg(any(test, fuzzing))]
mod script;
mod spool;
mod unpacking;
mod unreadable;

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub use compression::Compression;
pub use encoding::Charset;
use encoding_rs::Encoding;
pub use lookahead::Lookahead;
pub use pipe::PATIENCE;
use pipe::Pipe;
pub use region::Region;
pub use relay::Relay;
#[cfg(any(test, fuzzing))]
pub use script::Script;
use spool::Spool;
pub use unreadable::Unreadable;

use crate::message::Name;
use crate::sys::descriptors::{self, Direction, Resolved};
use crate::sys::file_id::FileId;
use crate::sys::signals::Interrupt;
use crate::sys::threads::Threads;

/// Bytes that arrive over time. Unlike [`io::Read`], a stream never blocks for long, so that its
/// reader can notice a deadline, a signal or another thread's failure.
pub trait Stream: Send {
    /// Reads into `buffer`, which is not empty.
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    /// This many bytes were read. Zero means that nothing has come for a moment.
    Bytes(usize),
    Over(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    /// Ctrl-C ended the reading, perhaps in the middle of a record.
    Interrupted,
}

/// Where input comes from.
#[derive(Clone, Debug)]
pub enum Source {
    Stdin,
    Path(PathBuf),
    /// What a caller of the library reads.
    Relayed(Relay),
    #[cfg(any(test, fuzzing))]
    Scripted(Script),
}

impl Source {
    pub fn name(&self) -> Name {
        match self {
            Self::Path(path) => Name::of(path),
            Self::Relayed(_) => Name::from("input"),
            _ => Name::from("standard input"),
        }
    }

    fn path(&self) -> Arc<[u8]> {
        match self {
            Self::Path(path) => path.as_os_str().as_encoded_bytes().into(),
            _ => b"-"[..].into(),
        }
    }

    fn file(&self) -> io::Result<File> {
        let Self::Path(path) = self else { return descriptors::duplicate(0, Direction::In) };
        // Opening /dev/stdin afresh would hide that it is closed.
        if (path.starts_with("/dev") || path.starts_with("/proc"))
            && descriptors::resolve(path).is_ok_and(|place| place == Resolved::Descriptor(0))
        {
            descriptors::duplicate(0, Direction::In)?;
        }
        File::open(path)
    }

    /// Only speed may rest on this, since it is the first bytes that decide.
    pub fn is_named_as_compressed(&self) -> bool {
        let Self::Path(path) = self else { return false };
        path.extension().is_some_and(|end| {
            ["gz", "bgz", "zst"].iter().any(|known| end.eq_ignore_ascii_case(known))
        })
    }

    /// The number of bytes to come, if this is a regular file.
    pub fn size(&self) -> Option<u64> {
        self.metadata().filter(Metadata::is_file).map(|metadata| metadata.len())
    }

    /// Which file or pipe this is.
    pub fn file_id(&self) -> Option<FileId> {
        self.metadata().as_ref().map(FileId::of)
    }

    /// Takes care not to open a FIFO, which would wait for a writer.
    fn metadata(&self) -> Option<Metadata> {
        match self {
            Self::Path(path) => path.metadata().ok(),
            Self::Stdin => self.file().ok()?.metadata().ok(),
            Self::Relayed(_) => None,
            #[cfg(any(test, fuzzing))]
            Self::Scripted(_) => None,
        }
    }
}

/// One input, opened and unwrapped.
pub struct Text {
    pub name: Name,
    /// The name as it was given, which for standard input is `-`.
    pub path: Arc<[u8]>,
    pub bytes: Lookahead,
    pub wrapping: Wrapping,
    /// Whether its bytes may be long in coming, as those of a regular file never are.
    pub is_live: bool,
    /// Where the text lies, if it is stored as it is in a regular file.
    region: Option<Region>,
}

/// What was taken off an input to reach its text.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wrapping {
    pub compression: Option<Compression>,
    pub charset: Charset,
}

impl Text {
    /// Some of this input's text, as an input of its own.
    pub fn excerpt(&self, bytes: Vec<u8>) -> Self {
        let bytes = Lookahead::new(io::Cursor::new(bytes));
        Self { name: self.name.clone(), path: Arc::clone(&self.path), bytes, region: None, ..*self }
    }

    /// The part not yet consumed, if it can be read at any offset.
    pub fn region(&self) -> Option<Region> {
        self.region.as_ref().map(|region| region.after(self.bytes.consumed()))
    }
}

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
        self.unwrap(source, self.raw(source)?)
    }

    /// Opens `source` so that it can be read twice. What cannot be reopened is copied to a
    /// temporary file as it is read.
    pub fn open_for_replay(&self, source: &Source) -> io::Result<(Text, Replay)> {
        match self.raw(source)? {
            Raw::Region(region, identity) => {
                let (start, end) = (region.start(), region.start() + region.size());
                let text = self.unwrap(source, Raw::Region(region.up_to(end), identity))?;
                Ok((text, Replay::File { identity, start, end }))
            }
            stream => {
                let text = self.unwrap(source, stream)?;
                let (spool, tee) = Spool::record(text.bytes)?;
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
            Replay::File { identity, .. } => self.unwrap(source, Raw::Region(region, identity)),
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

    fn raw(&self, source: &Source) -> io::Result<Raw> {
        #[cfg(any(test, fuzzing))]
        if let Source::Scripted(script) = source {
            return Ok(Raw::Stream(Lookahead::new(script.clone())));
        }
        if let Source::Relayed(relay) = source {
            return Ok(Raw::Stream(Lookahead::new(relay.clone())));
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
            return Ok(Raw::Region(region, FileId::of(&metadata)));
        }
        let interrupt = self.interrupt.clone().filter(|_| !metadata.is_file());
        Ok(Raw::Stream(Lookahead::new(Pipe::new(file, progress, interrupt))))
    }

    fn unwrap(&self, source: &Source, raw: Raw) -> io::Result<Text> {
        let (mut bytes, mut region) = match raw {
            Raw::Region(region, _) => (Lookahead::new(region.clone()), Some(region)),
            Raw::Stream(bytes) => (bytes, None),
        };
        let is_live = region.is_none();
        let mut compression = None;
        // Twice compressed is an easy accident, and what is inside may be a format to refuse.
        for _ in 0..4 {
            let Some(format) = compression::detect(&mut bytes)? else { break };
            (bytes, region) = (
                Lookahead::new(unpacking::decompress(
                    format,
                    bytes,
                    self.interrupt.clone(),
                    self.threads,
                )?),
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

enum Raw {
    Region(Region, FileId),
    Stream(Lookahead),
}
