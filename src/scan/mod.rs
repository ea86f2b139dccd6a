//! The read loop, which every kind of sample shares. `stream` runs it on each input once `detect`
//! has found the layout, and gets the records back in numbered batches.
//!
//! Each thread repeats five steps. It reads a chunk and splits it; waits its turn to stitch it to
//! the one before, which numbers its records; filters those; and waits its turn to deliver what it
//! picked. Reading, splitting and filtering are nearly all of the work, and run in parallel.

mod feed;
mod stitch;

use std::{io, thread};

use feed::Feed;
pub use stitch::Batches;
use stitch::{Chunk, Comments, Stitcher};

use crate::detect::Body;
use crate::framing::{Batch, Detail, Framing, Isa, Position, Splitter};
use crate::input::Ending;
use crate::message::Name;
use crate::syntax::{Error, Problem};
use crate::sys::sequencer::Sequencer;
use crate::sys::threads::Threads;

/// What one thread of the read loop does with each batch that it reads. The consumer holds its
/// results until its turn to deliver them.
pub trait BatchConsumer {
    type Error;

    fn consume(&mut self, batch: &Batch<'_>) -> Result<(), Self::Error>;
}

/// Settings that change the speed of a scan and never its result.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub chunk_size: usize,
    pub threads: Threads,
    pub isa: Isa,
}

impl Tuning {
    pub fn new(threads: Threads) -> Self {
        // A chunk and its index should stay in the second-level cache.
        Self { chunk_size: 256 << 10, threads, isa: Isa::best() }
    }
}

/// A small input is over before threads would have started.
const CHUNKS_BEFORE_THREADS: usize = 3;

/// What a scan found besides records.
#[derive(Debug, PartialEq, Eq)]
pub struct Scanned {
    pub records: u64,
    pub empty_rows: u64,
    pub totals_line: Option<u64>,
    pub comments: Comments,
    pub ending: Ending,
}

