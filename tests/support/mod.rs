//! Helpers for the integration tests, which run the `rsample` binary in a temporary folder.
//!
//! A test creates a [`Sandbox`]. It then either runs a bash script there and checks the result, or
//! starts `rsample` as a [`Running`] process and feeds it input a piece at a time.
#![allow(dead_code, reason = "each test file uses only some of these helpers")]

mod signals;

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Output, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

use assert_cmd::Command;
use assert_cmd::assert::Assert;
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

/// How long a test waits before it decides that the program has hung. The limit is generous,
/// because no test measures speed.
const TIMEOUT: Duration = Duration::from_secs(60);

/// The programs that test scripts and the examples in the documents may run, besides `rsample`.
///
/// `cargo test` must pass on a fresh machine, so these are only bash, gzip, coreutils and a few
/// POSIX utilities. Every other program is hidden from scripts. A test that needs one then fails on
/// all machines, and not only on those that lack the program.
const BASE_TOOLS: &str = "awk bash cat chmod chown cksum cmp cp cut dd echo grep gzip head ln ls \
    mkdir mkfifo mv paste rm sed seq sleep sort split stat tail tee touch tr uniq wc xargs";

/// Returns the folder of the `rsample` to test. That is the binary that Cargo built, unless
/// `RSAMPLE_TEST_FOLDER` names another folder, as it does when a packaged binary is tested.
fn binary_folder() -> PathBuf {
    let built = Path::new(env!("CARGO_BIN_EXE_rsample")).parent().unwrap();
    env::var_os("RSAMPLE_TEST_FOLDER").map_or(built.into(), PathBuf::from)
}

/// Returns the absolute path of a file, given its path from the root of the repository.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Returns the numbers from 1 to `count`, one to a line, as `seq` prints them.
pub fn numbered_lines(count: usize) -> String {
    (1..=count).map(|number| format!("{number}\n")).collect()
}

/// A temporary folder that is both the working folder and the `TMPDIR` of the commands run in it.
pub struct Sandbox(Arc<SandboxFolders>);

struct SandboxFolders {
    work: TempDir,
    /// A folder of symbolic links to the system's programs that scripts may run. This folder and
    /// the folder of the `rsample` binary are the whole `PATH` of a script.
    tools: TempDir,
}

impl Sandbox {
    /// Creates a sandbox that holds `files`, each given as a name and its contents.
    pub fn with(files: &[(&str, &str)]) -> Self {
        Self::under(&env::temp_dir(), files)
    }

    /// Creates a sandbox inside `parent`, for a test that needs a particular file system.
    pub fn under(parent: &Path, files: &[(&str, &str)]) -> Self {
        let (work, tools) = (TempDir::new_in(parent).unwrap(), TempDir::new().unwrap());
        let sandbox = Self(Arc::new(SandboxFolders { work, tools }));
        sandbox.allow_tools(BASE_TOOLS);
        files.iter().for_each(|(name, text)| fs::write(sandbox.path(name), text).unwrap());
        sandbox
    }

