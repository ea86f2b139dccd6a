//! Reading from a caller's own [`Read`], which may borrow and so cannot be handed to other threads.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};

use super::stream::{Ending, Fill, Stream};

/// A stream whose bytes another thread reads for it, as they are request_receiver for.
#[derive(Clone, Debug)]
pub struct Relay(Arc<Mutex<RelayChannels>>);

#[derive(Debug)]
struct RelayChannels {
    /// `None` tells the other thread to stop.
    requests: SyncSender<Option<Vec<u8>>>,
    replies: Receiver<io::Result<Vec<u8>>>,
    spare: Vec<u8>,
}

impl Relay {
    /// Returns the stream, the work for the other thread, and a value whose drop ends that work.
    pub fn new<'a>(
        mut reader: impl Read + Send + 'a,
    ) -> (Self, impl FnOnce() + Send + 'a, impl Drop) {
        let (requests, request_receiver) = sync_channel::<Option<Vec<u8>>>(2);
        let (reply_sender, replies) = sync_channel(1);
        let serve = move || {
            while let Ok(Some(mut buffer)) = request_receiver.recv() {
                let read = reader.read(&mut buffer).map(|length| buffer.truncate(length));
                let _ = reply_sender.send(read.map(|()| buffer));
            }
        };
        let stop = StopOnDrop(requests.clone());
        (
            Self(Arc::new(Mutex::new(RelayChannels { requests, replies, spare: Vec::new() }))),
            serve,
            stop,
        )
    }
}

struct StopOnDrop(SyncSender<Option<Vec<u8>>>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        let _ = self.0.send(None);
    }
}

impl Stream for Relay {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let channels = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut request = std::mem::take(&mut channels.spare);
        request.resize(buffer.len(), 0);
        channels.requests.send(Some(request)).map_err(|_| ErrorKind::BrokenPipe)?;
        channels.spare = match channels.replies.recv().map_err(|_| ErrorKind::BrokenPipe)? {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(Fill::Bytes(0)),
            reply => reply?,
        };
        let bytes = &channels.spare;
        buffer[..bytes.len()].copy_from_slice(bytes);
        Ok(if bytes.is_empty() { Fill::Over(Ending::Complete) } else { Fill::Bytes(bytes.len()) })
    }
}