/// Reads `body`, whose first record has the number `first_record`, on as many threads as help.
///
/// `deliver` gets each chunk's consumer and records in input order. While a pipe is idle, it is still
/// called several times a second. The error returned is the one that comes first in the input.
pub fn scan<C: BatchConsumer, E: From<C::Error> + From<Error> + Send>(
    body: Body,
    first_record: u64,
    tuning: Tuning,
    new_consumer: impl Fn() -> C + Sync,
    deliver: impl FnMut(&mut C, &Batches<'_>) -> Result<(), E> + Send,
) -> Result<Scanned, E> {
    let layout = &body.layout;
    let is_matched =
        matches!(layout.dialect.framing, Framing::Grouped(_)) && layout.format.is_none();
    let useful_threads = match body.text.region() {
        Some(_) => 8,
        None if layout.columns.any() || is_matched => 3,
        // One thread counts line ends faster than a pipe brings them.
        None => 1,
    };
    let workers = Workers::new(body, first_record, tuning, deliver);
    thread::scope(|scope| {
        workers.work(new_consumer(), || {
            for _ in 1..tuning.threads.count(useful_threads) {
                // If no more threads can be had, those that there are do the work.
                let _ = thread::Builder::new()
                    .spawn_scoped(scope, || workers.work(new_consumer(), || ()));
            }
        });
    });
    workers.finish(first_record)
}

/// As [`scan`], on this thread alone. So `consumer` sees every record in order, and need not be `Send`.
pub fn scan_in_order<C: BatchConsumer, E: From<C::Error> + From<Error>>(
    body: Body,
    first_record: u64,
    tuning: Tuning,
    consumer: C,
    deliver: impl FnMut(&mut C, &Batches<'_>) -> Result<(), E>,
) -> Result<Scanned, E> {
    let workers = Workers::new(body, first_record, tuning, deliver);
    workers.work(consumer, || ());
    workers.finish(first_record)
}

/// What the threads share.
struct Workers<D, E> {
    name: Name,
    feed: Feed,
    splitter: Splitter,
    chunk_size: usize,
    /// Each chunk has a turn at both of these, in the order of the input.
    stitcher: Sequencer<Stitcher>,
    receiver: Sequencer<Receiver<D, E>>,
}

struct Receiver<D, E> {
    deliver: D,
    /// Set by the chunk that is the last or has an error. No chunk after it is delivered.
    outcome: Option<Result<Ending, E>>,
}

impl<D, E: From<Error>> Workers<D, E> {
    fn new(body: Body, first_record: u64, tuning: Tuning, deliver: D) -> Self {
        let Body { text, layout, first_line, max_record, keeps_comments } = body;
        let comments = Comments { count: 0, lines: keeps_comments.then(Vec::new) };
        let detail = if layout.columns.splits_rows() { Detail::Fields } else { Detail::Records };
        let splitter = Splitter { dialect: layout.dialect, detail, max_record, isa: tuning.isa };
        let first = Position { record: first_record, line: first_line };
        Self {
            name: text.name.clone(),
            feed: Feed::new(text),
            splitter,
            chunk_size: tuning.chunk_size,
            stitcher: Sequencer::new(Stitcher::new(splitter, first, comments, layout.header)),
            receiver: Sequencer::new(Receiver { deliver, outcome: None }),
        }
    }

    /// Works until the input is over. Calls `spawn` once the input has proved large.
    fn work<C: BatchConsumer>(&self, mut consumer: C, spawn: impl FnOnce())
    where
        D: FnMut(&mut C, &Batches<'_>) -> Result<(), E>,
        E: From<C::Error>,
    {
        let _guards = (self.stitcher.close_on_panic(), self.receiver.close_on_panic());
        let mut storage = Vec::new();
        let mut chunk = Chunk::default();
        let buffer = self.feed.buffer(&mut storage, self.chunk_size);
        let mut spawn = Some(spawn);
        let mut bytes_read = 0;
        while let Some(length) = self.one_chunk(buffer, &mut chunk, &mut consumer) {
            bytes_read += length;
            if bytes_read >= CHUNKS_BEFORE_THREADS * buffer.len()
                && let Some(spawn) = spawn.take()
            {
                spawn();
            }
        }
    }

    /// Returns the chunk's length, or nothing if it was the last.
    fn one_chunk<C: BatchConsumer>(
        &self,
        buffer: &mut [u8],
        chunk: &mut Chunk,
        consumer: &mut C,
    ) -> Option<usize>
    where
        D: FnMut(&mut C, &Batches<'_>) -> Result<(), E>,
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

        let mut is_more = false;
        self.receiver.pass(turn, |receiver| {
            // Each of these can fail only at a point in the input that those before it have passed.
            // So the first to fail has the earliest error, wherever the chunk happens to start.
            let outcome = || {
                (receiver.deliver)(consumer, &batches)?;
                consumed?;
                stitched.map_err(|fault| fault.in_input(&self.name, 0))?;
                read.map_err(|error| Error::io(&self.name, error))?;
                Ok(ending)
            };
            receiver.outcome = outcome().transpose();
            is_more = receiver.outcome.is_none();
            is_more
        });
        is_more.then_some(length)
    }

    fn finish(self, first_record: u64) -> Result<Scanned, E> {
        let stopped =
            || Err(Error::io(&self.name, io::Error::other("reading stopped early")).into());
        let ending = self.receiver.into_inner().outcome.unwrap_or_else(stopped)?;
        let Stitcher { next, empty_rows, totals_line, comments, other_columns_line, .. } =
            self.stitcher.into_inner();
        if other_columns_line.is_some() {
            return Err(
                Error::new(Some(&self.name), other_columns_line, Problem::SecondColumns).into()
            );
        }
        let records = next.record - first_record;
        Ok(Scanned {
            records,
            empty_rows: empty_rows.before_a_record,
            totals_line,
            comments,
            ending,
        })
    }
}
