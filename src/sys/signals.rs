//! Signals. Temporary files have no names, so being killed needs no cleaning up, and a signal keeps
//! its usual effect except in the two cases here.
#![allow(unsafe_code)]

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// `timeout -s INT` signals its command and then the whole group. Signals this close together, in
/// milliseconds, count as one.
const ECHO: u64 = 50;

/// Turns the first Ctrl-C into a request to stop reading, for as long as it is armed.
#[derive(Debug, Default)]
pub struct Interrupt {
    armed: AtomicBool,
    /// When the request came, in milliseconds and counting from 1. Zero until then.
    requested_at: AtomicU64,
}

impl Interrupt {
    /// Installs the handler, disarmed.
    pub fn install() -> io::Result<Arc<Self>> {
        let interrupt = Arc::new(Self::default());
        let (state, start) = (Arc::clone(&interrupt), Instant::now());
        let handler = move || {
            let now = start.elapsed().as_millis() as u64 + 1;
            match state.requested_at.load(SeqCst) {
                0 if state.armed.load(SeqCst) => state.requested_at.store(now, SeqCst),
                first @ 1.. if now < first + ECHO => {}
                _ => drop(low_level::emulate_default_handler(SIGINT)),
            }
        };
        // SAFETY: the handler only reads the clock, uses atomics and re-raises the signal. All of
        // those are async-signal-safe, and none allocates or panics.
        unsafe { low_level::register(SIGINT, handler) }?;
        Ok(interrupt)
    }

    pub fn arm(&self) {
        self.armed.store(true, SeqCst);
    }

    pub fn disarm(&self) {
        self.armed.store(false, SeqCst);
    }

    pub fn requested(&self) -> bool {
        self.requested_at.load(SeqCst) != 0
    }
}

/// Runs `last_step` to its end even if the process is asked to stop meanwhile.
pub fn uninterrupted<T>(last_step: impl FnOnce() -> T) -> io::Result<T> {
    let done = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        flag::register_conditional_default(signal, Arc::clone(&done))?;
    }
    let result = last_step();
    done.store(true, SeqCst);
    Ok(result)
}
