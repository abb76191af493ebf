//! The file through which the layer reports to the harness.
//!
//! It bypasses standard output and error, so nothing that captures those can hide a message.

use crate::protocol::{self, record};
use ash::vk;
use std::ffi::c_void;
use std::fs::OpenOptions;
use std::io::Write;

/// Appends a record in one write, so that those of several threads and processes do not mix.
pub fn write(kind: &str, text: &str) {
    let Some(path) = std::env::var_os(protocol::JOURNAL) else { return };
    let line = format!("{kind} {}\n", text.replace('\n', record::LINE_BREAK));
    let file = OpenOptions::new().append(true).create(true).open(path);
    if let Err(error) = file.and_then(|mut file| file.write_all(line.as_bytes())) {
        // A lost record could pass a test that should fail.
        eprintln!("fenceline-lab: cannot write the journal ({error}): {line}");
        std::process::abort();
    }
}

pub unsafe extern "system" fn validation_message(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    _: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: a messenger's callback gets valid data.
    let [id, message] = unsafe { [(*data).message_id_name_as_c_str(), (*data).message_as_c_str()] }
        .map(|text| text.unwrap_or_default().to_string_lossy());
    write(record::ERROR, &format!("[{id}] {message}"));
    vk::FALSE
}
