#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let [dialect, text @ ..] = data {
        rsample::checks::splitters_agree(*dialect, text);
    }
});