    /// Lets scripts run the programs named in `tools`, which are separated by spaces. A test that
    /// calls this needs more than a base system, so it must be marked `#[ignore]`.
    ///
    /// A program that is not installed is left out, and [`Self::attempt`] then fails any script
    /// that tries to run it.
    pub fn allow_tools(&self, tools: &str) {
        let folders = env::var_os("PATH").unwrap();
        for tool in tools.split_whitespace() {
            let mut candidates = env::split_paths(&folders).map(|folder| folder.join(tool));
            if let Some(program) = candidates.find(|path| path.is_absolute() && path.is_file()) {
                symlink(program, self.0.tools.path().join(tool)).unwrap();
            }
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.work.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Returns the sorted names of all the files in the sandbox, including hidden ones.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.work.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Prepares a bash that runs `script` in this sandbox.
    fn bash(&self, script: &str) -> process::Command {
        let (work, tools) = (self.0.work.path(), self.0.tools.path());
        let path = env::join_paths([&binary_folder(), tools]).unwrap();
        let mut command = process::Command::new("bash");
        command.args(["-c", script]).current_dir(work).env("TMPDIR", work).env("PATH", path);
        // The user's locale would change the order of `sort` and the wording of bash's errors.
        command.env("LC_ALL", "C");
        signals::restore_defaults(&mut command);
        command
    }

    /// Runs a bash script with `rsample` on its `PATH`. Panics if any command in the script fails,
    /// even within a pipeline.
    #[track_caller]
    pub fn shell(&self, script: &str) -> Assert {
        let strict = format!("set -eo pipefail; shopt -s inherit_errexit; {script}");
        self.attempt(&strict).append_context("script", script.to_owned()).success()
    }

    /// Runs a bash script that may fail. The caller must check the exit status.
    #[must_use]
    pub fn attempt(&self, script: &str) -> Assert {
        let result = Command::from_std(self.bash(script)).timeout(TIMEOUT).assert();
        // A missing program fails the test even if the script was expected to fail.
        let Output { stdout, stderr, .. } = result.get_output();
        for printed in [stdout, stderr].map(|bytes| String::from_utf8_lossy(bytes)) {
            assert!(
                !printed.contains("command not found"),
                "`{script}` needs a program that is missing or not in BASE_TOOLS: {printed}"
            );
        }
        result
    }

    /// Starts `rsample` with its standard input, output and error connected to pipes that the test
    /// controls.
    pub fn start(&self, flags: &str) -> Running {
        self.start_after(":", flags)
    }

    /// Runs the shell command `setup`, and then starts `rsample` in the same process, as
    /// [`Self::start`] does. `rsample` inherits the state that `setup` leaves, such as an ignored
    /// signal.
    pub fn start_after(&self, setup: &str, flags: &str) -> Running {
        let mut command = self.bash(&format!("{setup}; exec rsample {flags}"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (stdout, (sender, lines)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        thread::spawn(move || stdout.lines().try_for_each(|line| sender.send(line.unwrap())));
        Running { stdin: child.stdin.take(), child, lines, _folders: Arc::clone(&self.0) }
    }
}

/// An `rsample` process that a test feeds and watches while it runs.
pub struct Running {
    child: Child,
    stdin: Option<ChildStdin>,
    /// The lines of the process's standard output, which a background thread collects.
    lines: Receiver<String>,
    /// Keeps the sandbox from being deleted while the process runs.
    _folders: Arc<SandboxFolders>,
}

impl Running {
    /// Writes `text` to the process's standard input, and waits until the process has read all of
    /// it.
    pub fn send(&mut self, text: &str) {
        let stdin = self.stdin.as_mut().unwrap();
        stdin.write_all(text.as_bytes()).unwrap();
        wait_until(|| rustix::io::ioctl_fionread(&*stdin).unwrap() == 0);
    }

    pub fn close_input(&mut self) {
        self.stdin = None;
    }

    /// Waits for the next line of standard output, and returns it without its line ending.
    pub fn next_line(&self) -> String {
        self.lines.recv_timeout(TIMEOUT).unwrap()
    }

    pub fn id(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.id(), signal).unwrap();
    }

    /// Waits for the process to exit. Its standard input stays open unless [`Self::close_input`]
    /// was called. The result's standard output has only the lines that [`Self::next_line`] did not
    /// take.
    pub fn finish(mut self) -> Assert {
        wait_until(|| self.child.try_wait().unwrap().is_some());
        let stdout = self.lines.iter().flat_map(|line| (line + "\n").into_bytes()).collect();
        Assert::new(Output { stdout, ..self.child.wait_with_output().unwrap() })
    }
}

fn wait_until(mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < TIMEOUT, "timed out waiting for rsample");
        thread::sleep(Duration::from_millis(2));
    }
}
