//! A pool of threads that decompress independent frames in parallel.
//!
//! The background thread in `decompress` submits [`Frames`] in input order. Each submission gets
//! its own reply channel, so the text can be collected in that order whichever thread finishes
//! first.

use std::io::{self, ErrorKind};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;

use super::frames::{DecompressedFrames, Frames};

/// Frames to decompress, and the channel on which to send their text.
type FrameTask = (Frames, SyncSender<DecompressedFrames>);

/// The threads that decompress frames. Each call to `submit` starts one more thread until the limit
/// on threads is reached, so a small input starts few threads. The threads exit when the pool is
/// dropped.
pub struct FramePool {
    tasks: SyncSender<FrameTask>,
    /// The receiving end of `tasks`, which all the threads share.
    queue: Arc<Mutex<Receiver<FrameTask>>>,
    workers_to_start: usize,
}

impl FramePool {
    pub fn new(max_workers: usize) -> Self {
        let (tasks, queue) = sync_channel(max_workers);
        Self { tasks, queue: Arc::new(Mutex::new(queue)), workers_to_start: max_workers }
    }

    /// Queues `frames`, and returns the channel on which their text will arrive. Blocks while the
    /// queue is full.
    pub fn submit(&mut self, frames: Frames) -> io::Result<Receiver<DecompressedFrames>> {
        if self.workers_to_start > 0 {
            self.workers_to_start -= 1;
            let queue = Arc::clone(&self.queue);
            let next_task = move || queue.lock().ok()?.recv().ok();
            thread::Builder::new().spawn(move || {
                while let Some((frames, reply)) = next_task() {
                    let _ = reply.send(frames.decompress());
                }
            })?;
        }
        let (reply, receiver) = sync_channel(1);
        self.tasks.send((frames, reply)).map_err(|_| ErrorKind::BrokenPipe)?;
        Ok(receiver)
    }
}
