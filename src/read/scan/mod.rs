//! The read loop, which turns one input into numbered batches of records. Every kind of sample uses
//! it: `inputs` calls [`scan`] on each input once `detect` has found the layout.
//!
//! Each thread repeats five steps:
//!
//! 1. **Read** the next chunk ([`Feed`]). The chunk's position in the input, counting from 0, is
//!    called its turn. Threads read a plain file in parallel, and a pipe one at a time.
//! 2. **Split** the chunk into records. The thread has not seen the previous chunk, so it has to
//!    guess where the first record starts.
//! 3. **Stitch** the chunk to the previous one ([`stitch`]). This completes the record that spans
//!    the boundary, splits the chunk again if the guess was wrong, and numbers the records.
//! 4. **Consume** the records with the thread's own [`BatchConsumer`], which typically checks them
//!    and copies the few that may end up in the sample.
//! 5. **Deliver** the consumer's results to the caller.
//!
//! Steps 1, 2 and 4 are nearly all of the work, and run in parallel. For steps 3 and 5, a thread
//! waits until all earlier chunks have been through that step. As a result, the output does not
//! depend on the number of threads, and the error reported is always the first one in the input.

mod comments;
mod stitch;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::{io, thread};

use comments::CommentSaver;
use stitch::{Chunk, Stitcher};

use crate::message::Name;
use crate::read::bytes::{Ending, Fill, Lookahead, Region, Stream, Text};
use crate::read::detect::Body;
use crate::read::framing::{Batch, Detail, Framing, Isa, Position, Splitter};
use crate::read::syntax::{Error, Problem};
use crate::sys::hints;
use crate::sys::sequencer::Sequencer;
use crate::sys::threads::Threads;

pub use comments::SavedComments;

/// The work that one thread of the read loop does on each batch that it reads. A consumer stores
/// its results until the `deliver` callback of [`scan`] collects them, in input order.
pub trait BatchConsumer {
    type Error;

    fn consume(&mut self, batch: &Batch<'_>) -> Result<(), Self::Error>;
}

/// Settings that change the speed of a scan and never its result.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub chunk_size: usize,
    pub threads: Threads,
    /// The instruction set that the vector (SIMD) code uses.
    pub isa: Isa,
}

impl Tuning {
    pub fn new(threads: Threads) -> Self {
        // At 256 KiB, a chunk and the index of its records should fit in the L2 cache.
        Self { chunk_size: 256 << 10, threads, isa: Isa::best() }
    }
}

/// The number of chunks that the calling thread reads before it starts other threads. A smaller
/// input is finished in less time than starting them would take.
const CHUNKS_BEFORE_THREADS: usize = 3;

/// The most threads used by default on a plain file, which they can all read at the same time.
const MOST_THREADS_FOR_FILE: usize = 8;

/// The most threads used by default on a pipe or other stream. Only one thread can read a stream
/// at a time, so further threads would mostly wait.
const MOST_THREADS_FOR_STREAM: usize = 3;

/// The summary of a finished scan of one input, from which `inputs` updates its totals and decides
/// which notes to give.
#[derive(Debug)]
pub struct Scanned {
    pub records: u64,
    /// The number of empty rows that were skipped, not counting those after the last record.
    pub empty_rows: u64,
    /// The line number of a table's last record, if that record has a label such as `Total`.
    pub totals_line: Option<u64>,
    /// The number of comment lines among the records that deserve a warning. Comments that are
    /// normal for the format, such as `#` lines in GFF, are not counted.
    pub comments: u64,
    /// The text of all the comment lines. It is present only if `Body::keeps_comments` was set.
    pub saved_comments: Option<SavedComments>,
    pub ending: Ending,
}

