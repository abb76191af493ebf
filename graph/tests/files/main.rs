//! Frame files, saved plans and printed plans, through the public API.

mod faults;
mod loading;
mod printing;
mod round_trip;
mod samples;
mod saved_plans;
