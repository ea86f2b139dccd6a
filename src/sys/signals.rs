//! Defers signals in the two situations where dying at once would lose work.
//!
//! - While a pipe is being read, an [`Interrupt`] turns the first Ctrl-C into a request to stop
//!   reading, so that the sample drawn so far can still be printed.
//! - While output files are being put in place, [`uninterrupted`] holds back the signals that would
//!   end the process.
//!
//! In both cases the command calls [`raise_deferred`] before it exits, and dies of the signal then.
//! At other times signals have their usual effect. No cleanup is needed, because temporary files
//! have no names and vanish with the process. A signal that was ignored when the process started
//! stays ignored.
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

/// The signals with which a user or a supervisor asks a process to end.
const REQUESTS_TO_END: [c_int; 4] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT];

/// A second SIGINT within this many milliseconds of the first is ignored as a duplicate.
/// `timeout -s INT` sends two: one to its command, and one to the whole process group.
const DUPLICATE_SIGNAL_MS: u64 = 50;

/// The number of the signal that was received and deferred, or zero if there has been no such
/// signal.
static DEFERRED: AtomicI32 = AtomicI32::new(0);

/// True while [`uninterrupted`] is running its closure.
static IS_RUNNING: AtomicBool = AtomicBool::new(false);

/// True once the Ctrl-C handler of an [`Interrupt`] has been installed. That handler then decides
/// whether Ctrl-C stops the reading or ends the process.
static HAS_INTERRUPT: AtomicBool = AtomicBool::new(false);

/// The state of the Ctrl-C handler. While the handler is armed, the first Ctrl-C only records a
/// request to stop reading. A second Ctrl-C, or one while the handler is disarmed, ends the
/// process.
#[derive(Debug, Default)]
pub struct Interrupt {
    armed: AtomicBool,
    /// The time of the first Ctrl-C, in milliseconds since the handler was installed, plus one.
    /// Zero means that there has been no request to stop.
    requested_at: AtomicU64,
}

impl Interrupt {
    /// Installs the Ctrl-C handler, initially disarmed. Returns `None`, and installs nothing, if
    /// the process was started with SIGINT ignored.
    pub fn install() -> io::Result<Option<Arc<Self>>> {
        if disposition(SIGINT) == libc::SIG_IGN {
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
                _ => die_of(SIGINT),
            }
        };
        // SAFETY: The handler only reads the clock, uses atomics and re-raises the signal. These
        // operations are async-signal-safe, and they neither allocate nor panic.
        unsafe { low_level::register(SIGINT, handler) }?;
        HAS_INTERRUPT.store(true, SeqCst);
        Ok(Some(interrupt))
    }

    /// Makes the first Ctrl-C only request that reading stop, instead of ending the process.
    pub fn arm(&self) {
        self.armed.store(true, SeqCst);
    }

    /// Makes Ctrl-C end the process as usual.
    pub fn disarm(&self) {
        self.armed.store(false, SeqCst);
    }

    /// Returns whether the user has asked for reading to stop, by pressing Ctrl-C between calls to
    /// `arm` and `disarm`.
    pub fn requested(&self) -> bool {
        self.requested_at.load(SeqCst) != 0
    }
}

/// Makes SIGINT, SIGTERM, SIGHUP and SIGQUIT end the process even when it has process id 1, as it
/// may in a container. The kernel drops a signal for process 1 unless it has a handler.
pub fn handle_if_first_process() -> io::Result<()> {
    if std::process::id() == 1 {
        REQUESTS_TO_END.into_iter().try_for_each(take_over)
    } else {
        Ok(())
    }
}

/// Runs `last_step`, and defers any signal that would end the process meanwhile, so that the step
/// is not left half done. Calls may be nested.
pub fn uninterrupted<T>(last_step: impl FnOnce() -> T) -> io::Result<T> {
    fatal_signals().try_for_each(take_over)?;
    let was_running = IS_RUNNING.swap(true, SeqCst);
    let result = last_step();
    IS_RUNNING.store(was_running, SeqCst);
    Ok(result)
}

/// Returns the signals that end a process by default and can be handled. Those that report a fault
/// in the program, such as SIGSEGV, are left out, because it cannot continue after them.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::{SIGALRM, SIGPROF, SIGSYS, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ};
    let others = [SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU, SIGXFSZ, SIGSYS];
    let signals = REQUESTS_TO_END.into_iter().chain(others);
    #[cfg(target_os = "linux")]
    let signals =
        signals.chain([libc::SIGIO, libc::SIGPWR]).chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    // Linux has no SIGSTKFLT on MIPS and SPARC processors.
    #[cfg(all(
        target_os = "linux",
        not(any(target_arch = "mips", target_arch = "mips64", target_arch = "sparc64"))
    ))]
    let signals = signals.chain([libc::SIGSTKFLT]);
    signals
}

/// Installs a handler that defers `signal` during [`uninterrupted`], and otherwise ends the
/// process. Does nothing if the signal is ignored or already has a handler.
fn take_over(signal: c_int) -> io::Result<()> {
    if disposition(signal) != libc::SIG_DFL {
        return Ok(());
    }
    let handler = move || match IS_RUNNING.load(SeqCst) {
        true => DEFERRED.store(signal, SeqCst),
        false if signal == SIGINT && HAS_INTERRUPT.load(SeqCst) => {}
        false => die_of(signal),
    };
    // SAFETY: The handler only uses atomics and calls `die_of`, which are async-signal-safe.
    unsafe { low_level::register(signal, handler) }.map(drop)
}

/// Returns whether [`uninterrupted`] is running its closure, and so is holding back signals that
/// would end the process. Work that could take long, or wait without end, must then keep checking
/// [`has_deferred`] and stop if it is true.
pub fn is_deferring() -> bool {
    IS_RUNNING.load(SeqCst)
}

/// Returns whether a signal that would have ended the process has arrived and is being held back.
pub fn has_deferred() -> bool {
    DEFERRED.load(SeqCst) != 0
}

/// Ends the process with the signal that was deferred, if there is one.
///
/// Exiting with status 130 would not be enough. A shell stops a running script after Ctrl-C only if
/// the command was really killed by the signal.
pub fn raise_deferred() {
    if let signal @ 1.. = DEFERRED.load(SeqCst) {
        die_of(signal);
    }
}

/// Ends the process as `signal` does by default. This is async-signal-safe.
fn die_of(signal: c_int) -> ! {
    let mut set = MaybeUninit::<libc::sigset_t>::zeroed();
    // SAFETY: `set` is valid for writing, and is initialised before it is read. These calls change
    // only how the signal is delivered, and POSIX lists each of them as async-signal-safe.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        // Unblock the signal before raising it. This function may be called from the signal's own
        // handler, and the signal is blocked while that runs.
        libc::sigemptyset(set.as_mut_ptr());
        libc::sigaddset(set.as_mut_ptr(), signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, set.as_ptr(), ptr::null_mut());
        libc::raise(signal);
    }
    // This is reached only with process id 1, as in a container, because the kernel does not let
    // the raised signal kill that process. Exit with the status that a shell would report for the
    // signal.
    low_level::exit(128 + signal)
}

/// Returns what is done when `signal` arrives: `SIG_DFL`, `SIG_IGN` or the address of a handler.
fn disposition(signal: c_int) -> libc::sighandler_t {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: With a null new action, `sigaction` changes nothing and only writes to `action`. All
    // zeros is a valid `sigaction` value, so `action` is initialised even if the call fails.
    unsafe {
        libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
        action.assume_init().sa_sigaction
    }
}
