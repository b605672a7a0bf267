//! How workers share work. Each keeps its own, in cache, and gives some away only while another is
//! idle. So the balance costs one load of a flag, whether there are many axioms or one.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};

use super::lock;

/// Work usually comes within microseconds, far sooner than a sleeping thread wakes.
const SPINS: u32 = 2000;

struct State<T> {
    tasks: Vec<T>,
    expected: usize,
    working: usize,
    idle: usize,
}

pub(super) struct WorkerPool<T> {
    state: Mutex<State<T>>,
    news: Condvar,
    /// There are more idle workers than tasks.
    hungry: AtomicBool,
    over: AtomicBool,
}

/// Ends the run for everyone when a worker leaves, be it done, failed or panicking.
pub(super) struct Membership<'a, T>(&'a WorkerPool<T>);

impl<T> Drop for Membership<'_, T> {
    fn drop(&mut self) {
        let _state = lock(&self.0.state);
        self.0.over.store(true, Relaxed);
        self.0.news.notify_all();
    }
}

impl<T> WorkerPool<T> {
    /// This many workers count as working before they have joined.
    pub fn new(expected: usize) -> Self {
        let state = Mutex::new(State { tasks: Vec::new(), expected, working: expected, idle: 0 });
        Self { state, news: Condvar::new(), hungry: false.into(), over: false.into() }
    }

    pub fn join(&self) -> Membership<'_, T> {
        let mut state = lock(&self.state);
        match state.expected {
            0 => state.working += 1,
            _ => state.expected -= 1,
        }
        Membership(self)
    }

    pub fn is_over(&self) -> bool {
        self.over.load(Relaxed)
    }

    pub fn is_hungry(&self) -> bool {
        self.hungry.load(Relaxed)
    }

    pub fn give(&self, task: T) {
        let mut state = lock(&self.state);
        state.tasks.push(task);
        self.hungry.store(state.idle > state.tasks.len(), Relaxed);
        self.news.notify_one();
    }

    /// For a worker with nothing left: waits for a task, or for the end of the run.
    pub fn take(&self) -> Option<T> {
        let mut state = lock(&self.state);
        state.working -= 1;
        state.idle += 1;
        let mut spun = false;
        while state.tasks.is_empty() && state.working > 0 && !self.is_over() {
            self.hungry.store(true, Relaxed);
            if std::mem::replace(&mut spun, true) {
                state = self.news.wait(state).unwrap_or_else(PoisonError::into_inner);
            } else {
                drop(state);
                (0..SPINS)
                    .take_while(|_| self.is_hungry() && !self.is_over())
                    .for_each(|_| std::hint::spin_loop());
                state = lock(&self.state);
            }
        }
        let task = state.tasks.pop()?;
        state.working += 1;
        state.idle -= 1;
        self.hungry.store(state.idle > state.tasks.len(), Relaxed);
        Some(task)
    }
}
