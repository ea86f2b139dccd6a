//! Fuzzes the vector (SIMD) record splitter by comparing it with the exact reference splitter. The
//! first two bytes of the data choose the dialect, and the rest is the text to split.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((choices, text)) = data.split_first_chunk() {
        rsample::checks::splitters_agree(u16::from_le_bytes(*choices), text);
    }
});
