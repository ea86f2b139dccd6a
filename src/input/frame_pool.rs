//! The threads that decompress frames.

use std::io::{self, ErrorKind};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;

use super::frames::{DecompressedFrames, Frames};

type FrameTask = (Frames, SyncSender<DecompressedFrames>);

/// The threads that decompress frames. One more starts with each job, up to a limit.
pub struct FramePool {
    tasks: SyncSender<FrameTask>,
    queue: Arc<Mutex<Receiver<FrameTask>>>,
    workers_to_start: usize,
}

impl FramePool {
    pub fn new(max_workers: usize) -> Self {
        let (tasks, queue) = sync_channel(max_workers);
        Self { tasks, queue: Arc::new(Mutex::new(queue)), workers_to_start: max_workers }
    }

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
