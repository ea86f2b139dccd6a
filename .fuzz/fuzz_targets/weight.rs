#![no_main]

libfuzzer_sys::fuzz_target!(|field: &[u8]| rsample::checks::weight_parsers_agree(field));
