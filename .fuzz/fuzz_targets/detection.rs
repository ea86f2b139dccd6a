//! Fuzzes detection: the records read must not depend on how a pipe divides the input between
//! reads. The first two bytes of the data choose the read options, and the rest is the input.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((choices, text)) = data.split_first_chunk() {
        rsample::checks::detection_is_steady(u16::from_le_bytes(*choices), text);
    }
});
