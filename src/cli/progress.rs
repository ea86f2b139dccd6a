//! Draws the progress bar on standard error, from a thread of its own.
//!
//! The bar names the stage that the run is in: a pass over the inputs, the sorting that follows it,
//! or the writing of the outputs. It is removed before any output that may reach the screen.
//!
//! The `indicatif` crate is used only to format sizes and times. Its own bar pads the line to the
//! edge of the screen. The `^C` that a terminal echoes would then wrap to the next line, and the
//! wrong line would be cleared.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use console::Term;
use indicatif::{BinaryBytes, HumanDuration};

use crate::write::files::{Audience, WriteListener};
use crate::write::records::Timing;

pub struct Progress {
    /// The number of bytes that the current pass has read, before decompression.
    pub bytes_read: Arc<AtomicU64>,
    timing: Timing,
    state: Mutex<State>,
}

struct State {
    visibility: Visibility,
    stage: Stage,
    stage_start: Instant,
    passes_started: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visibility {
    Hidden,
    Showing,
    Ended,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// A pass over the inputs, which may also write to the outputs.
    Reading,
    /// The work that follows a pass. Nearly all of its time goes to sorting records or clusters.
    Sorting,
    /// The writing that follows the last pass, with the number of bytes written so far.
    Writing(u64),
}

impl Progress {
    /// Creates a bar that is not shown yet. `timing` says when the job starts to write.
    pub fn new(timing: Timing) -> Self {
        let state = State {
            visibility: Visibility::Hidden,
            stage: Stage::Reading,
            stage_start: Instant::now(),
            passes_started: 0,
        };
        Self { bytes_read: Arc::default(), timing, state: Mutex::new(state) }
    }

    /// Starts the thread that draws the bar. `size` is the size of the input, if that is known. The
    /// thread is never joined, but it draws nothing after [`Self::end`] has been called.
    pub fn show_after(self: Arc<Self>, delay: Duration, size: Option<u64>) {
        let _ = thread::Builder::new().spawn(move || {
            thread::sleep(delay);
            while self.draw(size) {
                thread::sleep(Duration::from_millis(100));
            }
        });
    }

    pub fn start_pass(&self) {
        let mut state = self.state();
        self.bytes_read.store(0, Relaxed);
        state.passes_started += 1;
        state.enter(Stage::Reading);
    }

    pub fn end_pass(&self) {
        self.state().enter(Stage::Sorting);
    }

    /// Clears the bar, and keeps it from being redrawn while `print` runs.
    pub fn suspend(&self, print: impl FnOnce()) {
        let mut state = self.state();
        state.hide();
        print();
    }

    pub fn end(&self) {
        self.state().end();
    }

