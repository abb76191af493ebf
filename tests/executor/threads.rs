//! Recording on several threads.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier, Mutex};

use crate::common::*;

/// The types cross threads, or this does not compile.
const _: () = {
    const fn moves<T: Send>() {}
    const fn is_shared<T: Send + Sync>() {}
    moves::<(Executor, Frame<'_>)>();
    is_shared::<(Device, DeviceImage, SharedEvent, Swapchain, RunError)>();
};

#[test]
fn any_number_of_threads_gives_the_same_data() {
    test(|| {
        let mut executor = executor_with(Settings::new().fences(FencePolicy::Events));
        for count in [3, 1, 2, 40] {
            executor.set_workers(Some(Arc::new(Threads::new(count).unwrap())));
            run_relays(&mut executor, 4);
        }
    });
}

#[test]
fn bodies_run_at_the_same_time() {
    test(|| {
        let mut executor = executor();
        executor.set_workers(Some(Arc::new(Threads::new(2).unwrap())));
        let (meeting, threads) = (Barrier::new(2), Mutex::new(HashSet::new()));
        let mut frame = executor.frame();
        for _ in 0..2 {
            frame.compute("meet").keep().record(|_| {
                meeting.wait();
                threads.lock().unwrap().insert(std::thread::current().id());
                Ok(())
            });
        }
        executor.submit(frame).unwrap();
        assert_eq!(threads.into_inner().unwrap().len(), 2);
    });
}

/// Runs the jobs backwards, some twice and the first never.
struct Careless;

impl Workers for Careless {
    fn jobs(&self) -> usize {
        5
    }

    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (1..count + 2).rev().chain(2..count).for_each(job);
    }
}

#[test]
fn each_body_runs_once_whatever_the_pool_does() {
    test(|| {
        let mut executor = executor();
        executor.set_workers(Some(Arc::new(Careless)));
        run_relays(&mut executor, 3);
        let calls = AtomicUsize::new(0);
        let mut frame = executor.frame();
        for _ in 0..9 {
            frame.compute("count").keep().record(|_| {
                calls.fetch_add(1, Ordering::Relaxed);
                Ok(())
            });
        }
        executor.submit(frame).unwrap();
        assert_eq!(calls.into_inner(), 9);
    });
}
