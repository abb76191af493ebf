//! Talks to the layers from inside a run.

use crate::{Census, Injection};
use fenceline_lab_layer::protocol::{CONTROL_SYMBOL, Control, request};
use libloading::Library;
use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::LazyLock;

/// Names the layers' library. Loading that path again gives the copy that the Vulkan loader has.
pub const LIBRARY: &str = "FENCELINE_LAB_LIBRARY";

/// The counts of this process so far.
///
/// # Panics
///
/// Outside a run.
pub fn census() -> Census {
    let mut census = Census::default();
    census.add_text(&ask(request::CENSUS));
    census
}

/// Makes one coming Vulkan call fail. It replaces any injection that has not happened yet.
///
/// ```no_run
/// use fenceline_lab::{Fault, Injection};
///
/// # fn frame() -> Result<(), ()> { Ok(()) }
/// for skip in 0.. {
///     fenceline_lab::inject(Injection::new(Fault::OutOfMemory, skip));
///     let result = frame();
///     let Some(command) = fenceline_lab::disarm() else { break };
///     assert!(result.is_err(), "a failed {command} went unnoticed");
/// }
/// ```
///
/// # Panics
///
/// Outside a run.
pub fn inject(injection: Injection) {
    ask(&injection.to_string());
}

/// Ends the injection, and returns the command that it failed, if it got that far.
///
/// # Panics
///
/// Outside a run.
pub fn disarm() -> Option<String> {
    Some(ask(request::DISARM)).filter(|command| !command.is_empty())
}

fn ask(request: &str) -> String {
    static LAYERS: LazyLock<Library> = LazyLock::new(|| {
        let path = std::env::var_os(LIBRARY).expect("this works only inside `Lab::test`");
        // SAFETY: the library is this workspace's own, and has no initializers.
        unsafe { Library::new(path) }.expect("the layers' library loads")
    });

    unsafe extern "C" fn reply(text: *const c_char, answer: *mut c_void) {
        // SAFETY: the layer passes a C string, and the context given below.
        unsafe { *answer.cast::<String>() = CStr::from_ptr(text).to_string_lossy().into_owned() }
    }

    let request = CString::new(request).expect("a command's name has no zero byte");
    let mut answer = String::new();
    // SAFETY: the protocol gives the symbol's type, and `answer` outlives the call.
    unsafe {
        let control = LAYERS.get::<Control>(CONTROL_SYMBOL).expect("the layers export it");
        control(request.as_ptr(), reply, (&raw mut answer).cast());
    }
    answer
}
