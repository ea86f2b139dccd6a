//! Draws the progress bar on standard error, from a thread of its own.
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

#[derive(Default)]
pub struct Progress {
    pub bytes_read: Arc<AtomicU64>,
    pub extra_passes: AtomicU64,
    state: Mutex<Visibility>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Visibility {
    #[default]
    Hidden,
    Showing,
    Ended,
}

impl Progress {
    /// Starts the thread that draws the bar. `size` is the size of the input, if that is known. The
    /// thread is never joined, but it draws nothing after [`Self::end`] has been called.
    pub fn show_after(self: Arc<Self>, delay: Duration, size: Option<u64>) {
        let start = Instant::now();
        let _ = thread::Builder::new().spawn(move || {
            thread::sleep(delay);
            while self.draw(size, start.elapsed()) {
                thread::sleep(Duration::from_millis(100));
            }
        });
    }

    fn draw(&self, size: Option<u64>, elapsed: Duration) -> bool {
        let mut state = self.state();
        if *state == Visibility::Ended {
            return false;
        }
        *state = Visibility::Showing;
        let total = size.map(|size| size * (1 + self.extra_passes.load(Relaxed)));
        let (text, screen) =
            (line(self.bytes_read.load(Relaxed), total, elapsed), Term::buffered_stderr());
        let room = usize::from(screen.size().1).saturating_sub("^C ".len());
        screen
            .clear_line()
            .and(screen.write_str(&text[..text.len().min(room)]))
            .and(screen.flush())
            .is_ok()
    }

    /// Clears the bar, and keeps it from being redrawn while `print` runs.
    pub fn suspend(&self, print: impl FnOnce()) {
        let _hidden = self.hide();
        print();
    }

    pub fn end(&self) {
        *self.hide() = Visibility::Ended;
    }

    fn hide(&self) -> MutexGuard<'_, Visibility> {
        let mut state = self.state();
        if *state == Visibility::Showing {
            let _ = Term::stderr().clear_line();
            *state = Visibility::Hidden;
        }
        state
    }

    fn state(&self) -> MutexGuard<'_, Visibility> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn line(read: u64, total: Option<u64>, elapsed: Duration) -> String {
    const WIDTH: usize = 20;
    let rate = BinaryBytes((read as f64 / elapsed.as_secs_f64().max(0.1)) as u64);
    let Some(total) = total.map(|total| total.max(read).max(1)) else {
        return format!("{} read, {rate}/s", BinaryBytes(read));
    };
    let done = "#".repeat((read as f64 / total as f64 * WIDTH as f64) as usize);
    let left = (total - read)
        .checked_div(rate.0)
        .map(|seconds| HumanDuration(Duration::from_secs(seconds)));
    let left = left.map_or(String::new(), |left| format!(", {left:#} left"));
    format!("[{done:-<WIDTH$}] {} of {}, {rate}/s{left}", BinaryBytes(read), BinaryBytes(total))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bar_shows_bytes_rate_and_time_left() {
        let after_two_seconds = |total| line(1 << 30, total, Duration::from_secs(2));
        assert_eq!(after_two_seconds(None), "1.00 GiB read, 512.00 MiB/s");
        assert_eq!(
            after_two_seconds(Some(4 << 30)),
            "[#####---------------] 1.00 GiB of 4.00 GiB, 512.00 MiB/s, 6s left"
        );
    }
}
