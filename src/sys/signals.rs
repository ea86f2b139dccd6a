//! Signals. Temporary files have no names, so being killed needs no cleaning up, and a signal keeps
//! its usual effect except that in the two cases here it is put off. One that the process was started
//! to ignore stays ignored.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64};
use std::time::Instant;
use std::{io, ptr};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::low_level;

/// `timeout -s INT` signals its command and then the whole group. Signals this close together, in
/// milliseconds, count as one.
const DUPLICATE_SIGNAL_MS: u64 = 50;

/// The signal that has been put off, or zero.
static DEFERRED: AtomicI32 = AtomicI32::new(0);

/// Turns the first Ctrl-C into a request to stop reading, for as long as it is armed.
#[derive(Debug, Default)]
pub struct Interrupt {
    armed: AtomicBool,
    /// When the request came, in milliseconds and counting from 1. Zero until then.
    requested_at: AtomicU64,
}

impl Interrupt {
    /// Installs the handler, disarmed, unless Ctrl-C is ignored.
    pub fn install() -> io::Result<Option<Arc<Self>>> {
        if is_ignored(SIGINT) {
            return Ok(None);
        }
        let interrupt = Arc::new(Self::default());
        let state = Arc::clone(&interrupt);
        let start = Instant::now();
        let handler = move || {
            let now = start.elapsed().as_millis() as u64 + 1;
            match state.requested_at.load(SeqCst) {
                0 if state.armed.load(SeqCst) => {
                    DEFERRED.store(SIGINT, SeqCst);
                    state.requested_at.store(now, SeqCst);
                }
                first @ 1.. if now < first + DUPLICATE_SIGNAL_MS => {}
                _ => drop(low_level::emulate_default_handler(SIGINT)),
            }
        };
        // SAFETY: the handler only reads the clock, uses atomics and re-raises the signal. All of
        // those are async-signal-safe, and none allocates or panics.
        unsafe { low_level::register(SIGINT, handler) }?;
        Ok(Some(interrupt))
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
    static IS_RUNNING: AtomicBool = AtomicBool::new(false);
    IS_RUNNING.store(true, SeqCst);
    for signal in
        [SIGINT, SIGTERM, SIGHUP, SIGQUIT].into_iter().filter(|&signal| !is_ignored(signal))
    {
        let handler = move || match IS_RUNNING.load(SeqCst) {
            true => DEFERRED.store(signal, SeqCst),
            false => drop(low_level::emulate_default_handler(signal)),
        };
        // SAFETY: the handler only uses atomics and re-raises the signal, which is async-signal-safe.
        unsafe { low_level::register(signal, handler) }?;
    }
    let result = last_step();
    IS_RUNNING.store(false, SeqCst);
    Ok(result)
}

/// Whether a signal has been put off, so that a long step had better give up.
pub fn is_deferred() -> bool {
    DEFERRED.load(SeqCst) != 0
}

/// Dies of the signal that was put off, if one was. A shell stops its script only for a command that
/// has died of Ctrl-C, and not for one that merely exits with 130.
pub fn raise_deferred() {
    if let signal @ 1.. = DEFERRED.load(SeqCst) {
        let _ = low_level::emulate_default_handler(signal);
    }
}

fn is_ignored(signal: c_int) -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action the call changes nothing, and only writes to `action`, for which all
    // zeros are a valid value already.
    unsafe {
        libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
        action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}
