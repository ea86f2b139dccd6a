//! Tests of input that is still being written while `rsample` reads it.
//!
//! They cover prompt output from a slow pipe, `--window`, Ctrl-C, and files that are truncated or
//! replaced during a run.
#![cfg(feature = "cli")]

mod support;

use std::os::unix::process::ExitStatusExt;

use predicates::str::{contains, is_match};
use rustix::process::Signal;
use support::{Sandbox, numbered_lines};

#[test]
fn records_appear_as_they_arrive() {
    let sandbox = Sandbox::with(&[]);
    for flags in [
        "-p 1",
        "--every 1",
        "-p 1 --csv",
        "-p 1 --cluster-by 1",
        "-p 1 --cluster-by id",
        "-p 1 -j 2",
    ] {
        let mut running = sandbox.start(flags);
        for line in ["id,name", "1,a", "2,b"] {
            running.send(&format!("{line}\n"));
            assert_eq!(running.next_line(), line, "{flags}");
        }
        running.close_input();
        running.finish().success();
    }
    for flags in ["-p 1", "-p 1 --cluster-by 2"] {
        let mut running = sandbox.start(flags);
        running.send("a log line\n");
        assert_eq!(running.next_line(), "a log line");
        running.close_input();
        running.finish().success();
    }
}

#[test]
fn ragged_json_does_not_wait_for_a_record_with_the_field() {
    let mut running = Sandbox::with(&[]).start("-p 1 --cluster-by user --ragged");
    for line in [r#"{"msg":"started"}"#, r#"{"user":1}"#] {
        running.send(&format!("{line}\n"));
        assert_eq!(running.next_line(), line);
    }
    running.close_input();
    running.finish().success().stderr("");
}

#[test]
fn a_wrongly_guessed_header_is_reported_while_the_pipe_is_still_open() {
    let mut running = Sandbox::with(&[]).start("-p 1 --csv");
    running.send("Report,Q1\n");
    assert_eq!(running.next_line(), "Report,Q1");
    running.send("\nid,name,w\n1,a,2\n2,b,3\n");
    running.finish().code(1).stderr(contains("run again with --skip 2"));
}

#[test]
fn an_unclosed_quote_does_not_delay_records_from_a_pipe() {
    let mut running = Sandbox::with(&[]).start("-p 1 --tsv");
    for line in ["\"a\tb", "1\t2", "3\t4"] {
        running.send(&format!("{line}\n"));
        assert_eq!(running.next_line(), line);
    }
    running.close_input();
    running.finish().success();
}

#[test]
fn a_window_is_printed_while_the_input_is_idle_and_the_next_starts_empty() {
    for engine in ["keys", "r"] {
        let mut running =
            Sandbox::with(&[]).start(&format!("--window 100ms -g g --algorithm {engine}"));
        running.send("g,n\na,1\na,1\na,1\nb,2\n");
        assert_eq!([(); 3].map(|()| running.next_line()), ["g,n", "a,1", "b,2"]);
        for round in 3..8 {
            running.send(&format!("b,{round}\nb,{round}\n"));
            assert_eq!(running.next_line(), format!("b,{round}"));
        }
        running.send("c,9");
        running.close_input();
        running.finish().success().stdout("c,9\n");
    }
}

#[test]
fn a_window_counts_only_its_own_records() {
    for flags in ["-g @shape", "-g @shape --algorithm r", "-w 2 --skip-bad -q", "--algorithm r"] {
        let mut running = Sandbox::with(&[]).start(&format!("--window 100ms --add count {flags}"));
        let (bad, gap) = if flags.contains("-w 2") { ("up x\n", ' ') } else { ("", '\t') };
        for count in [3, 1, 2] {
            running.send(&("up 1\n".repeat(count) + bad));
            assert_eq!(running.next_line(), format!("up 1{gap}{count}"), "{flags}");
        }
        running.close_input();
        running.finish().success().stdout("");
    }
}

#[test]
fn an_error_does_not_wait_for_an_idle_pipe() {
    let mut running = Sandbox::with(&[]).start("-w 2 -j 2");
    running.send(&("a,1\n".repeat(500_000) + "b,x\n"));
    running.finish().code(1).stderr(contains(":500001:"));
}

