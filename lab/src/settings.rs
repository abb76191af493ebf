//! The settings of a run, and the ways to start one.

use crate::{Driver, Error, Injection, Order, Report, launch, rerun};
use std::process::Command;
use std::time::Duration;

/// The queues that the device shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Queues {
    /// Families 0 (graphics), 1 (compute) and 2 (transfer only), with a queue each.
    #[default]
    ThreeFamilies,
    /// Families 0 (graphics) and 1 (compute), with a queue each.
    TwoFamilies,
    /// One graphics family with three queues.
    ThreeInOneFamily,
    /// One graphics family with one queue.
    One,
    /// The driver's own, with no batch held or reordered.
    Native,
}

/// The settings of a run. By default: three families, reverse order, validation, two minutes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Lab {
    pub(crate) driver: Option<Driver>,
    pub(crate) queues: Queues,
    pub(crate) order: Option<Order>,
    pub(crate) hold: Option<Duration>,
    pub(crate) present_family: Option<u32>,
    pub(crate) granularity: Option<u32>,
    pub(crate) injection: Option<Injection>,
    pub(crate) validation: bool,
    pub(crate) display: bool,
    pub(crate) timeout: Duration,
}

impl Default for Lab {
    fn default() -> Self {
        Self::new()
    }
}

impl Lab {
    /// The default settings.
    pub fn new() -> Self {
        Self {
            driver: None,
            queues: Queues::default(),
            order: None,
            hold: None,
            present_family: None,
            granularity: None,
            injection: None,
            validation: true,
            display: false,
            timeout: Duration::from_secs(120),
        }
    }

    /// Uses this driver, in place of [`Tools::default_driver`](crate::Tools::default_driver).
    pub fn driver(self, driver: Driver) -> Self {
        Self { driver: Some(driver), ..self }
    }

    /// Shows these queues.
    pub fn queues(self, queues: Queues) -> Self {
        Self { queues, ..self }
    }

    /// Short for `queues(Queues::One)`.
    pub fn one_queue(self) -> Self {
        self.queues(Queues::One)
    }

    /// Runs ready batches in this order, in place of `FENCELINE_LAB_ORDER` or reverse.
    pub fn order(self, order: Order) -> Self {
        Self { order: Some(order), ..self }
    }

    /// Holds batches until nothing was submitted for this long (5 ms by default), or until the
    /// thread that submitted blocks in a Vulkan wait.
    pub fn hold(self, hold: Duration) -> Self {
        Self { hold: Some(hold), ..self }
    }

    /// Lets only this family present, in place of family 0. An index past the last family adds
    /// transfer-only families up to it.
    pub fn present_family(self, family: u32) -> Self {
        Self { present_family: Some(family), ..self }
    }

    /// Gives transfer-only families this image transfer granularity. 0 allows whole mips only.
    pub fn transfer_granularity(self, texels: u32) -> Self {
        Self { granularity: Some(texels), ..self }
    }

    /// Arms a fault from the start. Inside [`Lab::test`], [`inject`](crate::inject) is more exact.
    pub fn inject(self, injection: Injection) -> Self {
        Self { injection: Some(injection), ..self }
    }

    /// Leaves the validation layer out, for soaks and allocation counts. Leaks still fail the run.
    pub fn without_validation(self) -> Self {
        Self { validation: false, ..self }
    }

    /// Starts an X server (Xvfb) for this run alone, and sets `DISPLAY`.
    pub fn display(self) -> Self {
        Self { display: true, ..self }
    }

    /// Ends the program and fails the run after this long.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Runs `body` in a child process, by starting the calling test again.
    ///
    /// Call it on the test's own thread, any number of times. The child goes through the test
    /// function up to this call, and gets the reports of earlier calls without repeating them, so the
    /// code outside `body` must take the same path each time. To get a value out, print it and read
    /// [`Report::stdout`].
    ///
    /// # Panics
    ///
    /// If the run cannot start or has [problems](Report::problems).
    #[track_caller]
    pub fn test(&self, body: impl FnOnce()) -> Report {
        self.clean(self.try_test(body))
    }

    /// As [`Lab::test`], but leaves the report's problems to the caller.
    ///
    /// # Panics
    ///
    /// If the run cannot start.
    #[track_caller]
    #[must_use]
    pub fn try_test(&self, body: impl FnOnce()) -> Report {
        started(rerun::test(self, body))
    }

    /// Runs a program with its output captured.
    ///
    /// # Panics
    ///
    /// If the run cannot start or has [problems](Report::problems).
    #[track_caller]
    pub fn run(&self, command: &mut Command) -> Report {
        self.clean(self.try_run(command))
    }

    /// As [`Lab::run`], but leaves the report's problems to the caller.
    ///
    /// # Panics
    ///
    /// If the run cannot start.
    #[track_caller]
    #[must_use]
    pub fn try_run(&self, command: &mut Command) -> Report {
        started(rerun::program(self, command))
    }

    /// Runs a program on this process's terminal, and prints validation errors as they come.
    ///
    /// # Errors
    ///
    /// If the run cannot start.
    pub fn run_attached(&self, command: &mut Command) -> Result<Report, Error> {
        let scratch = launch::scratch()?;
        launch::run(self, command, scratch.path(), launch::Output::Attached)
    }

    #[track_caller]
    fn clean(&self, report: Report) -> Report {
        assert!(report.problems().is_empty(), "{report}\nsettings: {self:?}");
        report
    }
}

#[track_caller]
fn started(result: Result<Report, Error>) -> Report {
    match result {
        Ok(report) => report,
        Err(error) => panic!("the run did not start: {error}"),
    }
}
