//! Opens the inputs for `Inputs`, and remembers how to open each one again for a later pass.

use std::io;

use super::{InputPlan, Listener};
use crate::read::bytes::{Opener, Region, Replay, Source, Text};

/// Opens the sources of one run, which are identified by their index in the list of inputs.
pub(super) struct SourceOpener {
    opener: Opener,
    /// `replays[i]` holds what is needed to read source `i` again. There is an entry for each
    /// source that has been opened so far. The field is `None` if the sources are read only once.
    replays: Option<Vec<Replay>>,
}

impl SourceOpener {
    pub fn new(plan: InputPlan<'_>, listener: &dyn Listener) -> Self {
        let opener = Opener {
            encoding: plan.encoding,
            terminator: plan.options.line_end.map_or(b'\n', |line_end| line_end.terminator()),
            progress: listener.progress(),
            interrupt: listener.interrupt(),
            threads: plan.tuning.threads,
        };
        Self { opener, replays: None }
    }

    /// Makes it possible to open each source more than once. The first call must come before any
    /// source is opened, and the sources must then be opened in order.
    pub fn enable_reopening(&mut self) {
        self.replays.get_or_insert_default();
    }

    /// Opens the source at `index`, or opens it again if an earlier pass has read it.
    pub fn open(&mut self, index: usize, source: &Source) -> io::Result<Text> {
        match &mut self.replays {
            None => self.opener.open(source),
            Some(replays) if index < replays.len() => self.opener.reopen(source, &replays[index]),
            Some(replays) => self.opener.open_for_replay(source).map(|(text, replay)| {
                replays.push(replay);
                text
            }),
        }
    }

    /// Opens a regular file an extra time, to look ahead at its contents. This does not count as a
    /// pass over the input, and adds nothing to the progress counter.
    pub fn preview(&self, source: &Source) -> io::Result<Text> {
        self.opener.preview(source)
    }

    /// Returns true if Ctrl-C has ended the reading.
    pub fn was_interrupted(&self) -> bool {
        self.opener.was_interrupted()
    }

    /// Returns true if a later pass reads the source at `index` from the original file, and not
    /// from a temporary copy such as the one that is made of a pipe.
    pub fn is_reopened_in_place(&self, index: usize) -> bool {
        matches!(self.replay(index), Replay::File { .. })
    }

    /// Opens the source at `index` again, for reading at any offset.
    pub fn region(&self, index: usize, source: &Source) -> io::Result<Region> {
        self.opener.region(source, self.replay(index))
    }

    /// Returns what is needed to read the source at `index` again. Panics unless that source was
    /// opened after a call to `enable_reopening`.
    fn replay(&self, index: usize) -> &Replay {
        &self.replays.as_deref().unwrap_or_default()[index]
    }
}
