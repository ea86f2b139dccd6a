//! Fuzzes the fast weight parsers by comparing them with the plain parser and with the standard
//! library's. The data is the text of one field.

#![no_main]

libfuzzer_sys::fuzz_target!(|field: &[u8]| rsample::checks::weight_parsers_agree(field));
