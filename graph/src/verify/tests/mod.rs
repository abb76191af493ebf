//! Plans written by hand.