/// Runs the read loop over `body`, numbering its records from `first_record`.
///
/// `new_consumer` is called once on each thread. `deliver` is called once for each chunk, in input
/// order, with the chunk's records and the consumer that processed them. While a pipe is idle,
/// `deliver` is still called several times a second, with no records. If there are several errors,
/// the one that is earliest in the input is returned.
pub fn scan<C: BatchConsumer, E: From<C::Error> + From<Error> + Send>(
    body: Body,
    first_record: u64,
    tuning: Tuning,
    new_consumer: impl Fn() -> C + Sync,
    deliver: impl FnMut(&mut C, &[Batch<'_>]) -> Result<(), E> + Send,
) -> Result<Scanned, E> {
    let layout = &body.layout;
    // If lines are grouped into records but the input has no format such as FASTA, the grouping
    // comes from `--record-start`. Its regex runs on every line, so more threads help.
    let matches_regex =
        matches!(layout.dialect.framing, Framing::Grouped(_)) && layout.format.is_none();
    let useful_threads = match body.text.region() {
        Some(_) => MOST_THREADS_FOR_FILE,
        None if layout.columns.any() || matches_regex => MOST_THREADS_FOR_STREAM,
        // One thread can find line ends faster than a pipe can supply them.
        None => 1,
    };
    let workers = Workers::new(body, first_record, tuning, deliver);
    thread::scope(|scope| {
        workers.work(new_consumer(), || {
            for _ in 1..tuning.threads.count(useful_threads) {
                // If the system refuses to start a thread, the running threads do its share.
                let _ = thread::Builder::new()
                    .spawn_scoped(scope, || workers.work(new_consumer(), || ()));
            }
        });
    });
    workers.finish(first_record)
}

/// Runs the read loop like [`scan`], but only on the calling thread. The single `consumer`
/// therefore sees every record in order, and nothing needs to be `Send`.
pub fn scan_in_order<C: BatchConsumer, E: From<C::Error> + From<Error>>(
    body: Body,
    first_record: u64,
    tuning: Tuning,
    consumer: C,
    deliver: impl FnMut(&mut C, &[Batch<'_>]) -> Result<(), E>,
) -> Result<Scanned, E> {
    let workers = Workers::new(body, first_record, tuning, deliver);
    workers.work(consumer, || ());
    workers.finish(first_record)
}

/// The state that all threads of one scan share. Each `Sequencer` admits one chunk at a time, in
/// input order.
struct Workers<D, E> {
    name: Name,
    feed: Feed,
    splitter: Splitter,
    chunk_size: usize,
    stitcher: Sequencer<Stitcher>,
    receiver: Sequencer<Receiver<D, E>>,
}

/// The caller's `deliver` callback, and the result of the scan once it is known.
struct Receiver<D, E> {
    deliver: D,
    /// The result of the whole scan. It is set when the last chunk, or the first chunk with an
    /// error, is delivered. No chunk is delivered after that.
    outcome: Option<Result<Ending, E>>,
}

impl<D, E: From<Error>> Workers<D, E> {
    fn new(body: Body, first_record: u64, tuning: Tuning, deliver: D) -> Self {
        let Body { text, layout, first_line, max_record, keeps_comments, fixed_fields } = body;
        let saver = keeps_comments.then(|| CommentSaver::new(&layout));
        let detail = if layout.columns.splits_rows() { Detail::Fields } else { Detail::Records };
        let splitter = Splitter { dialect: layout.dialect, detail, max_record, isa: tuning.isa };
        let first = Position { record: first_record, line: first_line };
        let header = fixed_fields.map(Arc::new).or(layout.header);
        Self {
            name: text.name.clone(),
            feed: Feed::new(text),
            splitter,
            chunk_size: tuning.chunk_size,
            stitcher: Sequencer::new(Stitcher::new(splitter, first, saver, header)),
            receiver: Sequencer::new(Receiver { deliver, outcome: None }),
        }
    }

    /// Processes chunks on the calling thread until the scan is over. Calls `spawn`, which starts
    /// the other threads, once this thread has read [`CHUNKS_BEFORE_THREADS`] chunks' worth of
    /// bytes.
    fn work<C: BatchConsumer>(&self, mut consumer: C, spawn: impl FnOnce())
    where
        D: FnMut(&mut C, &[Batch<'_>]) -> Result<(), E>,
        E: From<C::Error>,
    {
        let _guards = (self.stitcher.close_on_panic(), self.receiver.close_on_panic());
        let mut storage = Vec::new();
        let mut chunk = Chunk::default();
        let buffer = self.feed.buffer(&mut storage, self.chunk_size);
        let mut spawn = Some(spawn);
        let mut bytes_read = 0;
        while let Some(length) = self.process_chunk(buffer, &mut chunk, &mut consumer) {
            hints::prepare_needed_page();
            bytes_read += length;
            if bytes_read >= CHUNKS_BEFORE_THREADS * buffer.len()
                && let Some(spawn) = spawn.take()
            {
                spawn();
            }
        }
    }

    /// Takes one chunk through the five steps. Returns the chunk's length, or `None` if the scan is
    /// over because the input has ended or an error has occurred.
    fn process_chunk<C: BatchConsumer>(
        &self,
        buffer: &mut [u8],
        chunk: &mut Chunk,
        consumer: &mut C,
    ) -> Option<usize>
    where
        D: FnMut(&mut C, &[Batch<'_>]) -> Result<(), E>,
        E: From<C::Error>,
    {
        let (turn, read) = self.feed.next(buffer);
        let (length, ending) = read.as_ref().map_or((0, None), |&read| read);
        let bytes = &buffer[..length];
        chunk.prepare(bytes, &self.splitter);

        let mut stitched = Ok(());
        let has_turn = self.stitcher.pass(turn, |stitcher| {
            stitched = stitcher.stitch(chunk, bytes, ending);
            read.is_ok() && stitched.is_ok() && ending.is_none()
        });
        if !has_turn {
            return None;
        }
        let batches = chunk.batches(bytes, &self.splitter);
        let consumed = batches.iter().try_for_each(|batch| consumer.consume(batch));

        let mut has_more = false;
        self.receiver.pass(turn, |receiver| {
            // Report the error that comes first in the input, by checking the steps in reverse:
            // deliver, consume, stitch, read. Each step saw only the text that the step before it
            // had accepted, so an error from a later step lies earlier in the input.
            let outcome = || {
                (receiver.deliver)(consumer, &batches)?;
                consumed?;
                stitched.map_err(|fault| fault.in_input(&self.name, 0))?;
                read.map_err(|error| Error::io(&self.name, error))?;
                Ok(ending)
            };
            receiver.outcome = outcome().transpose();
            has_more = receiver.outcome.is_none();
            has_more
        });
        has_more.then_some(length)
    }

    /// Returns the summary of the scan, or its first error. Call this after all threads have ended.
    fn finish(self, first_record: u64) -> Result<Scanned, E> {
        let stopped =
            || Err(Error::io(&self.name, io::Error::other("reading stopped early")).into());
        let ending = self.receiver.into_inner().outcome.unwrap_or_else(stopped)?;
        let stitcher = self.stitcher.into_inner();
        if let Some(line) = stitcher.other_columns_line {
            return Err(Error::new(Some(&self.name), Some(line), Problem::SecondColumns).into());
        }
        let saved_comments = stitcher.comment_saver.map(CommentSaver::finish).transpose();
        Ok(Scanned {
            records: stitcher.next.record - first_record,
            empty_rows: stitcher.empty_rows.before_a_record,
            totals_line: stitcher.totals_line,
            comments: stitcher.comments,
            saved_comments: saved_comments.map_err(|error| Error::io(&self.name, error))?,
            ending,
        })
    }
}

/// The source of chunks that all threads of a scan share.
enum Feed {
    /// A byte range of a plain file, which threads read in parallel, each at its own offset. `next`
    /// is the turn of the next chunk.
    Region { region: Region, next: AtomicU64 },
    /// A pipe or decoded stream, which one thread reads at a time. The `u64` is the turn of its
    /// next chunk.
    Stream(Mutex<(Lookahead, u64)>),
}

/// The result of reading a chunk: its length and, if it is the last chunk, how the input ended.
type ChunkRead = io::Result<(usize, Option<Ending>)>;

impl Feed {
    fn new(text: Text) -> Self {
        match text.region() {
            Some(region) => Self::Region { region, next: AtomicU64::new(0) },
            None => Self::Stream(Mutex::new((text.bytes, 0))),
        }
    }

    /// Allocates `storage`, and returns a slice of it to use as the buffer for chunks of `size`
    /// bytes.
    ///
    /// The buffer is placed at the same offset within a 4 KiB memory page as the chunks have within
    /// the file's pages. On AMD processors, a read from the page cache runs at half speed if the
    /// buffer's page offset is a few bytes greater than the data's, as it would be with plain
    /// `malloc`.
    fn buffer<'a>(&self, storage: &'a mut Vec<u8>, size: usize) -> &'a mut [u8] {
        const PAGE: usize = 4096;
        let start = match self {
            Self::Region { region, .. } => region.start() as usize,
            Self::Stream(_) => 0,
        };
        *storage = vec![0; size + PAGE];
        let shift = start.wrapping_sub(storage.as_ptr().addr()) % PAGE;
        &mut storage[shift..shift + size]
    }

    /// Reads the next chunk into `buffer`, and returns the chunk's turn with the result. Every call
    /// must pass a buffer of the same length, because file offsets are computed from that length.
    fn next(&self, buffer: &mut [u8]) -> (u64, ChunkRead) {
        match self {
            Self::Region { region, next } => {
                let (turn, size) = (next.fetch_add(1, Relaxed), buffer.len());
                let length = region.read_at(buffer, turn * size as u64);
                // A chunk that does not fill the buffer marks the end of the input, even if the
                // file grows afterwards.
                (turn, length.map(|length| (length, (length < size).then(|| region.ending()))))
            }
            Self::Stream(shared) => {
                let (stream, turns) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
                *turns += 1;
                (*turns - 1, stream.fill(buffer).map(Fill::length_and_ending))
            }
        }
    }
}