    /// Draws the bar once. Returns false if it has ended, or cannot be drawn.
    fn draw(&self, size: Option<u64>) -> bool {
        let mut state = self.state();
        if state.visibility == Visibility::Ended {
            return false;
        }
        state.visibility = Visibility::Showing;
        let text = state.line(self.bytes_read.load(Relaxed), size, state.stage_start.elapsed());
        let screen = Term::buffered_stderr();
        let room = usize::from(screen.size().1).saturating_sub("^C ".len());
        screen
            .clear_line()
            .and(screen.write_str(&text[..text.len().min(room)]))
            .and(screen.flush())
            .is_ok()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl WriteListener for Progress {
    fn before_write(&self, audience: Audience) {
        let mut state = self.state();
        // A job such as `-p` writes from the start, so it would otherwise never have a bar.
        // `Terminal` does not show one if such a job writes straight to the terminal.
        let is_streaming = self.timing == Timing::WhileReading && state.stage == Stage::Reading;
        // A sample that is found by seeking is written without any pass.
        let is_in_pass = state.stage == Stage::Reading && state.passes_started > 0;
        if audience == Audience::Screen && !is_streaming {
            state.end();
        } else if !is_in_pass && !matches!(state.stage, Stage::Writing(_)) {
            state.enter(Stage::Writing(0));
        }
    }

    fn after_write(&self, bytes: usize) {
        if let Stage::Writing(written) = &mut self.state().stage {
            *written += bytes as u64;
        }
    }
}

impl State {
    fn enter(&mut self, stage: Stage) {
        (self.stage, self.stage_start) = (stage, Instant::now());
    }

    fn hide(&mut self) {
        if self.visibility == Visibility::Showing {
            let _ = Term::stderr().clear_line();
            self.visibility = Visibility::Hidden;
        }
    }

    fn end(&mut self) {
        self.hide();
        self.visibility = Visibility::Ended;
    }

    /// Returns the text of the bar, `elapsed` after the stage began. The current pass has read
    /// `read` bytes, out of `size` if that is known.
    fn line(&self, read: u64, size: Option<u64>, elapsed: Duration) -> String {
        match (self.stage, self.passes_started) {
            (Stage::Reading, 0 | 1) => reading_line(read, size, elapsed),
            (Stage::Reading, pass) => format!("pass {pass}: {}", reading_line(read, size, elapsed)),
            (Stage::Sorting, _) => format!("sorting, {:#} so far", HumanDuration(elapsed)),
            (Stage::Writing(written), _) => {
                format!("{} written, {}/s", BinaryBytes(written), rate(written, elapsed))
            }
        }
    }
}

/// Returns the number of bytes per second.
fn rate(bytes: u64, elapsed: Duration) -> BinaryBytes {
    BinaryBytes((bytes as f64 / elapsed.as_secs_f64().max(0.1)) as u64)
}

fn reading_line(read: u64, size: Option<u64>, elapsed: Duration) -> String {
    const WIDTH: usize = 20;
    let rate = rate(read, elapsed);
    let Some(size) = size.map(|size| size.max(read).max(1)) else {
        return format!("{} read, {rate}/s", BinaryBytes(read));
    };
    let done = "#".repeat((read as f64 / size as f64 * WIDTH as f64) as usize);
    let left = (size - read)
        .checked_div(rate.0)
        .map(|seconds| HumanDuration(Duration::from_secs(seconds)));
    let left = left.map_or(String::new(), |left| format!(", {left:#} left"));
    format!("[{done:-<WIDTH$}] {} of {}, {rate}/s{left}", BinaryBytes(read), BinaryBytes(size))
}

#[cfg(test)]
mod tests {
    use super::*;

    const GIB: u64 = 1 << 30;

    /// Returns what the bar would show two seconds into its stage, or `None` if it has ended.
    fn shown(progress: &Progress, size: Option<u64>) -> Option<String> {
        let (state, read) = (progress.state(), progress.bytes_read.load(Relaxed));
        let line = state.line(read, size, Duration::from_secs(2));
        (state.visibility != Visibility::Ended).then_some(line)
    }

    fn write(progress: &Progress, bytes: u64, audience: Audience) {
        progress.before_write(audience);
        progress.after_write(bytes as usize);
    }

    #[test]
    fn the_bar_follows_each_pass_and_then_the_sorting_and_the_writing() {
        let progress = Progress::new(Timing::OnLaterPass);
        let line = || shown(&progress, Some(4 * GIB)).unwrap();
        let quarter = "[#####---------------] 1.00 GiB of 4.00 GiB, 512.00 MiB/s, 6s left";
        progress.start_pass();
        progress.bytes_read.fetch_add(GIB, Relaxed);
        assert_eq!(line(), quarter);
        assert_eq!(shown(&progress, None).unwrap(), "1.00 GiB read, 512.00 MiB/s");
        progress.end_pass();

        progress.start_pass();
        progress.bytes_read.fetch_add(GIB, Relaxed);
        write(&progress, GIB, Audience::Elsewhere);
        assert_eq!(line(), format!("pass 2: {quarter}"));
        progress.end_pass();
        assert_eq!(line(), "sorting, 2s so far");

        (0..2).for_each(|_| write(&progress, GIB, Audience::Elsewhere));
        assert_eq!(line(), "2.00 GiB written, 1.00 GiB/s");
        write(&progress, 1, Audience::Screen);
        assert_eq!(shown(&progress, None), None);
    }

    #[test]
    fn only_a_job_that_prints_while_it_reads_keeps_its_bar_when_it_prints_during_a_pass() {
        for (timing, keeps_bar) in [(Timing::WhileReading, true), (Timing::OnLaterPass, false)] {
            let progress = Progress::new(timing);
            progress.start_pass();
            write(&progress, 1, Audience::Screen);
            assert_eq!(shown(&progress, None).is_some(), keeps_bar, "{timing:?}");
        }
    }
}
