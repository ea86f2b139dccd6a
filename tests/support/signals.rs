//! Makes the tests of signals independent of how `cargo test` was started.
//!
//! A child process inherits the signals that its parent ignores, and rsample leaves those ignored.
//! A script's background job ignores SIGINT, for example, and `nohup` ignores SIGHUP.
#![allow(unsafe_code)]

use std::os::unix::process::CommandExt;
use std::process::Command;

/// Makes `command` start with the default action for each of the standard signals.
pub fn restore_defaults(command: &mut Command) {
    let restore = || {
        for signal in 1..32 {
            // SAFETY: `SIG_DFL` installs no handler. The call fails, and changes nothing, for
            // SIGKILL and SIGSTOP, which cannot be ignored anyway.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: The closure runs between `fork` and `exec`. It only calls `signal`, which is
    // async-signal-safe.
    unsafe { command.pre_exec(restore) };
}
