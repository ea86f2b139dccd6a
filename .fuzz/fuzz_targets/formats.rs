//! Fuzzes the fixed formats, such as FASTQ and VCF: the records read must not depend on how a pipe
//! divides the input between reads. The first two bytes of the data choose the format and options.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((choices, text)) = data.split_first_chunk() {
        rsample::checks::formats_are_steady(u16::from_le_bytes(*choices), text);
    }
});
