//! A frame file, a zero byte, and any bytes as its plan. Loading and verifying must not panic or hang.

#![no_main]

use fenceline_graph::{FrameFile, Plan, verify};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(split) = bytes.iter().position(|&byte| byte == 0) else { return };
    let Ok(file) = FrameFile::parse("frame.toml", &bytes[..split]) else { return };
    let Ok(plan) = Plan::parse("plan.json", &bytes[split + 1..], file.graph()) else { return };
    let text = match verify(file.graph(), &plan) {
        Ok(()) => plan.text(file.graph()),
        Err(findings) => findings.to_string(),
    };
    assert!(!text.is_empty());
});
