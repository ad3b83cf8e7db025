//! Feeds any bytes to every reader. `tools/fuzz/run` seeds and starts it.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| gfmat::fuzz_readers(bytes));
