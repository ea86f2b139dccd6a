//! The threads that decompress frames.

use std::io::{self, ErrorKind};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;

use super::frames::{Frames, Outcome};

type Job = (Frames, SyncSender<Outcome>);

/// The threads that unpack frames. One more starts with each job, up to a limit.
pub struct Helpers {
    jobs: SyncSender<Job>,
    queue: Arc<Mutex<Receiver<Job>>>,
    unstarted: usize,
}

impl Helpers {
    pub fn new(most: usize) -> Self {
        let (jobs, queue) = sync_channel(most);
        Self { jobs, queue: Arc::new(Mutex::new(queue)), unstarted: most }
    }

    pub fn start(&mut self, frames: Frames) -> io::Result<Receiver<Outcome>> {
        if self.unstarted > 0 {
            self.unstarted -= 1;
            let queue = Arc::clone(&self.queue);
            let next_job = move || queue.lock().ok()?.recv().ok();
            thread::Builder::new().spawn(move || {
                while let Some((frames, reply)) = next_job() {
                    let _ = reply.send(frames.unpack());
                }
            })?;
        }
        let (reply, outcome) = sync_channel(1);
        self.jobs.send((frames, reply)).map_err(|_| ErrorKind::BrokenPipe)?;
        Ok(outcome)
    }
}
