//! Tests that need a replay's insides, or many runs on one device. cli/tests/run has the command's.

mod agreement;
mod sensitivity;
