//! Fuzzes the computed columns and the logfmt reader by comparing them with regular expressions.
//! The data is one line of a log.

#![no_main]

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    rsample::checks::logs::computations_agree(line);
    rsample::checks::logs::logfmt_readers_agree(line);
});
