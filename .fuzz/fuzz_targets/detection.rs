#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let [hints, text @ ..] = data {
        rsample::checks::detection_is_steady(*hints, text);
    }
});
