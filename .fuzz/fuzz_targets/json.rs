//! Fuzzes the JSON Lines field reader by comparing it with reference readers, on one line and on
//! field paths of one, two and three levels.

#![no_main]

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    for path in ["a", "a.b", "a.b.c", "a.1", "a.0.b"] {
        rsample::checks::json_readers_agree(line, path);
    }
});