#[test]
fn ctrl_c_on_a_pipe_prints_the_sample_so_far() {
    let sandbox = Sandbox::with(&[]);
    for (flags, lines) in
        [("-k 3", 3), ("-k 3", 90_000), ("-k 30%", 10), ("-p 1", 3), ("-k 3 --window 1h", 9)]
    {
        let mut running = sandbox.start(flags);
        running.send(&(numbered_lines(lines) + "half a li"));
        running.signal(Signal::INT);
        let note = contains(format!("interrupted; this is a sample of the {lines} records"));
        let finished = running.finish().stdout(is_match(r"^(\d+\n){3}$").unwrap()).stderr(note);
        assert_eq!(finished.get_output().status.signal(), Some(Signal::INT.as_raw()));
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs root and unshare, to run as process 1"]
fn as_process_1_a_signal_ends_the_run_with_the_status_that_a_shell_would_report() {
    let cases = [("", "INT", "a\n130\n"), ("-o out", "INT", "130\n"), ("", "TERM", "143\n")];
    for (flags, signal, printed) in cases {
        let sandbox = Sandbox::with(&[]);
        sandbox.allow_tools("unshare");
        // This script feeds rsample from inside the container, where rsample is process 1. It
        // writes more than a pipe holds, so rsample must have started reading before the signal is
        // sent. The `sleep` then keeps the pipe open.
        let writer = format!("seq 999999 | sed s/.*/a/; kill -{signal} 1; sleep 600");
        let container =
            format!("unshare --pid --fork bash -c 'exec rsample {flags} < <({writer})'");
        sandbox.shell(&format!("{container} || echo $?")).stdout(printed);
    }
}

#[test]
fn an_ignored_ctrl_c_stays_ignored() {
    let mut running = Sandbox::with(&[]).start_after("trap '' INT", "-k all --keep-order");
    running.send("a\n");
    running.signal(Signal::INT);
    running.send("b\n");
    running.close_input();
    running.finish().success().stdout("a\nb\n").stderr("");
}

#[test]
fn a_second_ctrl_c_ends_the_process_without_a_sample() {
    let mut running = Sandbox::with(&[]).start("-r -k 1e12 --keep-order");
    running.send("a\n");
    running.signal(Signal::INT);
    std::thread::sleep(std::time::Duration::from_millis(500));
    running.signal(Signal::INT);
    assert_eq!(
        running.finish().stdout("").get_output().status.signal(),
        Some(Signal::INT.as_raw())
    );
}

#[test]
fn a_file_truncated_while_it_is_read_ends_there() {
    let sandbox = Sandbox::with(&[("log", &numbered_lines(2_000_000))]);
    // The command after the `|` reads one line of rsample's output and then truncates the input
    // file `log`. rsample cannot have read far by then, because it blocks once its output pipe is
    // full.
    let script = "set -o pipefail; rsample -p 1 log | { read -r first; : > log; wc -l; }";
    sandbox
        .shell(script)
        .stdout(is_match(r"^ *\d{1,6}\n$").unwrap())
        .stderr(contains("log: was truncated"));
}

#[test]
fn two_passes_see_the_same_records_or_fail() {
    let sandbox = Sandbox::with(&[]);
    // rsample reads the file `log` twice, and opens the FIFO `f` only after the first reading. The
    // shell command `change` has its output redirected to `f`, so it cannot start until then, and
    // runs between the two readings.
    let between_passes = |change| {
        let script = format!(
            "seq 4 > log; mkfifo f; {{ {change}; }} > f & rsample -k 50% -o out log f; s=$?; rm f; exit $s"
        );
        sandbox.attempt(&script)
    };
    between_passes("seq 2 > log").code(1).stderr(contains("log: changed between two readings"));
    between_passes("mv log old; seq 4 > log; rm old").code(1).stderr(contains("log: was replaced"));
    assert_eq!(sandbox.names(), ["log"]);
    between_passes("seq 5 99 >> log").success();
    sandbox.shell("cat out").stdout(is_match("^([1-4]\n){2}$").unwrap());
}

#[test]
fn the_progress_bar_is_cleared_before_the_output() {
    let script = "{ seq 99999; sleep 1; } | rsample --progress always 2>&1";
    Sandbox::with(&[]).shell(script).stdout(is_match(r"(?s)KiB read, .*\x1b\[2K\d+\n$").unwrap());
}

#[test]
fn the_progress_bar_stays_while_a_file_is_written() {
    // The reader of the FIFO takes some bytes, and then waits until the bar has reported them.
    let script = "seq 500000 > in; mkfifo out; : > bar
        rsample -k 90% --progress always -o out in 2> bar &
        { head -c 300000; until grep -q 'KiB written' bar; do sleep 0.05; done; cat; } < out | wc -l
        wait";
    Sandbox::with(&[]).shell(script).stdout(is_match(r"^ *450000\n$").unwrap());
}
