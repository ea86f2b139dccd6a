//! Turns a [`Read`] that a caller of the library supplies into a [`Stream`].
//!
//! Streams must be `'static`, because they can be moved to background threads. The caller's reader
//! may borrow local data, so it cannot be one. The library's `Reader` therefore runs it on a scoped
//! thread, and a [`Relay`] asks that thread for bytes through a channel.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};

use super::stream::{Ending, Fill, Stream};

/// A stream that gets its bytes from another thread, which does one read for each request. Unlike
/// other streams it has no timeout, so it blocks for as long as the caller's reader does.
#[derive(Clone, Debug)]
pub struct Relay(Arc<Mutex<RelayChannels>>);

#[derive(Debug)]
struct RelayChannels {
    /// Carries buffers for the reading thread to fill. `None` tells that thread to stop.
    requests: SyncSender<Option<Vec<u8>>>,
    /// Carries the buffers back, each truncated to the number of bytes that were read.
    replies: Receiver<io::Result<Vec<u8>>>,
    /// The buffer from the last reply, kept so that the next request needs no allocation.
    spare: Vec<u8>,
}

impl Relay {
    /// Returns three values: the stream, a closure that the caller must run on another thread to
    /// serve the stream's reads, and a guard that makes the closure return when the guard is
    /// dropped.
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
        let channels = RelayChannels { requests, replies, spare: Vec::new() };
        (Self(Arc::new(Mutex::new(channels))), serve, stop)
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
